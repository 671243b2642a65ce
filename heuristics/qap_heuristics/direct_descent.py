"""A descent with no table of deltas, for dense instances whose table the budget cannot afford."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from qap_heuristics import forms
from qap_heuristics.budget import Budget
from qap_heuristics.instance import Cost, Instance, Matrix, Permutation
from qap_heuristics.kernels.block import Block, shifted
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.progress import next_iteration, offer
from qap_heuristics.kernels.random import below
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext

_SMALLEST = 1200
# The table, and enough moves on it to overtake this search, take about this work over n cubed.
_TABLE_WORK = 0.3
_PARTNERS = 32
_FEWEST_SWEEPS = 2


def suits(instance: Instance, budget: Budget) -> bool:
    n = instance.n
    return n >= _SMALLEST and planned_work(budget, _PARTNERS * n) < _TABLE_WORK * n**3


@dataclass(frozen=True)
class DirectDescent(CompiledHeuristic):
    """An iteration tries a facility with some random partners, and makes the best swap if it gains.

    Each delta takes O(n), and there is no O(n^3) step, so a budget of any size is kept.
    """

    version: ClassVar[int] = 1

    def prepare(self, instance: Instance) -> None:
        search = self.search(instance, Budget(iterations=1), np.random.default_rng(0))
        search.state.progress.pause_at = 0
        search.advance(search.state)

    def least_seconds(self, instance: Instance) -> float:
        return _FEWEST_SWEEPS * _PARTNERS * instance.n**2 / planned_work(Budget(1), 1)

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        """One descent has no use for another's."""

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        instance, progress, p = context.instance, context.progress, context.first()
        progress.best[:], progress.best_cost = p, instance.cost(p)
        state = Block(
            progress=progress,
            p=p,
            cost=progress.best_cost,
            rows=np.zeros((2, instance.n), _terms(instance)["distances"].dtype),
            **_terms(instance),
        )
        return state, _advance


@lru_cache(maxsize=1)
def _terms(instance: Instance) -> dict[str, Any]:
    """As in `kernels/layout.py`: one pair of matrices if either is symmetric, and else two."""
    small = instance.is_integer and max(map(forms.largest, instance.forms)) < 2**14
    a, b = (
        m.astype(np.int16 if small else m.dtype, copy=False)
        for m in (instance.flow, instance.distance)
    )
    flows, distances = [a, a.T], [b, b.T]
    if np.array_equal(b, b.T):
        flows, distances = [a + a.T], [b]
    elif np.array_equal(a, a.T):
        flows, distances = [a], [b + b.T]
    return {"terms": len(flows), "flows": _stacked(flows), "distances": _stacked(distances)}


def _stacked(matrices: list[Matrix]) -> Matrix:
    stack = np.array(matrices, order="C")
    stack.flags.writeable = False
    return stack


@helper
def _gather(state: Block, r: int) -> None:
    """The distances from the location of r to that of each facility."""
    n, p = state.progress.n, state.p
    for term in range(state.terms):
        row, here = shifted(state.rows, term * n), shifted(state.distances, (term * n + p[r]) * n)
        for k in range(n):
            row[k] = here[p[k]]


@helper
def _delta(state: Block, r: int, s: int) -> Cost:
    progress, p = state.progress, state.p
    n, a, b, u, v = progress.n, progress.flow, progress.distance, p[r], p[s]
    total = (a[r * n + r] - a[s * n + s]) * (b[v * n + v] - b[u * n + u])
    total += (a[r * n + s] - a[s * n + r]) * (b[v * n + u] - b[u * n + v])
    if progress.has_linear:
        linear = progress.linear
        total += linear[r * n + v] + linear[s * n + u] - linear[r * n + u] - linear[s * n + v]
    for term in range(state.terms):
        of_r, of_s = (
            shifted(state.flows, (term * n + r) * n),
            shifted(state.flows, (term * n + s) * n),
        )
        here, there = shifted(state.rows, term * n), shifted(state.distances, (term * n + v) * n)
        for k in range(n):
            total += (of_r[k] - of_s[k]) * (there[p[k]] - here[k])
        for k in (r, s):
            total -= (of_r[k] - of_s[k]) * (there[p[k]] - here[k])
    return total


@compiled
def _advance(state: Block) -> None:
    progress, p, n = state.progress, state.p, state.progress.n
    while next_iteration(progress):
        r = partner = progress.iterations % n
        _gather(state, r)
        least = 0 * state.cost
        for _ in range(_PARTNERS):
            s = below(progress, n)
            change = _delta(state, r, s)
            if change < least:
                partner, least = s, change
        p[r], p[partner] = p[partner], p[r]
        state.cost += least
        progress.work += _PARTNERS * n
        offer(progress, p, state.cost)
