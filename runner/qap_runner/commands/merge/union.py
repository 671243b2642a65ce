"""One experiment that holds all heuristics, instances and seeds of several folders."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

from qap_heuristics.instance import Cost, Instance
from qap_runner.commands.merge.sources import Source
from qap_runner.errors import InputError
from qap_runner.experiment import Pool, limits_at
from qap_runner.instances import Problem
from qap_runner.planning.identity import setting_of
from qap_runner.planning.targets import Figures, target_of
from qap_runner.store.current import pool_of, stored_cells

_ADVICE = "A merge joins the parts of one experiment. To compare the two, use `qap report`."


class Clash(InputError):
    """Two folders mean different things by one name."""


class _Entry(NamedTuple):
    """`search` tells it from other entries, whatever their labels and numbers of starts."""

    config: dict[str, Any]
    description: dict[str, Any]
    search: int
    source: Source


@dataclass(frozen=True)
class Union:
    """Entries by label, instances by name, and targets by `stop_at` and the instance's name."""

    entries: dict[str, _Entry] = field(default_factory=dict)
    instances: dict[str, tuple[dict[str, Any], Source]] = field(default_factory=dict)
    targets: dict[tuple[str, str], tuple[Cost | None, Source]] = field(default_factory=dict)
    trials: dict[int, int] = field(default_factory=dict)

    @property
    def pool(self) -> Pool:
        return tuple(sorted(self.trials.items()))

    @property
    def extent(self) -> tuple[object, ...]:
        """Equal to that of a union that it grew from, unless it has gained starts."""
        starts = [entry.config["starts"] for entry in self.entries.values()]
        return starts, len(self.instances), self.pool

    def joined(self, source: Source) -> "Union":
        """What was only renamed keeps its first name, so that no start is shown twice."""
        union = Union(*map(dict, vars(self).values()))
        for seed, trials in pool_of(source.config):
            union.trials[seed] = max(trials, self.trials.get(seed, 0))
        names = {one["name"]: self._name_for(one, source) for one in source.config["instances"]}
        labels = set()
        for cell in stored_cells(source.current):
            description, name = source.descriptions[cell.setting], names[cell.instance["name"]]
            union.instances.setdefault(name, (cell.instance, source))
            if cell.entry["label"] not in labels:
                labels.add(cell.entry["label"])
                entry = _entry(cell.entry, description, source)
                label = self._label_for(entry)
                first = union.entries.setdefault(label, entry)
                starts = max(first.config["starts"], cell.entry["starts"])
                union.entries[label] = first._replace(config=first.config | {"starts": starts})
            key = cell.entry["budget"]["stop_at"], name
            ours = description["budget"]["target"], source
            if (theirs := union.targets.setdefault(key, ours))[0] != ours[0]:
                raise _other_target(cell.instance, theirs, ours)
        return union

    def figures(self) -> Figures:
        """Those that the starts of this experiment stop by."""
        return {
            checksum: source.figures[checksum]
            for (stop_at, name), (_, source) in self.targets.items()
            if stop_at != "never"
            and (checksum := self.instances[name][0]["checksum"]) in source.figures
        }

    def descriptions(
        self, figures: Figures, instance_of: Callable[[str], Instance]
    ) -> list[dict[str, Any]]:
        """Of every cell, in the store's order: also of those that no folder has planned."""
        targets = {key: target for key, (target, _) in self.targets.items()}
        found = []
        for (seed, _), name, entry in product(self.pool, self.instances, self.entries.values()):
            one, stop_at = self.instances[name][0], entry.config["budget"]["stop_at"]
            if (stop_at, name) not in targets:
                problem = _problem(one, instance_of(one["checksum"]))
                targets[stop_at, name] = target_of(stop_at, problem, figures)
            limits = _limits(entry.config["budget"], one) | {"target": targets[stop_at, name]}
            found.append(_moved(entry.description, one["checksum"], seed, limits))
        return found

    def _name_for(self, instance: dict[str, Any], source: Source) -> str:
        name: str = instance["name"]
        if name not in self.instances:
            checksums = {one["checksum"]: known for known, (one, _) in self.instances.items()}
            return checksums.get(instance["checksum"], name)
        known, other = self.instances[name]
        if known["checksum"] != instance["checksum"]:
            raise Clash(
                f"{source.folder}: the instance {name} has other numbers than in {other.folder}. "
                + _ADVICE
            )
        return name

    def _label_for(self, entry: _Entry) -> str:
        label: str = entry.config["label"]
        if label not in self.entries:
            labels = {(e.search, e.config["starts"]): own for own, e in self.entries.items()}
            return labels.get((entry.search, entry.config["starts"]), label)
        if (known := self.entries[label]).search != entry.search:
            keys = ("name", "version", "params", "budget", "strategy", "starts", "rounds")
            key = next((key for key in keys if known.config[key] != entry.config[key]), "version")
            raise Clash(
                f"{entry.source.folder}: {label} differs from that of {known.source.folder} in its "
                f"{key}: {entry.config[key]} against {known.config[key]}. {_ADVICE}"
            )
        return label


def _entry(config: dict[str, Any], description: dict[str, Any], source: Source) -> _Entry:
    written = {k: float(v) if isinstance(v, int) else v for k, v in config["budget"].items()}
    return _Entry(config, description, setting_of(_moved(description, "", 0, written)), source)


def _moved(
    description: dict[str, Any], checksum: str, seed: int, budget: dict[str, Any]
) -> dict[str, Any]:
    return description | {"instance": checksum, "seed": seed, "budget": budget}


def _limits(budget: dict[str, Any], instance: dict[str, Any]) -> dict[str, Any]:
    """As in a setting's description, with formulas worked out for this instance."""
    try:
        limits = limits_at(budget, instance["n"])
    except ValueError as error:
        raise Clash(f"{instance['name']}: {error}. {_ADVICE}") from None
    return {key: limit for key, limit in limits.items() if limit or key != "evaluations"}


def _problem(one: dict[str, Any], instance: Instance) -> Problem:
    kind, problem = one["reference_kind"], Problem(one["name"], instance, one["best_known"])
    known = {"proven_optimal": kind == "optimum", "is_listed": kind == "listed"}
    return replace(problem, is_record=one["is_record"], **known)


def _other_target(instance: dict[str, Any], *two: tuple[Cost | None, Source]) -> InputError:
    (theirs, other), (ours, source) = two
    stops = [f"at {target}" if target is not None else "at no cost" for target in (ours, theirs)]
    text = (
        f"{source.folder}: its starts on {instance['name']} stop {stops[0]}, and those of "
        f"{other.folder} {stops[1]}"
    )
    figures = [one.figures.get(instance["checksum"], ()) for one in (source, other)]
    if () in figures or figures[0] == figures[1]:
        return Clash(f"{text}. {_ADVICE}")
    return InputError(
        f"{text}: they were begun with different catalogues. To add to an older folder, run the "
        "shards with --merged and that folder. To compare the two, use `qap report`."
    )
