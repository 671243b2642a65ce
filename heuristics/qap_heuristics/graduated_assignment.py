"""Graduated assignment: a continuous relaxation, rounded and polished by swaps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import MAX_SIZE, Cost, Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.layout import layout_of
from qap_heuristics.kernels.swaps import load_code
from qap_heuristics.matrices.pairing import good_enough, pairing_bound
from qap_heuristics.relaxation.affinity import affinity_of, looks_like_a_graph
from qap_heuristics.relaxation.dense_search import DenseSearch
from qap_heuristics.relaxation.graph_search import GraphSearch
from qap_heuristics.relaxation.softassign import affordable_steps
from qap_heuristics.searching.parameters import require_whole
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext

_SMALLEST_TO_SUIT = 64
_FEWEST_STEPS = 10


def suits(instance: Instance, budget: Budget) -> bool:
    """Whether these are two sparse graphs to match, and the budget affords a relaxation."""
    n = instance.n
    least = 4 * n * n  # the work of a step, over its share of the budget, before any edge
    if (
        not _SMALLEST_TO_SUIT <= n <= MAX_SIZE
        or planned_work(budget, least) < _FEWEST_STEPS * least
    ):
        return False
    if not all(map(looks_like_a_graph, instance.forms)):
        return False
    affinity = affinity_of(instance)
    return affinity.are_graphs and affordable_steps(affinity, budget) >= _FEWEST_STEPS


@dataclass(frozen=True)
class GraduatedAssignment(CompiledHeuristic):
    """Harden a doubly stochastic matrix into a permutation, polish that by swaps, and repeat.

    For matching graphs: it finds a correspondence that the whole matrix points to and no one swap
    does. It ends early at a bound, as for an isomorphism. An iteration is a step of the relaxation,
    a tabu move or, between sparse graphs, 16 proposed swaps for each node.

    steps: the length of the first relaxation, if the budget affords it.
    """

    steps: int = 40

    version: ClassVar[int] = 1
    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "steps": {"low": 10, "high": 400, "log": True}
    }

    def __post_init__(self) -> None:
        require_whole("steps", self.steps, 1, 10_000)

    def prepare(self, instance: Instance) -> None:
        graphs = affinity_of(instance).are_graphs
        if not graphs:
            load_code(instance, layout_of(instance, None))
        _warm_up(graphs, instance.is_integer)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        affinity, bound = affinity_of(context.instance), pairing_bound(context.instance)
        context.progress.target = good_enough(bound)
        steps = min(self.steps, max(affordable_steps(affinity, context.budget), 1))
        search = (GraphSearch if affinity.are_graphs else DenseSearch)(context, steps)
        state = Block(progress=context.progress, search=search.state, bound=bound)
        return state, lambda state: search.advance(state.search)

    def lower_bound(self, state: Block) -> Cost:
        bound: Cost = state.bound
        return bound


class GraphMatching(GraduatedAssignment):
    """What `auto` hands two sparse graphs to. It must take migrants, as `auto` does."""

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        """Matches that differ by a symmetry of a graph have nothing to give each other."""


@cache
def _warm_up(graphs: bool, exact: bool) -> None:
    rng = np.random.default_rng(0)
    flow, distance = (rng.random((2, 24, 24)) < (0.1 if graphs else 0.5)) * (1 if exact else 0.5)
    budget = Budget(iterations=8)
    GraduatedAssignment(1).search(Instance(-flow, distance), budget, rng).run(budget, 0.0)
