"""Run one task in this process, and take nothing that it returns on trust."""

import math
import os
import socket
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.kernels.compilation import announce
from qap_heuristics.searching.starts import no_worse, solve_from
from qap_heuristics.solution import MAX_TRACE_POINTS, Solution, TracePoint, with_bound
from qap_runner.backends.machine import processor
from qap_runner.plugins import build
from qap_runner.plugins.prints import prints_hidden
from qap_runner.tasks import HeuristicSpec, Outcome, Task

MAX_ERROR_LENGTH = 4000


def failure(task: Task, error: str, host: str, processor: str) -> Outcome:
    # Lone surrogates, as in an undecodable file name, could not be stored.
    text = error[:MAX_ERROR_LENGTH].encode(errors="backslashreplace").decode()
    return Outcome(task.key, None, text, host, processor, time.time())


class Worker:
    """Runs tasks in turn, preparing again only when the heuristic or the instance changes.

    on_compile: called with the heuristic's name when its kernels are not in the disk cache.
    on_preparing: called with True before, and False after, the work that is outside the budget.
    """

    def __init__(
        self,
        on_compile: Callable[[str], None] = lambda name: None,
        on_preparing: Callable[[bool], None] = lambda preparing: None,
    ) -> None:
        self._on_compile = on_compile
        self._on_preparing = on_preparing
        self._host = socket.gethostname()
        self._prepared: Task | None = None
        self._heuristic: Any = None

    def execute(self, task: Task) -> Outcome:
        """Whatever goes wrong in the heuristic comes back as the outcome's error."""
        try:
            if not self._is_prepared(task):
                self._prepare(task)
            if not _is_users(task.heuristic):
                return self._search(task)
            with prints_hidden():
                return self._search(task)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a heuristic may call sys.exit()
            return failure(task, _describe(error), self._host, processor())

    def _is_prepared(self, task: Task) -> bool:
        last = self._prepared
        if last is None or task.heuristic is not last.heuristic:
            return False
        # The budget may decide which search a built-in heuristic hands over to.
        same_budget = _is_users(task.heuristic) or task.budget == last.budget
        return task.instance is last.instance and same_budget

    def _prepare(self, task: Task) -> None:
        spec, instance, self._prepared = task.heuristic, task.instance, None
        terminal = sys.stdout, sys.stderr

        def compiling() -> None:
            with redirect_stdout(terminal[0]), redirect_stderr(terminal[1]):
                self._on_compile(spec.name)

        self._on_preparing(True)
        try:
            with ExitStack() as stack:
                if _is_users(spec):
                    stack.enter_context(prints_hidden())
                self._heuristic = build(spec)
                if hasattr(self._heuristic, "chosen"):
                    self._heuristic = self._heuristic.chosen(instance, task.budget)
                if hasattr(self._heuristic, "prepare"):
                    with announce(compiling):
                        self._heuristic.prepare(instance)
        finally:
            self._on_preparing(False)
        self._prepared = task

    def _search(self, task: Task) -> Outcome:
        rng = np.random.default_rng(task.seed)
        checkpoint, measured = None, None
        elite: tuple[Permutation, ...] = ()
        result: object
        if task.round is not None:
            from qap_heuristics.searching.rounds import run_round

            played = run_round(
                self._heuristic,
                task.instance,
                task.budget,
                rng,
                share=task.round.share,
                checkpoint=task.round.checkpoint,
                migrants=task.round.migrants,
                start=task.start,
            )
            result, checkpoint, elite = played.solution, played.checkpoint, played.elite
        elif _is_users(task.heuristic):
            before = _cpu_seconds()
            result = self._heuristic.solve(task.instance, task.budget, rng)
            measured = _cpu_seconds() - before
        else:
            result = solve_from(self._heuristic, task.instance, task.budget, rng, task.start)
        try:
            solution = no_worse(
                _checked(result, task.instance, measured), task.instance, task.start
            )
        except ValueError as error:
            return failure(task, f"bad result: {error}", self._host, processor())
        return Outcome(
            task.key, solution, None, self._host, processor(), time.time(), checkpoint, elite
        )


def _is_users(spec: HeuristicSpec) -> bool:
    return ":" in spec.name


def _cpu_seconds() -> float:
    """Of all threads, and of the child processes that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _checked(result: Any, instance: Instance, measured: float | None) -> Solution:
    """`result`, a Solution or a bare permutation, with its cost worked out from the matrices."""
    claimed = result if isinstance(result, Solution) else Solution(result, math.nan)
    cost = instance.cost(claimed.permutation)
    if not isinstance(claimed.iterations, int | Integral) or not 0 <= claimed.iterations < 2**63:
        raise ValueError(f"iterations must be a whole number, not {claimed.iterations!r:.80}")
    seconds = claimed.cpu_seconds if measured is None else measured
    end = TracePoint(seconds, int(claimed.iterations), cost)
    trace = claimed.trace if measured is None else _plain_trace(claimed.trace, end)
    if trace and trace[-1].cost != cost:
        # Sums of floats differ in their last digits; any other trace is not of this solution.
        rounding = not instance.is_integer and math.isclose(trace[-1].cost, cost, rel_tol=1e-9)
        earlier = (point for point in trace[:-1] if point.cost > cost)
        trace = (*earlier, trace[-1]._replace(cost=cost)) if rounding else ()
    permutation = np.array(claimed.permutation, dtype=np.int64)
    solution = Solution(permutation, cost, end.iterations, seconds, trace or (end,))
    if measured is None:
        counts = claimed.trace_evaluations
        solution = replace(solution, evaluations=claimed.evaluations, trace_evaluations=counts)
    # A user's word is no proof.
    return with_bound(solution, claimed.lower_bound if measured is None else None)


def _plain_trace(trace: Any, end: TracePoint) -> tuple[TracePoint, ...]:
    """A user's trace as built-in numbers, or nothing if it cannot be true of this start."""
    number: Callable[[Any], Cost] = type(end.cost)
    points: list[TracePoint] = []
    try:
        for seconds, iterations, cost in trace:
            point = TracePoint(float(seconds), int(iterations), number(cost))
            last = points[-1] if points else TracePoint(0.0, 0, math.inf)
            if not (last.seconds <= point.seconds <= end.seconds and 0 <= point.iterations < 2**63):
                return ()
            if point.cost < last.cost and abs(point.cost) < (2**63 if number is int else math.inf):
                points.append(point)
    except (TypeError, ValueError, OverflowError):
        return ()
    step = max(1, math.ceil(len(points) / MAX_TRACE_POINTS))
    return tuple(points[::-step][::-1])


def _describe(error: BaseException) -> str:
    """One line with the cause and the place, then the rest of the message."""
    text = "".join(traceback.format_exception_only(error)).strip()
    first, *rest = text.splitlines()
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return "\n".join([f"{first:.1000} ({Path(frame.filename).name}:{frame.lineno})", *rest])
