"""What `auto` matches large sparse graphs with. It holds no table of all pairs of nodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.matching.graphs import pair_of
from qap_heuristics.matching.search import GrowthSearch
from qap_heuristics.matrices.pairing import good_enough
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext


@dataclass(frozen=True)
class PercolationMatching(CompiledHeuristic):
    """Grow a match from pins, or from nodes that their neighbourhoods single out, and refine it."""

    version: ClassVar[int] = 1
    needs_tables: ClassVar[bool] = False

    def prepare(self, instance: Instance) -> None:
        _warm_up()

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        """Matches that differ by a symmetry of a graph have nothing to give each other."""

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        if (pair := pair_of(context.instance)) is None:
            raise ValueError("the two matrices are not both sparse graphs")
        search = GrowthSearch(context, pair)
        if pair.bound is not None:
            context.progress.target = good_enough(pair.bound)
        state = Block(progress=context.progress, search=search.state, bound=pair.bound or 0, has_bound=pair.bound is not None)
        return state, lambda state: search.advance(state.search)

    def lower_bound(self, state: Block) -> Cost | None:
        return state.bound if state.has_bound else None


@cache
def _warm_up() -> None:
    """The compiled code is the same for every instance."""
    rng, budget = np.random.default_rng(0), Budget(iterations=12)
    flow, distance = (rng.random((2, 24, 24)) < 0.1).astype(int)
    PercolationMatching().search(Instance(-flow, distance), budget, rng).run(budget, 0.0)
