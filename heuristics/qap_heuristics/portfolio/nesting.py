"""Running one search as a part of another, so that replay and checkpoints still hold."""

from collections.abc import Callable, Iterator
from typing import Any

from numpy.typing import NDArray

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.progress import NEVER
from qap_heuristics.searching.search import Search


class Deferred(Block):
    """A part that is built when first needed. From then on, its `state` is in the checkpoint.

    Restoring a checkpoint builds the part again, so its shape must not depend on when it is built.
    """

    built: int

    def __init__(self, build: Callable[[], Any]) -> None:
        super().__init__(built=0)
        self.__dict__.update(_build=build, _part=None)

    @property
    def part(self) -> Any:
        if self._part is None:
            self.__dict__["_part"], self.built = self._build(), 1
        return self._part

    def arrays(self, seen: set[int] | None = None) -> Iterator[NDArray[Any]]:
        seen = set() if seen is None else seen
        yield from super().arrays(seen)
        if self.built:
            yield from self.part.state.arrays(seen)


def advance_until(progress: Block, work: int, advance: Callable[[], object]) -> bool:
    """Go on until `progress` says to stop, or has reached this work. True in the second case."""
    pause_at = progress.pause_at
    progress.pause_at = min(pause_at, work)
    advance()
    progress.pause_at = pause_at
    return bool(progress.work >= work)


def advance_within(outer: Block, search: Search, last_iteration: int = NEVER) -> None:
    """Advance a search that has a progress of its own, and charge what it spends to `outer`."""
    inner = search.state.progress
    work, iterations = inner.work, inner.iterations
    inner.pause_at = min(work + outer.pause_at - outer.work, NEVER)
    inner.last_iteration = min(iterations + outer.last_iteration - outer.iterations, last_iteration)
    if outer.best_cost > outer.target:
        search.advance(search.state)
    outer.work += inner.work - work
    outer.iterations += inner.iterations - iterations
