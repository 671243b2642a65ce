"""The keys of a config, from which the JSON Schema is made too."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from qap_runner.config.instance_entry import InstanceEntry
from qap_runner.config.values import (
    Count,
    CountLimit,
    Seconds,
    Seed,
    Text,
    TimeLimit,
    Value,
    Workers,
    shown,
    word,
)
from qap_runner.experiment import BackendName, StopAt, Strategy


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [] if value is None else [value]


def _named(value: Any) -> Any:
    if not isinstance(value, str | dict):
        raise ValueError(f"expected a name or {{name: ..., params: ...}}, got {shown(value)}")
    if isinstance(value, str):
        return {"name": value}
    if word(value.get("name")) != "command":
        return value
    holders = {key: value[key] for key in ("params", "grid") if isinstance(value.get(key), dict)}
    return value | {
        key: holder | {"args": _as_written(holder["args"])}
        for key, holder in holders.items()
        if "args" in holder
    }


def _as_written(value: Any) -> Any:
    """A program's arguments are text: `010` and `0.50` must reach it unchanged."""
    if isinstance(value, list):
        return [_as_written(item) for item in value]
    return str(value) if isinstance(value, str) else value


def _budget(value: Any) -> Any:
    if value is not None and not isinstance(value, dict):
        raise ValueError(f"expected {{seconds: ...}} or {{iterations: ...}}, got {shown(value)}")
    return value or {}


Instances = Annotated[
    list[InstanceEntry],
    Field(min_length=1),
    BeforeValidator(_listed, json_schema_input_type=list[InstanceEntry] | InstanceEntry),
]
GridValues = Annotated[list[Value], Field(min_length=1), BeforeValidator(_listed)]
Files = Annotated[list[Text], BeforeValidator(_listed, json_schema_input_type=list[Text] | Text)]
EmptyIfBlank = BeforeValidator(lambda value: {} if value is None else value)


class BudgetSection(Section):
    """Limits on each start; whichever comes first ends it."""

    seconds: TimeLimit | None = None
    """CPU time: 90, 90s, 20m, 1h, or a formula in the instance's size such as 0.1*n."""
    iterations: CountLimit | None = None
    """In the heuristic's own unit: 1e6, 10_000, or a formula such as 100*n."""
    evaluations: CountLimit | None = None
    """Solutions whose cost is looked at, in full or by a delta: 1e6, or a formula: 1000*n^2."""
    stop_at: Annotated[StopAt, BeforeValidator(word)] = "optimum"
    """Stop early at a proven optimum, at the best known cost, or never."""

    @property
    def limits(self) -> dict[str, Any]:
        return self.model_dump(exclude={"stop_at"})


Budget = Annotated[BudgetSection, BeforeValidator(_budget)]


class HeuristicSection(Section):
    """A heuristic with its parameters, and what it does differently from the experiment."""

    name: Text
    """A built-in name, file.py:Class or package.module:Class."""
    label: Text | None = None
    """The name in tables."""
    params: Annotated[dict[str, Value], EmptyIfBlank] = {}
    """Parameters; `qap heuristics` lists them."""
    grid: Annotated[dict[str, GridValues], EmptyIfBlank] = {}
    """Lists of values by parameter. Every combination runs."""
    files: Files = []
    """Further files, folders or patterns that it reads. After an edit to one, it runs again."""
    budget: Budget | None = None
    """Replaces the experiment's limits."""
    starts: Count | None = None
    """Replaces the experiment's starts."""
    strategy: Annotated[Strategy | None, BeforeValidator(word)] = None
    """Replaces the experiment's strategy."""
    rounds: Count | None = None
    """Replaces the experiment's rounds."""


HeuristicEntry = Annotated[
    HeuristicSection, BeforeValidator(_named, json_schema_input_type=HeuristicSection | str)
]
Heuristics = Annotated[
    list[HeuristicEntry],
    Field(min_length=1),
    BeforeValidator(_listed, json_schema_input_type=list[HeuristicEntry] | HeuristicEntry),
]


class RunSection(Section):
    """The keys that an experiment and a tuning share."""

    name: Text | None = None
    """Results go to outputs/<name>/. The default is the file's stem."""
    seed: Seed = 0
    """The seeds of all starts follow from it."""
    backend: Annotated[BackendName, BeforeValidator(word)] = "joblib"
    """Where starts run."""
    workers: Workers = None
    """Starts at a time. With auto, one for each core that this process may use. With physical,
    hyperthreads and efficiency cores are left out."""
    address: Text | None = None
    """The Ray cluster to join."""
    kill_after: Seconds | None = None
    """Kill a start or round that runs this long, and mark it failed."""

    def settings(self, source: Path | None) -> dict[str, Any]:
        """As the fields of an Experiment."""
        address = self.address if self.backend == "ray" else None
        plain = self.model_dump(include={"seed", "backend", "workers", "kill_after"})
        name = self.name or (source.stem if source else "experiment")
        return plain | {"name": name, "address": address, "source": source}


class Config(RunSection):
    """An experiment for `qap run`."""

    instances: Instances
    """One entry or a list."""
    heuristics: Heuristics | None = None
    """One entry or a list. The default is auto."""
    heuristic: Heuristics | None = None
    """Another spelling of heuristics."""
    trials: Count = 5
    """Trials of each heuristic on each instance."""
    starts: Count = 1
    """A trial is the best of this many starts."""
    strategy: Annotated[Strategy, BeforeValidator(word)] = "independent"
    """How the starts of a trial work together."""
    rounds: Count | None = None
    """A start runs in this many rounds, each of which is stored."""
    budget: Budget = BudgetSection()
    """Limits on each start."""
    published: Text | None = None
    """A CSV file of published gaps for the report to show."""
    prove: Seconds | None = None
    """Time to spend, after the starts, on a lower bound for each instance without a reference."""

    def settings(self, source: Path | None) -> dict[str, Any]:
        return super().settings(source) | {"prove": self.prove}
