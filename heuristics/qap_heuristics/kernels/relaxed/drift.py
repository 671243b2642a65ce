"""The steps of a relaxation that never settles. See `relaxation/perturbed_softassign.py`."""

from qap_heuristics.kernels.block import Block, shifted
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.kernels.random import below
from qap_heuristics.kernels.relaxed.balancing import HUGE, balance, to_powers
from qap_heuristics.kernels.relaxed.floats import filled
from qap_heuristics.kernels.relaxed.hard_gradient import hard_gradient
from qap_heuristics.kernels.vector import LANES, least, load, minimum, store

WINDS = 2048
"""A row's wind is one of this many stretches of a random list."""

# Weights are in deviations of the gradient at a permutation.
_REACTION, _FATIGUE = 0.45, 0.35
_TIRING = 0.03
_PULL, _MOMENTUM = 0.45, 0.55
_STEPS_OF_A_WIND = 400
_SINKHORN_ROUNDS = 2
_HARDNESS, _CORRECTION = 0.47, 0.01
_LEAST_BETA, _MOST_BETA = 0.5, 16.0


@helper
def _push(drift: Block) -> None:
    """Pull each entry's loss towards what it should now be, and make the gradient its power."""
    field, motion, beta = drift.field, drift.motion, drift.motion.beta
    n, stride, prices, real = field.n, field.stride, field.prices, field.real
    gradient, x = field.gradient, field.x
    usage, speeds, losses = motion.usage, motion.speeds, motion.losses
    for i in range(n):
        fixed, lowest = shifted(field.linear, i * field.linear_stride), filled(HUGE)
        wind = shifted(drift.winds, motion.wind_of[i])
        for column in range(0, n, LANES):
            at = i * stride + column
            share, used, loss = load(x, at), load(usage, at), load(losses, at)
            used += filled(_TIRING) * (share - used)
            wanted = filled(_REACTION) * share + filled(_FATIGUE) * used + load(wind, column)
            wanted -= filled(drift.scale) * (load(gradient, at) + load(fixed, column))
            speed = filled(_MOMENTUM) * load(speeds, at)
            speed += filled(_PULL) * (filled(beta) * wanted - loss)
            store(usage, at, used)
            store(speeds, at, speed)
            store(losses, at, loss + speed)
            loss += speed + load(prices, column) + filled(HUGE) * (filled(1) - load(real, column))
            store(gradient, at, loss)
            lowest = minimum(lowest, loss)
        to_powers(shifted(gradient, i * stride), n, least(lowest), real)


@helper
def _step(drift: Block) -> None:
    field, motion = drift.field, drift.motion
    if motion.steps % _STEPS_OF_A_WIND == 0:
        for i in range(field.n):
            motion.wind_of[i] = below(drift.progress, WINDS)
    hard_gradient(drift.product, field.x, field.gradient, field.stride)
    _push(drift)
    beta = motion.beta * (1 + _CORRECTION * (_HARDNESS - balance(field, _SINKHORN_ROUNDS, 1.0)))
    motion.beta = min(max(beta, _LEAST_BETA), _MOST_BETA)
    # Only differences of prices count. Their level would wander off and take their precision.
    level = field.prices[0]
    for column in range(field.n):
        field.prices[column] -= level
    motion.steps += 1


@compiled
def move_on(drift: Block) -> None:
    """Until no iteration is `left`. A step counts as the `moves` of a tabu run that it takes."""
    motion = drift.motion
    while motion.left and next_iteration(drift.progress):
        drift.progress.work += drift.move_work
        motion.left -= 1
        if motion.left % drift.moves == 0:
            _step(drift)
