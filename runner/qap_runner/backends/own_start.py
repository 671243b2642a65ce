"""Starts of a user's class, under the runner's own clock and count of evaluations."""

import math
import os
import sys
import time
from bisect import bisect_left
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.meter import BudgetSpent, Meter, running, thinned, watch_compiler
from qap_heuristics.metrics import Recorder
from qap_heuristics.solution import MAX_TRACE_POINTS, Solution, TracePoint
from qap_runner.backends.checking import agrees, checked
from qap_runner.plugins.own import Own

_NOTABLE_COMPILING = 0.05  # of the budget
_NOTABLE_WAIT = 0.2  # seconds
_SCHEDULING = Path("/proc/thread-self/schedstat")


class OwnStarts:
    """Prepares a user's class for an instance, and runs its starts."""

    def __init__(self, own: Own, instance: Instance) -> None:
        self.own, self._instance = own, instance
        self._observed = instance.observed(self._observe)
        self._meter: Meter | None = None
        self._lowest: Cost = math.inf
        self.prepare()

    def prepare(self) -> None:
        self.own.prepare(self._observed)
        if "numba" in sys.modules:
            watch_compiler()
        self._queued = _seconds_queued()

    def run(
        self, budget: Budget, rng: np.random.Generator, doubts: dict[str, Any]
    ) -> tuple[Solution, Recorder]:
        """What is doubtful goes into `doubts`."""
        with self.own.start(budget, rng, doubts) as heuristic:
            began, self._lowest = time.perf_counter(), math.inf
            meter = Meter(self._observed, budget.seconds, budget.evaluations, _cpu_seconds)
            recorder, token, self._meter = Recorder(meter.seconds), running.set(meter), meter
            try:
                with recorder.listening():
                    result = heuristic.solve(self._observed, budget, rng)
            except BudgetSpent:
                meter.note()
                if not meter.improvements:
                    raise RuntimeError("its evaluations ran out before a whole solution") from None
                result = meter.best
            finally:
                self._meter = None
                running.reset(token)
            seconds, wall = meter.seconds(), time.perf_counter() - began
        meter.note(seconds)
        # A class that times itself also counts what the meter has left out.
        found = checked(result, self._instance, doubts, seconds + meter.compile_seconds)
        if meter.compile_seconds > _NOTABLE_COMPILING * (budget.seconds or math.inf):
            doubts["compiling"] = round(meter.compile_seconds, 3)
        if self._lowest < found.cost and not agrees(self._lowest, found.cost):
            doubts["seen"] = [self._lowest, found.cost]
        self._note_waiting(wall - seconds - meter.compile_seconds, seconds, doubts)
        # A class that hands its whole budget to each of several searches reports only one's.
        made = meter.iterations_by_limit[budget.iterations]
        if budget.iterations and made > max(found.iterations, budget.iterations):
            found = replace(found, iterations=made)
        found = _metered(found, meter, seconds)
        if budget.evaluations is not None and found.evaluations is None:
            doubts["uncounted"] = True
        return found, recorder

    def _observe(self, permutation: Permutation, cost: Cost) -> None:
        if (meter := self._meter) is not None and not meter.is_paused:
            meter.observe(permutation, cost)
            self._lowest = min(self._lowest, cost)

    def _note_waiting(self, idle: float, busy: float, doubts: dict[str, Any]) -> None:
        """Work in a standing pool of processes, on a GPU or on a server is on no clock of ours."""
        if idle > max(_NOTABLE_WAIT, busy) and self._queued is not None:
            before, self._queued = self._queued, _seconds_queued()
            asleep = idle - ((self._queued or math.inf) - before)
            if asleep > max(_NOTABLE_WAIT, busy):
                doubts["waiting"] = round(asleep, 2)


def _cpu_seconds() -> float:
    """Of all threads, and of the child processes that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _seconds_queued() -> float | None:
    """How long this thread has waited for a core in all. Only Linux tells."""
    with suppress(OSError, ValueError, IndexError):
        return int(_SCHEDULING.read_bytes().split()[1]) / 1e9
    return None


def _metered(found: Solution, meter: Meter, seconds: float) -> Solution:
    """With the meter's time and counts, and with its trace if the class kept none."""
    points, count, cost = meter.improvements, meter.evaluations, found.cost
    saw_result = bool(points) and (points[-1].cost <= cost or agrees(points[-1].cost, cost))
    # A class that works out its own deltas looks at far more than the meter sees.
    is_counted = saw_result and meter.is_complete and 2 * count >= max(found.iterations, 1)
    if found.evaluations is not None and found.evaluations > count:
        is_counted = False
    trace = tuple(TracePoint(min(one[0], seconds), *one[1:]) for one in found.trace)
    if not is_counted:
        claimed = found.evaluations if (found.evaluations or 0) > count else None
        trace = trace or (TracePoint(seconds, found.iterations, cost),)
        return _solution(found, seconds, trace, claimed, ())
    # After restarts, the trace that came with the best one lacks what the others had found.
    if trace and not any(at < trace[0].seconds and low < trace[0].cost for at, _, low in points):
        falling = [-point.cost for point in points]
        places = (min(bisect_left(falling, -point.cost), len(points) - 1) for point in trace)
        counts = tuple(points[place].evaluations for place in places)
    else:
        above = [one for one in points if one.cost > cost and not agrees(one.cost, cost)]
        kept = thinned([*above, points[len(above)]._replace(cost=cost)], MAX_TRACE_POINTS)
        # The meter does not know in which iteration each came: by the last, it had.
        trace = tuple(TracePoint(min(at, seconds), found.iterations, low) for at, _, low in kept)
        counts = tuple(point.evaluations for point in kept)
    return _solution(found, seconds, trace, count, counts)


def _solution(
    found: Solution,
    seconds: float,
    trace: tuple[TracePoint, ...],
    count: int | None,
    counts: tuple[int, ...],
) -> Solution:
    return Solution(
        found.permutation,
        found.cost,
        found.iterations,
        seconds,
        trace,
        notes=found.notes,
        evaluations=count,
        trace_evaluations=counts,
    )
