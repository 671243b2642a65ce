"""A peer: any program that reads an instance file and prints a permutation."""

import re
import shlex
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import require_countable
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.metrics import record_at
from qap_heuristics.programs import placeholders
from qap_heuristics.programs.process import Run, run_program
from qap_heuristics.programs.qaplib_text import format_dat
from qap_heuristics.solution import Solution

UNLIMITED = 2**31 - 1
"""Seconds or iterations where the budget sets none: the most that a C int holds."""
_SHOWN_CHARACTERS = 1200
_RECORD = re.compile(r"^[ \t]*record:?((?:[ \t,]+[^\s=,]+=[^\s=,]+)+)[ \t\r]*$", re.MULTILINE)


class CommandFailed(RuntimeError):
    """The program did not run, or gave no permutation."""


@dataclass(frozen=True, init=False)
class Command:
    """An external solver, held to the budget in its own CPU time and sent SIGINT there.

    The result is the last permutation that it prints, counted from 0 or from 1. A line such as
    `record acceptance=0.31 restarts=4` is kept as `record` keeps it.

    args: the program and its arguments, run with no shell. {instance} becomes a file in QAPLIB's
        format; {seed}, {seconds} and {iterations} become numbers.
    cwd: the folder to run it in, relative to the config.
    Any other parameter is the program's own: alpha fills in {alpha}.
    """

    args: tuple[str, ...]
    cwd: str = "."
    _own: tuple[tuple[str, str], ...] = ()

    version: ClassVar[int] = 1
    search_space: ClassVar[dict[str, dict[str, Any]]] = {}
    replayable: ClassVar[bool] = False
    resumable: ClassVar[bool] = False
    has_population: ClassVar[bool] = False

    def __init__(self, args: tuple[str, ...], cwd: str = ".", **own: Any) -> None:
        if not isinstance(args, list | tuple) or not args:
            raise ValueError(
                'args must be a list such as [./solver, -s, "{seed}", "{instance}"], '
                f"not {args!r:.60}: no shell splits it"
            )
        if not isinstance(cwd, str):
            raise ValueError(f"cwd must be a folder, not {cwd!r:.60}")
        own = dict(own.pop("_own", ())) | own  # as `dataclasses.replace` passes them
        values = tuple((name, _argument(value, name)) for name, value in sorted(own.items()))
        vars(self).update(args=tuple(map(_argument, args)), cwd=cwd, _own=values)
        placeholders.check(self.args, list(own))

    @property
    def values(self) -> dict[str, str]:
        """The program's own parameters, as it gets them."""
        return dict(self._own)

    def arguments(self, **of_start: str) -> list[str]:
        return [placeholders.filled(arg, self.values | of_start) for arg in self.args]

    def solve(self, instance: Instance, budget: Budget, rng: np.random.Generator) -> Solution:
        return self.run(instance, budget, rng)[0]

    def run(
        self, instance: Instance, budget: Budget, rng: np.random.Generator
    ) -> tuple[Solution, int]:
        """The solution, and the most bytes that the program was seen to hold, or 0."""
        require_countable(self, budget)
        if instance.linear is not None:
            raise ValueError(
                "a command sees only flow and distance, so it cannot honour pins or a linear term"
            )
        with tempfile.TemporaryDirectory(prefix="qap-") as scratch:
            path = Path(scratch) / "instance.dat"
            path.write_text(format_dat(instance))
            values = {
                "instance": str(path),
                "seed": str(rng.integers(1, UNLIMITED)),
                "seconds": np.format_float_positional(float(budget.seconds or UNLIMITED), trim="-"),
                "iterations": str(budget.iterations or UNLIMITED),
            }
            args = self.arguments(**values)
            try:
                run = run_program(args, self.cwd, budget.seconds, _record_lines)
            except OSError as error:
                missing = error.filename or args[0]
                raise CommandFailed(f"cannot run {missing}: {error.strerror}") from None
        permutation = self._result(run, instance)
        counted = not run.interrupted and any("{iterations}" in arg for arg in self.args)
        iterations = (budget.iterations or 0) * counted
        return Solution(
            permutation, instance.cost(permutation), iterations, run.cpu_seconds
        ), run.peak_memory

    def _result(self, run: Run, instance: Instance) -> Permutation:
        if run.status and not run.interrupted:
            how = (
                f"exited with status {run.status}"
                if run.status > 0
                else f"got signal {-run.status}"
            )
            raise self._failure(how, run)
        for output in (_RECORD.sub("record", text) for text in (run.stdout, run.stderr)):
            for permutation in _permutations(output, instance.n):
                return _oriented(permutation, instance, output)
        when = " before or after SIGINT" if run.interrupted else ""
        raise self._failure(f"printed no permutation of {instance.n} locations{when}", run)

    def _failure(self, cause: str, run: Run) -> CommandFailed:
        output = "\n".join(text.strip()[-_SHOWN_CHARACTERS:] for text in (run.stdout, run.stderr))
        lines = re.sub(r"[^\S\n]|[\x00-\x09\x0b-\x1f\x7f]", " ", output).strip().splitlines()
        shown = f"Its output ends: {lines[-1]:.200}" if lines else "It printed nothing"
        whole = lines if len(lines) > 1 else []
        return CommandFailed("\n".join([f"{shlex.quote(self.args[0])} {cause}. {shown}", *whole]))


def _record_lines(lines: bytes, cpu_seconds: Callable[[], float]) -> None:
    found = _RECORD.findall(lines.decode(errors="replace")) if b"record" in lines else []
    seconds = cpu_seconds() if found else 0.0
    for line in found:
        for name, value in re.findall(r"([^\s=,]+)=([^\s=,]+)", line):
            with suppress(ValueError):  # not a number
                record_at(seconds, {name: float(value)})


def _argument(value: object, name: str = "each of args") -> str:
    if isinstance(value, dict) and list(value.values()) == [None]:
        value = f"{{{next(iter(value))}}}"  # YAML reads {seed} without quotes as a mapping
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str | int | float | Path) or "\0" in str(value):
        raise ValueError(f"{name} must be text or a number, not {value!r:.60}")
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _permutations(output: str, n: int) -> Iterator[Permutation]:
    """From the last to the first. One may end a line, or fill several whole lines."""
    pieces: list[list[int] | None] = []  # the runs of whole numbers in each line; None for a word
    for line in output.splitlines():
        pieces.append([])
        for token in re.findall(r"[^\s,;:=()\[\]{}]+", line):
            if token.isascii() and token.isdecimal() and len(token) < 19:
                pieces[-1].append(int(token))  # type: ignore[union-attr]
            else:
                pieces += [None, []]
    for end in reversed(range(len(pieces))):
        values, start = pieces[end] or [], end
        values = values[-n:]
        while 0 < len(values) < n and start and (above := pieces[start - 1]) is not None:
            values, start = above + values, start - 1
        low = min(values, default=0)
        if len(values) == n and low <= 1 and sorted(values) == list(range(low, low + n)):
            yield np.array(values, np.int64) - low


def _oriented(permutation: Permutation, instance: Instance, output: str) -> Permutation:
    """Its inverse, if the cost that was printed shows that it lists the facility at each place."""
    inverse = np.argsort(permutation).astype(np.int64)
    cost, inverse_cost = instance.cost(permutation), instance.cost(inverse)
    printed = set(re.findall(r"-?\d+", output))
    inverted = inverse_cost < cost and str(inverse_cost) in printed and str(cost) not in printed
    return inverse if inverted else permutation
