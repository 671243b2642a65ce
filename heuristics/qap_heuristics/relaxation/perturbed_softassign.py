"""A relaxation that is kept half hard and on the move, and is rounded and polished as it goes.

Between two random matrices, good permutations lie around the soft fixed points of softassign, and
a tabu run reaches few of those. Here three losses are added to the gradient, so that X goes from
one to the next:

- reaction, in proportion to X, takes off the part of an entry's gain that the entry itself caused;
- a usage penalty, in proportion to the entry's recent mean, is a soft tabu;
- noise, a random loss that changes now and then, ends an orbit that has closed.

The exponents follow with momentum, and beta is steered so that the hardness of X stays the same.
"""

import math
from functools import cache

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance
from qap_heuristics.kernels.block import Block, constant, round_up
from qap_heuristics.kernels.progress import new_progress
from qap_heuristics.kernels.relaxed.drift import WINDS, move_on
from qap_heuristics.kernels.relaxed.hard_gradient import new_hard_gradient
from qap_heuristics.kernels.relaxed.products import new_plane
from qap_heuristics.kernels.vector import LANES
from qap_heuristics.relaxation.affinity import Affinity, affinity_of
from qap_heuristics.relaxation.polishing import begin_run, new_run, polish
from qap_heuristics.relaxation.softassign import Softassign, constants_of, first_schedule
from qap_heuristics.searching.search import SearchContext

_FIRST_BETA = 4.6
_STEPS_TO_ROUNDING = 25
# Its deviation, times n. The larger an instance, the less often an orbit closes.
_WIND = 5.0


class PerturbedSoftassign:
    """It shares the context's `progress`. `state` is all else that a checkpoint needs."""

    def __init__(self, context: SearchContext) -> None:
        n, rng = context.instance.n, context.rng
        self._affinity = affinity = affinity_of(context.instance)
        self._softassign = softassign = Softassign(affinity, context.progress)
        softassign.begin(first_schedule(affinity, 1), rng)
        run = new_run(context, patience=3 * n // 5)
        moves = math.ceil(perturbed_step_work(affinity) / run.swaps.move_work)
        motion = Block(
            usage=new_plane(n),
            speeds=new_plane(n),
            losses=new_plane(n),
            wind_of=np.zeros(n, np.int64),
            beta=_FIRST_BETA,
            steps=0,
            left=_STEPS_TO_ROUNDING * moves,
        )
        # The sum of three uniform numbers has a deviation of a half.
        winds = (rng.random((3, WINDS + n + LANES)) - 0.5).sum(axis=0) * (2 * _WIND / n)
        self._drift = Block(
            progress=context.progress,
            motion=motion,
            field=softassign.field,
            product=new_hard_gradient(affinity.terms),
            winds=constant(winds, np.float32),
            scale=1 / _deviation(affinity),
            moves=moves,
            move_work=run.swaps.move_work,
        )
        self.state = Block(relaxed=softassign.state, motion=motion, run=run)

    def advance(self) -> None:
        run, motion = self.state.run, self.state.motion
        while polish(run):
            move_on(self._drift)
            if motion.left:
                return
            motion.left = _STEPS_TO_ROUNDING * self._drift.moves
            begin_run(run, self._affinity.turned(self._softassign.rounded()))


def perturbed_step_work(affinity: Affinity) -> int:
    """The counted work of a step."""
    n, width = affinity.n, round_up(affinity.n, LANES)
    return len(affinity.terms) * n * width * width // 128 + 8 * n * width // 5


@cache
def load_perturbed_steps(exact: bool) -> None:
    """Compile or load the code."""
    matrix = np.arange(16).reshape(4, 4) + (0 if exact else 0.5)
    instance, rng = Instance(matrix, matrix), np.random.default_rng(0)
    progress = new_progress(instance, 0)
    search = PerturbedSoftassign(SearchContext(instance, None, Budget(iterations=1), progress, rng))
    progress.last_iteration = search.state.motion.left + 1
    search.advance()


def _deviation(affinity: Affinity) -> float:
    """Of the gradient's entries, at a random permutation."""
    squares = sum(
        float((a * a).sum(dtype=float) * (b * b).sum(dtype=float)) for a, b in affinity.terms
    )
    return math.sqrt(squares / affinity.n**3 + constants_of(affinity).linear_variance) + 1e-20
