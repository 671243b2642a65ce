"""How long tasks take, learnt from those that have finished."""

import math
from collections.abc import Hashable

from qap_runner.tasks import Task

_MAX_KINDS = 50_000


class Pace:
    def __init__(self) -> None:
        self._seconds: dict[Hashable, float] = {}

    def expected(self, task: Task) -> float:
        """Infinite until a task of this kind has finished, so the first ones go out alone."""
        return self._seconds.get(_kind(task), math.inf)

    def learn(self, task: Task, seconds: float) -> None:
        """One slow task raises the estimate at once; it takes many fast ones to lower it.

        `seconds` must come from perf_counter: on Windows, other clocks tick every 15.6 ms.
        """
        if len(self._seconds) > _MAX_KINDS:
            self._seconds.clear()
        kind = _kind(task)
        self._seconds[kind] = max(seconds, 0.8 * self._seconds.get(kind, 0) + 0.2 * seconds)


def _kind(task: Task) -> Hashable:
    # A reused id can only give a wrong estimate, and workers hand back a batch that runs long.
    limits = task.budget if task.round is None else task.round.share
    return (
        id(task.heuristic),
        id(task.instance),
        limits.seconds,
        limits.iterations,
        limits.evaluations,
        limits.replay,
    )
