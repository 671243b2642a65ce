"""The clock and the count of evaluations of one start of a user's heuristic.

`instance.cost`, every `SwapKernel` and the built-in searches that it calls all report to one meter,
which also keeps the best solution that was evaluated.
"""

import math
import threading
import time
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.solution import Solution

EVALUATIONS, LIMIT, BEST_AT = range(3)
"""The places in `Meter.counts`."""
_NO_LIMIT = 2**62
_MOST_IMPROVEMENTS = 256


class BudgetSpent(BaseException):
    """An evaluation would pass the limit. It is no `Exception`, so that searches let it through."""


class Improvement(NamedTuple):
    seconds: float
    evaluations: int
    cost: Cost


class _Compiler(threading.local):
    """The CPU time that Numba has spent on this thread."""

    seconds = 0.0
    depth = 0
    began = 0.0


_compiler = _Compiler()


class Meter:
    """`counts`, `best` and `best_cost` are arrays, since compiled code writes them too.

    iterations_by_limit: what the searches that the class called made in all, by their own limit.
    is_complete: no search has run whose evaluations are not counted.
    is_spent: a kernel has met the limit of evaluations.
    """

    def __init__(
        self,
        instance: Instance,
        seconds: float | None = None,
        evaluations: int | None = None,
        clock: Callable[[], float] = time.thread_time,
    ) -> None:
        self.instance, self.allowed_seconds = instance, seconds or math.inf
        self.counts = np.array([0, min(evaluations or _NO_LIMIT, _NO_LIMIT), 0], np.int64)
        self.best = np.empty(instance.n, np.int64)
        self._noted = 2**63 - 1 if instance.is_integer else math.inf
        self.best_cost = np.array([self._noted], instance.dtype)
        self.improvements: list[Improvement] = []
        self.iterations_by_limit: dict[int | None, int] = defaultdict(int)
        self.is_complete = True
        self.is_spent = self.is_paused = self.is_loading = False
        self._clock, self._compiled = clock, _compiler.seconds
        self._began = clock() - _compiler.seconds

    @property
    def evaluations(self) -> int:
        return int(self.counts.item(EVALUATIONS))

    @property
    def left(self) -> int:
        return int(self.counts.item(LIMIT)) - self.evaluations

    @property
    def compile_seconds(self) -> float:
        """Spent on compiling while the search's own clock may have been running."""
        return _compiler.seconds - self._compiled

    def seconds(self) -> float:
        """CPU time since the start began, without compiling."""
        return max(self._clock() - _compiler.seconds - self._began, 0.0)

    def observe(self, permutation: Permutation, cost: Cost) -> None:
        """Count one evaluation, or raise BudgetSpent."""
        if self.is_paused:
            return
        if self.left <= 0:
            raise BudgetSpent
        self.counts[EVALUATIONS] += 1
        self._offer(permutation, cost, self.evaluations)

    def add(self, solution: Solution, began: float) -> None:
        """Take in a built-in search that ran from `began` while the meter was paused."""
        before = self.evaluations
        self.is_complete &= solution.evaluations is not None
        self.counts[EVALUATIONS] += solution.evaluations or 0
        for point, count in zip(solution.trace, solution.trace_evaluations, strict=False):
            self._offer(solution.permutation, point.cost, before + count, began + point.seconds)
        self._offer(solution.permutation, solution.cost, self.evaluations)

    def note(self, seconds: float | None = None) -> None:
        """Add the best cost to the improvements, if it is new."""
        if (cost := self.best_cost.item()) < self._noted:
            self._noted, at = cost, self.seconds() if seconds is None else seconds
            self.improvements.append(Improvement(at, self.counts.item(BEST_AT), cost))
            if len(self.improvements) > 2 * _MOST_IMPROVEMENTS:
                self.improvements = thinned(self.improvements, _MOST_IMPROVEMENTS)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Inside, `instance.cost` counts nothing."""
        was_paused, self.is_paused = self.is_paused, True
        try:
            yield
        finally:
            self.is_paused = was_paused

    @contextmanager
    def loading(self, is_free: bool = True) -> Iterator[None]:
        """Around loading or compiling that no search's clock sees. If not free, the rest counts."""
        seconds, compiled = self.seconds(), _compiler.seconds
        was_loading, self.is_loading = self.is_loading, True
        try:
            yield
        finally:
            self.is_loading = was_loading
        self._compiled += _compiler.seconds - compiled
        if is_free:
            self._began += self.seconds() - seconds

    def _offer(
        self, permutation: Permutation, cost: Cost, count: int, seconds: float | None = None
    ) -> None:
        if cost < self.best_cost.item():
            self.best[:], self.best_cost[0], self.counts[BEST_AT] = permutation, cost, count
            self.note(seconds)


def thinned(points: list[Improvement], most: int) -> list[Improvement]:
    """The first, the last, and others that are even on a log axis of evaluations."""
    if len(points) <= most:
        return points
    counts = [point.evaluations for point in points]
    marks = np.geomspace(max(counts[0], 1), max(counts[-1], 1), most)[1:-1].tolist()
    kept = {0, len(points) - 1, *(max(bisect_right(counts, mark) - 1, 0) for mark in marks)}
    return [points[k] for k in sorted(kept)]


running: ContextVar[Meter | None] = ContextVar("running", default=None)
"""The meter of the start that the runner has under way."""


def meter_of(instance: Instance) -> Meter | None:
    """The running meter, unless it is paused or the instance is another, such as a subproblem."""
    meter = running.get()
    return meter if meter and meter.instance is instance and not meter.is_paused else None


@cache
def watch_compiler() -> None:
    """From now on, meters leave out the time in which Numba compiles or loads code."""
    from numba.core import event

    class Stopwatch(event.Listener):
        def on_start(self, _: Any) -> None:
            if _compiler.depth == 0:
                _compiler.began = time.thread_time()
            _compiler.depth += 1

        def on_end(self, _: Any) -> None:
            _compiler.depth = max(_compiler.depth - 1, 0)
            if _compiler.depth == 0:
                _compiler.seconds += time.thread_time() - _compiler.began

    event.register("numba:compiler_lock", Stopwatch())
