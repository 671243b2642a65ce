"""A tuning with everything settled: what a tuning config resolves to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qap_runner import plugins
from qap_runner.commands.tune.model import TuningConfig
from qap_runner.commands.tune.space import Space
from qap_runner.experiment import Entry, Experiment
from qap_runner.files.snapshot import Snapshot
from qap_runner.instances import Problem
from qap_runner.tasks import HeuristicSpec


@dataclass(frozen=True)
class Part:
    """Instances that are tuned together, and how many starts their search may use.

    `family` is None where all are. `written` has the config's entry for each test instance.
    """

    family: str | None
    train: tuple[Problem, ...]
    test: tuple[Problem, ...]
    written: dict[Problem, Any]
    starts: int


@dataclass(frozen=True)
class Tuning:
    """The search begins at `initial`. The winner is tested against each of `rivals`, by label.

    `source` is the config's file; None for a dict.
    """

    name: str
    source: Path | None
    config: TuningConfig
    space: Space
    initial: HeuristicSpec
    rivals: dict[str, HeuristicSpec]
    parts: tuple[Part, ...]
    snapshot: Snapshot

    @property
    def base(self) -> Path:
        """The folder that the config's paths are relative to."""
        return self.source.parent if self.source else Path()

    def spec(self, params: dict[str, Any]) -> HeuristicSpec:
        """A tuned parameter that does not apply keeps its initial value."""
        heuristic, initial = self.config.heuristic, self.initial.params
        rest = {name: initial[name] for name in self.space.dimensions if name in initial}
        given = rest | heuristic.params | params
        return plugins.describe(heuristic.name, given, self.base, heuristic.files)

    def training(self, specs: dict[str, HeuristicSpec], problems: Sequence[Problem]) -> Experiment:
        """Seeds follow from the instance and the trial, so all candidates get the same."""
        config = self.config
        budget: dict[str, Any] = config.budget.model_dump()
        entries = tuple(Entry(label, spec, **budget) for label, spec in specs.items())
        shared: dict[str, Any] = config.settings(self.source)
        shared |= {"name": self.name, "snapshot": self.snapshot}
        return Experiment(problems=tuple(problems), entries=entries, trials=config.trials, **shared)

    def testing(self, specs: dict[str, HeuristicSpec], problems: Sequence[Problem]) -> Experiment:
        """With seeds that no candidate has seen."""
        training = self.training(specs, problems)
        return replace(training, trials=self.config.test_trials, seed=training.seed + 1)
