"""A second search, on a likeness of the instance, that takes turns with the main one."""

from collections.abc import Callable

from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.progress import NEVER
from qap_heuristics.matrices.structure import mean_cost
from qap_heuristics.searching.search import Search
from qap_heuristics.searching.turns import Turns

# A find is close if it lies within this share of the way from the best cost to the mean one.
_CLOSE = 0.1
_FURTHEST = 10


class SurrogateSearch:
    """The main search goes first, and both spend one budget. The likeness must be of integers.

    Each gets `turn` work while the scout's finds are close to the best. The further off a find is,
    the longer the main search's next turn. `state` is all that a checkpoint needs.
    """

    def __init__(self, search: Search, instance: Instance, progress: Block, turn: int) -> None:
        self._instance, self._mean = instance, mean_cost(instance)
        self._advance, self._progress, self._turn = search.advance, progress, turn
        progress.work += search.state.progress.work
        self._turns = Turns(progress, turn, turn)
        self.state = Block(search=search.state, turns=self._turns.state)

    def advance(self, main: Callable[[], None], report: Callable[[Permutation], None]) -> None:
        """Go on until `progress` says to stop. `report` gets the best of each of its turns."""
        ours = self.state.search.progress

        def back() -> int:
            report(ours.best)
            ours.best_cost = NEVER
            return self._wait_after(ours.best) * self._turn

        self._turns.advance(main, self._explore, back)

    def _wait_after(self, find: Permutation) -> int:
        best = self._progress.best_cost
        behind, close = self._instance.cost(find) - best, _CLOSE * (self._mean - best)
        if behind <= close or close <= 0:
            return 1
        times = min(behind / close, _FURTHEST)
        return int(times * times)

    def _explore(self) -> None:
        ours, theirs = self.state.search.progress, self._progress
        if theirs.best_cost > theirs.target:
            counters = ("iterations", "last_iteration", "work", "pause_at")
            for name in counters:
                setattr(ours, name, getattr(theirs, name))
            self._advance(self.state.search)
            theirs.iterations, theirs.work = ours.iterations, ours.work
