"""Descents from random starts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.kernels.random import shuffle
from qap_heuristics.kernels.swaps import improves, new_swaps, rebuild, swap
from qap_heuristics.kernels.tally import count, new_tally, scan_size
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext


@dataclass(frozen=True)
class LocalSearch(CompiledHeuristic):
    """Steepest descents from random permutations, until the budget is spent.

    An iteration is one scan of all swaps, then the best move or, if none improves, a new start.
    """

    version: ClassVar[int] = 1
    counts_evaluations: ClassVar[bool] = True

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        swaps = new_swaps(context.instance, context.progress, context.first())
        tally = new_tally(scan_size(swaps), scan_size(swaps) + 1)
        return Block(swaps=swaps, progress=context.progress, tally=tally), _advance


@compiled
def _advance(state: Block) -> None:
    swaps = state.swaps
    while next_iteration(swaps.progress):
        if improves(swaps):
            swap(swaps, swaps.best_i, swaps.best_j)
        else:
            shuffle(swaps.progress, swaps.permutation, swaps.n)
            count(state.tally, swaps.progress, 1)
            rebuild(swaps)
