"""The stored starts of one heuristic on one instance, and the trials that they make up."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from qap_runner.experiment import limits_at
from qap_runner.plugins.tracebacks import tracebacks_are_shown
from qap_runner.store.queries import StoredStart


class Trial(NamedTuple):
    """A trial whose starts are all done: the first of the best, and sums over all."""

    best: StoredStart
    cpu_seconds: float
    iterations: int
    evaluations: int | None = None


def whole_trials(done: Sequence[StoredStart], starts: int) -> list[Trial]:
    """`done` is in order of trial and start."""
    if starts == 1:
        return [Trial(row, row.cpu_seconds, row.iterations, row.evaluations) for row in done]
    groups = (list(rows) for _, rows in groupby(done, attrgetter("trial")))
    return [
        Trial(
            min(rows, key=attrgetter("cost")),
            math.fsum(row.cpu_seconds for row in rows),
            sum(row.iterations for row in rows),
            _total([row.evaluations for row in rows]),
        )
        for rows in groups
        if len(rows) == starts
    ]


def _total(counts: list[int | None]) -> int | None:
    return None if None in counts else sum(filter(None, counts))


@dataclass(frozen=True, eq=False)
class Pair:
    """One heuristic on one instance, as the manifest describes them, with its stored starts."""

    entry: dict[str, Any]
    instance: dict[str, Any]
    starts: list[StoredStart]

    @cached_property
    def budget(self) -> dict[str, Any]:
        """Each start's `seconds`, `iterations` and `evaluations` here, as numbers or None."""
        return limits_at(self.entry["budget"], self.instance["n"])

    @cached_property
    def done(self) -> list[StoredStart]:
        return [row for row in self.starts if row.error is None]

    @cached_property
    def trials(self) -> list[Trial]:
        return whole_trials(self.done, self.entry["starts"])

    @cached_property
    def processors(self) -> Counter[str]:
        """The starts on each. One that ran in rounds may have been on several."""
        processors: Counter[str] = Counter()
        for names, count in Counter(row.processor for row in self.done).items():
            processors.update(dict.fromkeys(names.split("\n"), count))
        return processors

    @property
    def names(self) -> tuple[str, str]:
        return self.entry["label"], self.instance["name"]


def stored_traceback(row: StoredStart) -> str:
    """Of a start that raised, or else nothing."""
    return str(json.loads(row.doubts or "{}").get("traceback", ""))


def shown_error(row: StoredStart) -> str:
    """A failed start's error, followed by its traceback if that is asked for."""
    return f"{row.error}\n{(tracebacks_are_shown() and stored_traceback(row)) or ''}".rstrip()


def renumbered(rows: list[StoredStart], shift: int) -> list[StoredStart]:
    return [row._replace(trial=row.trial + shift) for row in rows] if shift else rows
