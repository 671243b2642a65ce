"""Run one task in this process."""

import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from typing import Any

import numpy as np

from qap_heuristics.heuristic import chosen, prepare
from qap_heuristics.instance import Permutation
from qap_heuristics.kernels.compilation import announce
from qap_heuristics.metrics import Recorder
from qap_heuristics.searching.compiling import shared_compiling
from qap_heuristics.searching.starts import no_worse, solve_from
from qap_heuristics.solution import Solution
from qap_runner.backends.checking import BadResult, checked
from qap_runner.backends.machine import processor
from qap_runner.backends.memory import PeakMemory
from qap_runner.backends.own_start import OwnStarts
from qap_runner.plugins import build
from qap_runner.plugins.prints import prints_hidden
from qap_runner.plugins.tracebacks import describe, traceback_of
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
    owns_process: the process runs nothing but this worker.
    """

    def __init__(
        self,
        on_compile: Callable[[str], None] = lambda name: None,
        on_preparing: Callable[[bool], None] = lambda preparing: None,
        owns_process: bool = False,
    ) -> None:
        self._on_compile = on_compile
        self._on_preparing = on_preparing
        self._host = socket.gethostname()
        self._memory = PeakMemory(may_reset=owns_process)
        self._prepared: Task | None = None
        self._heuristic: Any = None

    def execute(self, task: Task) -> Outcome:
        """Whatever goes wrong in the heuristic comes back as the outcome's error."""
        try:
            if not self._is_prepared(task):
                self._prepare(task)
            elif _is_users(task.heuristic) and not self._heuristic.own.is_ready:
                with self._preparing(task.heuristic):
                    self._heuristic.prepare()
            return self._search(task)
        except KeyboardInterrupt:
            raise
        except BadResult as error:
            return failure(task, f"bad result: {error}", self._host, processor())
        except BaseException as error:  # a heuristic may call sys.exit()
            failed = failure(task, describe(error), self._host, processor())
            return replace(failed, doubts={"traceback": traceback_of(error)})

    def _is_prepared(self, task: Task) -> bool:
        last = self._prepared
        if last is None or task.heuristic is not last.heuristic:
            return False
        # The budget may decide which search a built-in heuristic hands over to.
        same_budget = _is_users(task.heuristic) or task.budget == last.budget
        return task.instance is last.instance and same_budget

    @contextmanager
    def _preparing(self, spec: HeuristicSpec) -> Iterator[None]:
        terminal = sys.stdout, sys.stderr

        def compiling() -> None:
            with redirect_stdout(terminal[0]), redirect_stderr(terminal[1]):
                self._on_compile(spec.name)

        self._on_preparing(True)
        try:
            with ExitStack() as stack:
                if _is_users(spec):
                    stack.enter_context(prints_hidden())
                stack.enter_context(announce(compiling))
                yield
        finally:
            self._on_preparing(False)
            self._memory.begin()

    def _prepare(self, task: Task) -> None:
        def progress(ready: int, count: int) -> None:
            self._on_compile(f"{task.heuristic.name}, with {ready} of {count} parts ready")

        self._prepared = self._heuristic = None
        with self._preparing(task.heuristic):
            heuristic = build(task.heuristic)
            if _is_users(task.heuristic):
                self._heuristic = OwnStarts(heuristic, task.instance)
            else:
                self._heuristic = chosen(heuristic, task.instance, task.budget)
                with shared_compiling(heuristic, task.instance, task.budget, 1, progress):
                    prepare(self._heuristic, task.instance)
        self._prepared = task

    def _search(self, task: Task) -> Outcome:
        heuristic, instance, rng = self._heuristic, task.instance, np.random.default_rng(task.seed)
        doubts: dict[str, Any] = {}
        elite: tuple[Permutation, ...] = ()
        checkpoint = recorder = memory = None
        if _is_users(task.heuristic):
            with prints_hidden():
                found, recorder = heuristic.run(task.budget, rng, doubts)
        elif task.round is not None:
            from qap_heuristics.searching.rounds import run_round

            played = run_round(
                heuristic,
                instance,
                task.budget,
                rng,
                share=task.round.share,
                checkpoint=task.round.checkpoint,
                migrants=task.round.migrants,
                start=task.start,
            )
            found = checked(played.solution, instance, doubts)
            checkpoint, elite = played.checkpoint, played.elite
        elif task.heuristic.name == "command":
            with (recorder := Recorder(time.process_time)).listening():
                result, memory = heuristic.run(instance, task.budget, rng)
            found = checked(result, instance, doubts)
        else:
            result = solve_from(heuristic, instance, task.budget, rng, task.start)
            found = checked(result, instance, doubts)
        if recorder and recorder.dropped:
            doubts["metric"] = recorder.dropped
        return Outcome(
            task.key,
            _no_worse(found, task),
            None,
            self._host,
            processor(),
            time.time(),
            checkpoint,
            elite,
            self._memory.since_last() if memory is None else memory or None,
            recorder.series() if recorder else None,
            doubts if doubts or _is_users(task.heuristic) else None,
        )


def _is_users(spec: HeuristicSpec) -> bool:
    return ":" in spec.name


def _no_worse(found: Solution, task: Task) -> Solution:
    kept = no_worse(found, task.instance, task.start)
    return kept if kept is found else replace(kept, trace_evaluations=())
