"""Components take turns with a main search, at boundaries of counted work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Protocol

import numpy as np

from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.progress import NEVER, next_iteration
from qap_heuristics.kernels.random import draw_seed
from qap_heuristics.portfolio.nesting import Deferred, advance_until
from qap_heuristics.searching.search import SearchContext

Groups = tuple[int, ...] | None


@dataclass(frozen=True, eq=False)
class Turn:
    """How a component's turn has ended.

    wait: the work that the main search gets before this component's next turn. That sets its share.
    find: a permutation for the main search to improve, next or `at_once`.
    """

    wait: int = NEVER
    find: Permutation | None = None
    at_once: bool = False


class Component(Protocol):
    """A method that spends the same `progress` as the main search, with its own random stream."""

    version: ClassVar[int]
    state: Block
    """All that a checkpoint needs."""

    @staticmethod
    def suits(instance: Instance, groups: Groups, work: float) -> bool:
        """Whether it should take part, if `work` is planned in all. Look at the work first."""

    @staticmethod
    def prepare(instance: Instance) -> None:
        """Compile or load the code."""

    def __init__(self, context: SearchContext, work: float) -> None: ...

    def advance(self) -> Turn | None:
        """Go on until the turn ends, or give None when `progress` says to stop before that."""


class Scheduler:
    """The main search runs unless a component's wait is over. It begins with `head_start`."""

    def __init__(
        self,
        context: SearchContext,
        components: Sequence[type[Component]],
        work: float,
        head_start: int,
    ) -> None:
        seed = draw_seed(context.rng)

        def build(k: int) -> Component:
            return components[k](replace(context, rng=np.random.default_rng([seed, k])), work)

        self._progress = context.progress
        self._parts = [Deferred(partial(build, k)) for k in range(len(components))]
        self.state = Block(
            waits=head_start * np.arange(1, len(components) + 1, dtype=np.int64),
            **{kind.__name__: part for kind, part in zip(components, self._parts, strict=True)},
        )

    def advance(self, main: Callable[[], object], report: Callable[[Turn], None]) -> None:
        """Go on until `progress` says to stop."""
        progress, waits = self._progress, self.state.waits
        if not self._parts:
            main()
        while self._parts:
            due, work = int(waits.argmin()), progress.work
            if waits[due] > 0:
                is_due = advance_until(progress, min(work + int(waits[due]), NEVER), main)
                waits -= progress.work - work
                if not is_due:
                    return
            # Building counts as an iteration, so that a replay stops on the same side of it.
            if not (self._parts[due].built or next_iteration(progress)):
                return
            if (turn := self._parts[due].part.advance()) is None:
                return
            waits[due] = max(turn.wait, 1)
            report(turn)
