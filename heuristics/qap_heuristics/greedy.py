"""The three greedy constructions. They differ only in where they use chance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.construction import construct, new_builder
from qap_heuristics.kernels.jit import compiled
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.kernels.random import shuffle
from qap_heuristics.searching.parameters import require_between
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext


class _Construction(CompiledHeuristic):
    """An iteration is one construction."""

    version: ClassVar[int] = 1
    uses_swaps: ClassVar[bool] = False


@dataclass(frozen=True)
class Greedy(_Construction):
    """Fill the locations in order, each with the facility that adds least to the cost so far.

    It makes one construction, whatever the budget and the seed.
    """

    resumable: ClassVar[bool] = False

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        return _begin(context, repeats=False, shuffles=False, fraction=0.0)


@dataclass(frozen=True)
class RandomizedGreedy(_Construction):
    """Greedy constructions with the locations in random orders; the best is kept."""

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        return _begin(context, repeats=True, shuffles=True, fraction=0.0)


@dataclass(frozen=True)
class RandomizedGreedyRcl(_Construction):
    """Greedy constructions that choose at random from a restricted candidate list.

    fraction: the share of the free facilities, cheapest first, that make the list.
    """

    fraction: float = 0.1

    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "fraction": {"low": 0.01, "high": 0.5, "log": True}
    }

    def __post_init__(self) -> None:
        require_between("fraction", self.fraction, 0, 1)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        return _begin(context, repeats=True, shuffles=False, fraction=float(self.fraction))


def _begin(
    context: SearchContext, *, repeats: bool, shuffles: bool, fraction: float
) -> tuple[Block, Callable[[Block], None]]:
    builder = new_builder(context.instance, context.progress)
    builder.fraction = fraction
    state = Block(progress=context.progress, builder=builder, repeats=repeats, shuffles=shuffles)
    return state, _advance


@compiled
def _advance(state: Block) -> None:
    progress, builder = state.progress, state.builder
    while (state.repeats or progress.iterations == 0) and next_iteration(progress):
        if state.shuffles:
            shuffle(progress, builder.order, progress.n)
        construct(builder)
