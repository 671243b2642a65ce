"""Softassign (Gold and Rangarajan 1996): a doubly stochastic X hardens into a permutation.

A step takes the gradient G = A X B^T, balances exp(beta G) by Sinkhorn's method, and moves X
towards it, while beta rises.

Between sparse graphs, G = log(1 + c A X) B^T does far better. It is a message of belief
propagation: each neighbour gives a factor, so faint evidence counts and no one edge decides.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance, Matrix, Permutation
from qap_heuristics.kernels.block import Block, aligned
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.progress import new_progress
from qap_heuristics.kernels.relaxed.balancing import (
    TRAITS,
    balance,
    centre,
    exponentiate,
    new_field,
    round_off,
)
from qap_heuristics.kernels.relaxed.products import (
    multiply,
    new_factor,
    new_plane,
    new_product,
    product_work,
    width_of,
)
from qap_heuristics.relaxation.affinity import Affinity, affinity_of
from qap_heuristics.relaxation.signatures import signatures_of

_SINKHORN_ROUNDS = 5
_STRIDE, _SATURATED_STRIDE = 0.5, 0.7
_NOISE = 0.1
# Once beta is past the second, a mean sum of squares of the first means that X has settled.
_HARD, _WARM = 0.9, 1.2
_BITS = 1.4427  # in a natural unit


@dataclass(frozen=True)
class Schedule:
    """Beta rises from `first` to `last`. The other two are for sparse graphs.

    saturation: c, over the value at which c A X is about 1 at the barycentre. At 0, G is linear.
    prior: the weight of the nodes' signatures.
    """

    steps: int
    first: float
    last: float
    saturation: float = 0.0
    prior: float = 0.0


@dataclass(frozen=True, eq=False)
class Constants:
    factors: list[tuple[Block, Block]]
    signatures: Matrix
    tempers: Matrix
    saturation: float
    linear_variance: float


class Softassign:
    """`state` is all that a checkpoint needs."""

    def __init__(self, affinity: Affinity, progress: Block) -> None:
        n, constants = affinity.n, constants_of(affinity)
        self._constants, self._progress, self._n = constants, progress, n
        self._work = step_work(affinity)
        x, between, prices = new_plane(n), new_plane(n), aligned(width_of(n), np.float32)
        self.state = Block(
            x=x, prices=prices, left=0, beta=0.0, growth=0.0, last=0.0, saturation=0.0, prior=0.0
        )
        self.field = field = new_field(
            x, prices, len(affinity.terms), affinity.linear, constants.signatures, constants.tempers
        )
        self.products = [
            (new_product(a, x, between), new_product(b, between, gradient))
            for (a, b), gradient in zip(
                constants.factors, (field.gradient, field.second), strict=False
            )
        ]

    def begin(
        self,
        schedule: Schedule,
        rng: np.random.Generator,
        around: Permutation | None = None,
        held: NDArray[np.float32] | None = None,
    ) -> None:
        """From near the barycentre, but for the share of each row that is `held` at `around`."""
        n, state = self._n, self.state
        x = state.x[:n, :n]
        # Noise parts rows that are alike. Each row takes a stretch of one random list.
        noise = 1 + _NOISE * (rng.random(3 * n, np.float32) - 0.5)
        x[:] = np.lib.stride_tricks.sliding_window_view(noise, n)[rng.permutation(2 * n)[:n]]
        if around is None or held is None:
            x *= 1 / n
        else:
            x *= (1 - held)[:, None] / (1 - held).sum()
            x *= (1 - held)[np.argsort(around)]
            x[np.arange(n), around] += held
        state.prices[:] = 0
        state.left, state.beta, state.last = schedule.steps, schedule.first, schedule.last
        # Rounded, since the last digits of a power differ between processors.
        state.growth = round((schedule.last / schedule.first) ** (1 / schedule.steps), 4)
        state.saturation, state.prior = schedule.saturation, schedule.prior
        self._progress.work += 2 * n * n + 50_000

    def step(self) -> Permutation | None:
        """The last step gives the permutation."""
        state, field, constants = self.state, self.field, self._constants
        saturation = constants.saturation * state.saturation
        for inner, outer in self.products:
            multiply(inner, saturation)
            multiply(outer, 0.0)
        variance = centre(field, not saturation)
        if saturation:
            weight = state.beta
            # The linear term counts edges to pinned nodes, so each weighs what a sure edge does.
            linear = weight * math.frexp(1 + saturation)[1]
        else:
            deviation = math.sqrt(variance + constants.linear_variance) + 1e-20
            linear = weight = state.beta * _BITS / deviation
            state.prices[:] *= state.growth
        exponentiate(field, weight, linear, state.prior * _BITS)
        hardness = balance(field, _SINKHORN_ROUNDS, _SATURATED_STRIDE if saturation else _STRIDE)
        state.beta *= state.growth
        state.left = 0 if hardness > _HARD and state.beta > _WARM else state.left - 1
        self._progress.work += self._work
        return None if state.left else self.rounded()

    def rounded(self) -> Permutation:
        """The rows that are surest choose first."""
        n, field = self._n, self.field
        field.order[:] = np.argsort(-self.state.x[:n].max(axis=1), kind="stable")
        round_off(field)
        self._progress.work += 2 * n * n
        permutation: Permutation = field.permutation.copy()
        return permutation


def first_schedule(affinity: Affinity, steps: int) -> Schedule:
    if affinity.are_graphs:
        return Schedule(steps, 0.5, 2.0, saturation=0.33, prior=1.0)
    return Schedule(steps, 1.5, 16.0)


@cache
def load_steps() -> None:
    """Compile or load the code, which is the same for every instance."""
    instance = Instance(np.eye(2), np.eye(2))
    affinity = affinity_of.__wrapped__(instance)
    relaxation = Softassign(affinity, new_progress(instance, 0))
    relaxation.begin(first_schedule(affinity, 1), np.random.default_rng(0))
    relaxation.step()


def affordable_steps(affinity: Affinity, budget: Budget, share: float = 0.7) -> int:
    """How many fit in a share of the budget, if each is an iteration."""
    work = step_work(affinity)
    return int(share * planned_work(budget, work) / work)


def step_work(affinity: Affinity) -> int:
    products = sum(product_work(matrix) for pair in affinity.terms for matrix in pair)
    return int(products + 2 * affinity.n * width_of(affinity.n) + 30_000)


@lru_cache(maxsize=2)
def constants_of(affinity: Affinity) -> Constants:
    n, terms = affinity.n, affinity.terms
    signatures, tempers, saturation = np.zeros((2, TRAITS, n)), np.ones((2, n)), 0.0
    if affinity.are_graphs:
        terms = tuple((_softened(a), _softened(b)) for a, b in terms)
        signatures = signatures_of(*terms[0])
        # A hub's gradient is a sum of many terms, and would harden long before the others.
        degrees = np.array([sum(pair[side].sum(axis=1) for pair in terms) for side in (0, 1)])
        tempers = np.sqrt((1 + degrees[1].mean()) / (1 + degrees))
        saturation = n * len(terms) / degrees[1].mean()
    variance = 0.0
    if affinity.linear is not None:
        # By medians, which a few forbidden places do not move.
        rows = affinity.linear[:: n // 64 + 1]
        variance = 2 * float(np.median(np.square(rows - np.median(rows, axis=1, keepdims=True))))
    factors = [(new_factor(a), new_factor(b)) for a, b in terms]
    return Constants(factors, signatures, tempers, float(saturation), variance)


def _softened(graph: csr_array) -> csr_array:
    """Roots of the weights, with a mean of 1: a few heavy edges must not drown the others."""
    roots = graph.sqrt()
    return roots / roots.data.mean()
