"""The compiled tree below one subproblem: how long it would take, and searching it."""

import math
from collections.abc import Callable

import numpy as np

from qap_heuristics.instance import Permutation
from qap_heuristics.kernels.progress import new_progress
from qap_heuristics.proving.model import cost_step
from qap_heuristics.proving.subproblem import Subproblem
from qap_heuristics.proving.tree import (
    EXHAUSTED,
    OPEN,
    WORK_PER_SECOND,
    advance,
    new_tree,
    restart,
    tree_bound,
)

_DIVES = 60
_SLICE = 5_000_000


class Subtree:
    """It looks only for solutions that beat `best`, which need not lie in the subproblem."""

    def __init__(self, subproblem: Subproblem, best: Permutation) -> None:
        instance = subproblem.instance
        self._progress = new_progress(instance, seed=0)
        self._tree = new_tree(instance, self._progress, best, barred=subproblem.barred())
        self._tree.walk_credit, self._tree.floor = -math.inf, subproblem.bound
        self._tree.incumbent.grain *= cost_step(instance)

    @property
    def best(self) -> Permutation:
        return np.array(self._progress.best)

    @property
    def bound(self) -> float:
        """Infinite once nothing better than `best` is left."""
        if self._tree.status == EXHAUSTED:
            return math.inf
        return math.nextafter(tree_bound(self._tree), -math.inf)

    def prepare(self) -> None:
        """Compile the tree, or load it."""
        self._advance(0)

    def foreseen_seconds(self, is_over: Callable[[], bool]) -> float:
        restart(self._tree, math.inf, math.inf, _DIVES)
        while self._tree.status == OPEN and self._tree.dives and not is_over():
            self._advance(_SLICE // 10)
        seconds: float = self._tree.foreseen / WORK_PER_SECOND
        return seconds if self._tree.status == OPEN else 0.0

    def search(self, seconds: float, is_over: Callable[[], bool]) -> None:
        """For at most the work of this many seconds."""
        last = self._progress.work + seconds * WORK_PER_SECOND
        while self._tree.status == OPEN and self._progress.work < last and not is_over():
            self._advance(_SLICE)

    def _advance(self, work: int) -> None:
        self._progress.pause_at = self._progress.work + work
        advance(self._tree)
