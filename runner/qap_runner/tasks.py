"""What goes to a backend and what comes back."""

from dataclasses import dataclass, field
from typing import Any

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.solution import Solution

# By name, what a start recorded: pairs of CPU seconds and a value.
Metrics = dict[str, list[tuple[float, float]]]


@dataclass(frozen=True)
class HeuristicSpec:
    """A heuristic as plain data, so that any worker can build it.

    name: a built-in name, `file.py:Class` or `package.module:Class`.
    params: every parameter, defaults filled in, as JSON values.
    version: the built-in's version, or a digest of the user's code.
    files: the user's source files by relative path, for workers that share no disk.
    folder: where those files lay, and where `command` runs. No part of a start's identity.
    """

    name: str
    params: dict[str, Any]
    version: str
    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    folder: str = ""


@dataclass(frozen=True, eq=False)
class RoundSpec:
    """One round of a start: its share of the budget, where it left off, and who joins it."""

    share: Budget
    checkpoint: bytes | None = None
    migrants: tuple[Permutation, ...] = ()


@dataclass(frozen=True, eq=False)
class Task:
    """A start, or one round of a start. `key` is its identity in the store.

    `start` is a permutation to begin from, which the result is never worse than.
    """

    key: bytes
    heuristic: HeuristicSpec
    instance: Instance
    budget: Budget
    seed: int
    round: RoundSpec | None = None
    start: Permutation | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """A finished task: a solution whose cost has been recomputed, or an error.

    peak_memory: the most bytes that the process held during the start, where the system tells it.
    doubts: what the worker saw that `results/doubts.py` may have to report, as JSON values. A start
        of a user's class always has them, if only as an empty dict. One that raised has its
        `traceback`.
    """

    key: bytes
    solution: Solution | None
    error: str | None
    host: str
    processor: str
    finished_at: float
    checkpoint: bytes | None = None
    elite: tuple[Permutation, ...] = ()
    peak_memory: int | None = None
    metrics: Metrics | None = None
    doubts: dict[str, Any] | None = None


# The finished rounds of a trial, by start and round.
Rounds = dict[tuple[int, int], Outcome]
