"""Branch and bound: the one search that can prove its answer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from qap_heuristics.instance import Cost, Instance
from qap_heuristics.kernels.block import Block
from qap_heuristics.proving.tree import advance, floor_of, new_tree, tree_bound
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext


@dataclass(frozen=True)
class BranchAndBound(CompiledHeuristic):
    """Depth-first branch and bound with the Gilmore-Lawler bound; it ends once it has a proof.

    A short local search gives the first solution. An iteration is one of its steps, or one node.
    If the budget ends first, the result has the best solution so far and a true lower bound.
    """

    version: ClassVar[int] = 1
    uses_swaps: ClassVar[bool] = False
    exhaustive: ClassVar[bool] = True  # More starts would only repeat the tree.

    def prepare(self, instance: Instance) -> None:
        super().prepare(instance)
        floor_of(instance)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        return new_tree(context.instance, context.progress, context.first()), advance

    def lower_bound(self, state: Block) -> Cost:
        return tree_bound(state)
