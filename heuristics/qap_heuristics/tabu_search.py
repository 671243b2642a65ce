"""Tabu search with a list of the last moves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.construction import construct_once, new_builder
from qap_heuristics.kernels.jit import compiled
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.kernels.swaps import best_or_aspired, forbid, new_swaps, swap
from qap_heuristics.kernels.tally import new_tally, scan_size
from qap_heuristics.searching.parameters import require_whole
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext


@dataclass(frozen=True)
class TabuSearch(CompiledHeuristic):
    """From a greedy solution, make the best swap that is not among the last ones made.

    A listed swap is allowed if it gives a new best. The greedy construction takes its order of
    insertion from the seed. An iteration is one scan of all swaps and one move.

    tabu_size: the length of the list; by default 4n.
    """

    tabu_size: int | None = None

    version: ClassVar[int] = 1
    counts_evaluations: ClassVar[bool] = True
    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "tabu_size": {"low": 5, "high": 1000, "log": True}
    }

    def __post_init__(self) -> None:
        if self.tabu_size is not None:
            require_whole("tabu_size", self.tabu_size, 0)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        instance, progress = context.instance, context.progress
        size = 4 * instance.n if self.tabu_size is None else self.tabu_size
        builder = new_builder(instance, progress)
        context.rng.shuffle(builder.order)
        construct_once(builder)
        start = builder.permutation if context.start is None else context.start
        swaps = new_swaps(instance, progress, start, most_forbidden=size)
        tally = new_tally(scan_size(swaps))
        return Block(progress=progress, swaps=swaps, size=size, tally=tally), _advance


@compiled
def _advance(state: Block) -> None:
    progress, swaps = state.progress, state.swaps
    while next_iteration(progress):
        i, j, _ = best_or_aspired(swaps, progress.best_cost)
        if i >= 0:
            forbid(swaps, i, j, swaps.moves + 1 + state.size)
        swap(swaps, max(i, 0), max(j, 0))
