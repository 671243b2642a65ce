"""How far a sweep has come, and how long the rest will take."""

import time
from collections import deque
from collections.abc import Callable

from qap_runner.experiment import Cell
from qap_runner.planning.plan import Plan
from qap_runner.tasks import Outcome
from qap_runner.text.plain_text import duration, first_line

_MOST_FAILURES_SHOWN = 10
# For this long, the measured pace may be the compiler's.
_SETTLING_SECONDS = 120.0


class Progress:
    """Keeps count and shows nothing, except each heuristic's first failure through `say`."""

    def __init__(self, say: Callable[[str], None] = lambda text: None) -> None:
        self._say = say
        self._failing: set[str] = set()
        self._reset(0, 0, 0.0)

    def _reset(self, stored: int, to_run: int, effort: float) -> None:
        self._done, self._total, self._failed = stored, stored + to_run, 0
        self._effort, self._effort_done = effort, 0.0
        self._longest: float | None = None  # the longest budget, if all are timed
        self._cores = 1
        self._began = time.monotonic()
        self._marks = deque([(0.0, 0.0)])  # the time, and the effort done by then

    def begin(self, plan: Plan) -> None:
        effort = sum(work.cell.effort * len(work.starts) for work in plan.work)
        self._reset(plan.stored, plan.to_run, effort)
        if all(work.cell.budget.seconds for work in plan.work):
            self._longest = max((work.cell.effort for work in plan.work), default=0.0)

    def advance(self, cell: Cell, starts: float) -> None:
        """Work is done that is worth this many starts; a round is worth a part of one."""
        self._effort_done += cell.effort * starts

    def finish(self, cell: Cell, outcome: Outcome) -> None:
        if outcome.error is None:
            self._done += 1
            return
        self._failed += 1
        label = cell.entry.label
        if label not in self._failing and len(self._failing) < _MOST_FAILURES_SHOWN:
            self._failing.add(label)
            self._say(f"{label} failed on {cell.problem.name}: {first_line(outcome.error)}")

    def tick(self, cores: int) -> None:
        """Called a few times a second."""
        self._cores = cores
        if self._effort_done > self._marks[-1][1]:
            self._marks.append((self.elapsed, self._effort_done))
        self._show()

    def _show(self) -> None:
        pass

    @property
    def fraction(self) -> float:
        return min(self._effort_done / self._effort, 1.0) if self._effort else 1.0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def line(self) -> str:
        parts = [f"{self._done:,}/{self._total:,} starts"]
        if self._failed:
            parts.append(f"{self._failed:,} failed")
        parts.append(f"{duration(self.elapsed)} gone")
        if (left := self._seconds_left()) is not None:
            parts.append(f"about {duration(left)} left")
        return ", ".join(parts)

    def _seconds_left(self) -> float | None:
        """By the pace so far. Until that is known and has settled, the budgets bound it."""
        measured, now = self._left_at_this_pace(), self.elapsed
        if self._longest is None or (measured is not None and now > _SETTLING_SECONDS):
            return measured
        planned = max(self._effort - self._effort_done, 0) / self._cores
        if measured is not None:
            return min(measured, max(planned, self._longest - now))
        return max(planned, self._longest) - min(now, self._longest) or None

    def _left_at_this_pace(self) -> float | None:
        """At the pace of the later half of the time, which soon leaves compiling behind."""
        marks, now = self._marks, self.elapsed
        while len(marks) > 2 and marks[1][0] <= now / 2:
            marks.popleft()
        since, before = marks[0]
        if self._effort_done <= before:
            return None
        return (
            max(self._effort - self._effort_done, 0) * (now - since) / (self._effort_done - before)
        )
