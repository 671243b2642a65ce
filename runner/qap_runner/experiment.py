"""An experiment with everything settled: what a config resolves to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from qap_heuristics.budget import Budget
from qap_heuristics.instance import MAX_SIZE
from qap_runner.files.snapshot import Snapshot
from qap_runner.instances import Problem
from qap_runner.tasks import HeuristicSpec
from qap_runner.text.formula import value_at

BackendName = Literal["joblib", "ray", "serial"]
StopAt = Literal["optimum", "best_known", "never"]
Strategy = Literal["independent", "racing", "islands"]
Pool = tuple[tuple[int, int], ...]  # seeds in rising order, each with its number of trials


@dataclass(frozen=True)
class Entry:
    """One column of the tables: a heuristic, its budget for each start, and its multistart.

    A limit that is text is a formula in n.
    """

    label: str
    spec: HeuristicSpec
    seconds: float | str | None = None
    iterations: int | str | None = None
    stop_at: StopAt = "optimum"
    starts: int = 1
    strategy: Strategy = "independent"
    rounds: int = 1
    first: tuple[int, ...] | None = None  # the permutation that every start begins from
    evaluations: int | str | None = None

    @property
    def written_limits(self) -> dict[str, Any]:
        """As a config and the manifest have them. `evaluations` is left out unless it is set."""
        limits: dict[str, Any] = {"seconds": self.seconds, "iterations": self.iterations}
        return limits | ({"evaluations": self.evaluations} if self.evaluations else {})

    @property
    def limits(self) -> str:
        return limits_text(self.written_limits)

    def budget(self, n: int) -> Budget:
        """The limits on an instance of this size. ValueError if a formula gives none there."""
        return Budget(**limits_at(self.written_limits, n))


def limits_text(limits: Mapping[str, Any]) -> str:
    """A budget in words, as in "2 s or 1000*n^2 evaluations"."""
    units = {"seconds": ("g", "s"), "iterations": (",", "iterations")}
    units["evaluations"] = (",", "evaluations")
    return " or ".join(
        f"{limit if isinstance(limit, str) else format(limit, style)} {unit}"
        for key, (style, unit) in units.items()
        if (limit := limits.get(key))
    )


def limits_at(limits: Mapping[str, Any], n: int) -> dict[str, Any]:
    """`seconds`, `iterations` and `evaluations` as numbers or None. Counts are rounded."""
    settled = {}
    for key in ("seconds", "iterations", "evaluations"):
        if isinstance(limit := limits.get(key), str):
            formula, value = limit, value_at(limit, n)
            limit = float(value) if key == "seconds" else math.floor(2 * value + 1) // 2
            if not 0 < limit < 2**63:
                raise ValueError(
                    f"{formula!r} gives {float(value):g} {key} at n = {n:,}, but a limit must be "
                    f"{'above 0' if key == 'seconds' else 'at least 1'} and below 9e18"
                )
        settled[key] = float(limit) if key == "seconds" and limit else limit
    return settled


@dataclass(frozen=True)
class Experiment:
    """Every entry runs `trials` trials on every problem. Labels and problem names are unique."""

    name: str
    problems: tuple[Problem, ...]
    entries: tuple[Entry, ...]
    trials: int = 5
    seed: int = 0
    backend: BackendName = "joblib"
    workers: int | Literal["physical"] | None = None
    address: str | None = None
    kill_after: float | None = None
    published: Any = None
    source: Path | None = None
    pooled: Pool = ()  # where a merge has joined other seeds to this one
    snapshot: Snapshot | None = None
    prove: float | None = None  # seconds for the lower bound of each instance without a reference

    @property
    def pool(self) -> Pool:
        return self.pooled or ((self.seed, self.trials),)


# Only to order starts that have no time limit, and to weigh them in the progress bar.
_SECONDS_PER_SWAP = 1e-9
_SWAPS_PER_SPARSE_MOVE = 100  # past MAX_SIZE, no iteration looks at every pair


@dataclass(frozen=True, eq=False)
class Cell:
    """One entry on one problem, under one seed.

    `setting` is a digest of all that decides a result but the numbers of the trial and the start,
    so the three together are a start's identity. `description` is what went into it.
    """

    entry: Entry
    problem: Problem
    budget: Budget
    setting: int
    description: dict[str, Any]
    seed: int
    trials: int

    @property
    def effort(self) -> float:
        """The most seconds that one start may take, or a guess where iterations limit it."""
        n = self.problem.instance.n
        swaps = (self.budget.iterations or 0) * (n**2 if n <= MAX_SIZE else _SWAPS_PER_SPARSE_MOVE)
        swaps = swaps or self.budget.evaluations or 0
        return self.budget.seconds or swaps * _SECONDS_PER_SWAP
