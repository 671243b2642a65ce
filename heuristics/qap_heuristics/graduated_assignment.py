"""Graph matching: a continuous relaxation and, between sparse graphs, growth from sure pairs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.forms import Form
from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.layout import layout_of
from qap_heuristics.kernels.matching.annealing import anneal, new_walk, take_stock
from qap_heuristics.kernels.swaps import load_code
from qap_heuristics.matching.graphs import pair_of
from qap_heuristics.matching.percolation import growth_work
from qap_heuristics.matching.search import MatchingSearch, relaxation_steps
from qap_heuristics.matrices.pairing import good_enough, pairing_bound
from qap_heuristics.matrices.sample import Sample
from qap_heuristics.relaxation.affinity import affinity_of
from qap_heuristics.relaxation.dense_search import DenseSearch
from qap_heuristics.relaxation.softassign import affordable_steps, load_steps
from qap_heuristics.searching.parameters import require_whole
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext

_SMALLEST_TO_SUIT = 64
_DOUBT = 0.5


def suits(instance: Instance, budget: Budget) -> float:
    """Whether these are two sparse graphs to match. No other search keeps nodes to their types."""
    if instance.types is None and (
        instance.n < _SMALLEST_TO_SUIT or not all(map(_is_graph, instance.forms))
    ):
        return 0
    if (pair := pair_of(instance)) is None:
        return 0
    return _DOUBT if pair.is_signed and instance.types is None else 1


def _is_graph(form: Form) -> bool:
    """Cliques that cover most nodes are a hierarchy to partition into. A few are a pattern."""
    sample = Sample(form)
    if sample.is_graph or sample.common is None:
        return sample.is_graph
    return bool(((sample.rows != sample.common) & sample.off_diagonal).any(axis=1).mean() < 0.25)


@dataclass(frozen=True)
class GraduatedAssignment(CompiledHeuristic):
    """Harden a doubly stochastic matrix into a permutation, polish that by swaps, and repeat.

    For matching graphs: it finds a correspondence that the whole matrix points to and no one swap
    does. Between sparse graphs it takes turns with growing the match from its surest pairs. It ends
    early at a bound, as for an isomorphism. An iteration is a step of the relaxation, a tabu move
    or, between sparse graphs, a stretch of growth or up to 16 proposed swaps for each node.

    steps: the length of the first relaxation, if the budget affords it.
    """

    steps: int = 40

    version: ClassVar[int] = 2
    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "steps": {"low": 10, "high": 400, "log": True}
    }

    def __post_init__(self) -> None:
        require_whole("steps", self.steps, 1, 10_000)

    def chosen(self, instance: Instance, budget: Budget) -> CompiledHeuristic:
        return self if pair_of(instance) is None else GraphMatching(self.steps)

    def prepare(self, instance: Instance) -> None:
        if pair_of(instance) is None:
            load_code(instance, layout_of(instance, None))
            _load_dense_search(instance.is_integer)
        else:
            _load_matching()

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        instance, budget = context.instance, context.budget
        search: DenseSearch | MatchingSearch
        if pair := pair_of(instance):
            search, bound = (
                MatchingSearch(context, pair, relaxation_steps(pair, budget, self.steps)),
                pair.bound,
            )
        else:
            steps = min(self.steps, max(affordable_steps(affinity_of(instance), budget), 1))
            search, bound = DenseSearch(context, steps), pairing_bound(instance)
        context.progress.target = good_enough(bound)
        state = Block(progress=context.progress, search=search.state, bound=bound)
        return state, lambda state: search.advance(state.search)

    def lower_bound(self, state: Block) -> Cost:
        bound: Cost = state.bound
        return bound


class GraphMatching(GraduatedAssignment):
    """The same for two sparse graphs, which need no tables and may have pins and types."""

    needs_tables: ClassVar[bool] = False

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        """Matches that differ by a symmetry of a graph have nothing to give each other."""

    def least_seconds(self, instance: Instance) -> float:
        pair = pair_of(instance)
        return growth_work(pair) / planned_work(Budget(1), 2**40) if pair else 0


@cache
def _load_dense_search(exact: bool) -> None:
    flow, distance = np.random.default_rng(0).integers(9, size=(2, 24, 24)) * (1 if exact else 0.5)
    _run_briefly(Instance(flow, distance))


@cache
def _load_matching() -> None:
    """Its compiled code is the same for every instance."""
    load_steps()
    flow, distance = np.random.default_rng(0).random((2, 24, 24)) < 0.1
    instance = Instance(-1 * flow, distance)
    if pair := pair_of(instance):  # by name, since a dry run gets no further than growth
        walk = new_walk(pair.block, 0)
        take_stock(walk)
        anneal(walk, 0, 0.0)
    _run_briefly(instance)


def _run_briefly(instance: Instance) -> None:
    budget = Budget(iterations=8)
    GraduatedAssignment(1).search(instance, budget, np.random.default_rng(0)).run(budget, 0.0)
