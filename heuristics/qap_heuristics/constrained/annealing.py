"""One cooling of simulated annealing that may pass through layouts which break constraints.

Two controls make it independent of the problem's scale. The temperature is steered so that a
falling share of the uphill moves is accepted (after Lam and Delosme). A constraint's weight rises
while it is broken, and all weights fall while none is (strategic oscillation).
"""

import math

import numpy as np

from qap_heuristics.constrained.layout import cost_change, move, penalty_change, tabulate
from qap_heuristics.kernels.block import Block, constant
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.random import below, random_bits, uniform

SWEEP = 256
"""Proposals between two corrections of the temperature and the weights."""
PROPOSAL_WORK = 14

_HOPELESS = 16.0
_SAMPLED_ONE_IN = 8
_HOMEWARD_ONE_IN = 8
_EXCHANGE_SHARE = 0.1
_FALL = 0.5
_RANGE = 1e12


def new_annealing(layout: Block, seed: int, scale: float, move_share: float) -> Block:
    """`scale` is about the largest that a temperature need be. The layout's locations are `home`.

    `move_share` of the proposals move one facility, and the rest swap two.
    """
    layout.weight[:] = scale
    return Block(
        layout=layout,
        random=seed,
        work=0,
        pause_at=0,
        sweeps=0,
        last_sweep=0,
        began=0,
        length=1.0,
        first_share=0.0,
        last_share=0.0,
        gain=0.0,
        scale=scale,
        temperature=scale,
        move_share=int(move_share * 256),
        exchange_credit=0.0,
        home=constant(layout.locations),
        moved=np.zeros(layout.m, np.int64),
        is_fresh=True,
        best=layout.locations.copy(),
        best_cost=np.inf,
        best_broken=0,
    )


@compiled
def cool(a: Block) -> None:
    """Sweep until `pause_at` or `last_sweep`. After `length` of work the cooling is over."""
    s = a.layout
    if a.is_fresh:
        tabulate(s)
        a.is_fresh = False
        a.best_broken = s.k + s.rules + s.counts + 1
        a.work += s.terms * s.m * s.m * (1 + s.k // 16)
    _keep_best(a)
    while a.work < a.pause_at and a.sweeps < a.last_sweep:
        before, uphill, accepted = a.work, 0, 0.0
        for proposal in range(SWEEP):
            i, j, y = _propose(a)
            x = s.locations[i]
            if x == y or not s.allowed[i * s.k + y] or (j >= 0 and not s.allowed[j * s.k + x]):
                continue
            change, is_sampled = cost_change(s, i, j, x, y), proposal % _SAMPLED_ONE_IN == 0
            if change - s.penalty > _HOPELESS * a.temperature and not is_sampled:
                continue
            penalty = penalty_change(s, i, j, x, y)
            if is_sampled and penalty <= 0 and change > a.scale / _RANGE:
                uphill += 1
                accepted += math.exp(-min(change / a.temperature, 2 * _HOPELESS))
            if _accepts(a, change + penalty):
                a.work += move(s, i, y)
                if j >= 0:
                    a.work += move(s, j, x)
                _keep_best(a)
        a.work += SWEEP * (PROPOSAL_WORK + s.counts) + s.k + s.rules
        a.sweeps += 1
        a.exchange_credit += _EXCHANGE_SHARE * (a.work - before)
        if a.exchange_credit > 0:
            _exchange_locations(a)
        _steer(a, uphill, accepted)


@helper
def _propose(a: Block) -> tuple[int, int, int]:
    s, bits = a.layout, random_bits(a)
    i, other, kind = ((bits & 0xFFFFFF) * s.m) >> 24, (bits >> 24) & 0xFFFFFF, (bits >> 48) & 0xFF
    if s.counts and (bits >> 56) % _HOMEWARD_ONE_IN == 0 and s.locations[i] != a.home[i]:
        # Under a limit on moves, little else can change until some facility goes back.
        for step in range(s.m * (kind >= a.move_share)):
            j = (other + step) % s.m
            if s.locations[j] == a.home[i]:
                return i, j, a.home[i]
        return i, -1, a.home[i]
    if kind < a.move_share:
        return i, -1, (other * s.k) >> 24
    j = (other * s.m) >> 24
    return i, j, s.locations[j]


@helper
def _accepts(a: Block, change: float) -> bool:
    heights = change / a.temperature
    return heights <= 0 or (heights < _HOPELESS and uniform(a) < math.exp(-heights))


@helper
def _keep_best(a: Block) -> None:
    s = a.layout
    if s.broken < a.best_broken or (s.broken == a.best_broken and s.cost < a.best_cost):
        a.best_broken, a.best_cost = s.broken, s.cost
        for i in range(s.m):
            a.best[i] = s.locations[i]


@helper
def _exchange_locations(a: Block) -> None:
    """Propose that two locations exchange all that they hold, which single moves seldom reach."""
    s, count, work = a.layout, 0, a.layout.m
    x, y = s.locations[below(a, s.m)], below(a, s.k)
    for i in range(s.m):
        here = s.locations[i]
        if here == x or here == y:  # noqa: SIM109
            if not s.allowed[i * s.k + x + y - here]:
                return
            a.moved[count] = i
            count += 1
    before = s.cost + s.penalty
    # The second round takes the first back.
    for _ in range(2 if count > 1 and x != y else 0):
        for place in range(count):
            i = a.moved[place]
            work += move(s, i, x + y - s.locations[i])
        if _accepts(a, s.cost + s.penalty - before):
            _keep_best(a)
            break
    a.work += work
    a.exchange_credit -= work


@helper
def _steer(a: Block, uphill: int, accepted: float) -> None:
    s, done = a.layout, (a.work - a.began) / a.length
    share = a.first_share * (a.last_share / a.first_share) ** done
    shortfall = max(1 - accepted / (share * uphill), -4.0) if uphill else 0.0
    a.temperature = min(max(a.temperature * (1 + a.gain * shortfall), a.scale / _RANGE), a.scale)
    constraints, s.penalty = s.k + s.rules + s.counts, 0.0
    fall = 1.0 if s.broken else 1 - a.gain * _FALL / math.sqrt(constraints)
    for which in range(constraints):
        weight = s.weight[which] * (1 + a.gain if s.excess[which] > 0 else fall)
        s.weight[which] = min(max(weight, a.temperature), a.scale * _RANGE)
        s.penalty += s.weight[which] * s.excess[which]
