"""A problem from files, as the arguments of `qap_heuristics.solve`."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.inputs.labelled import Labelled
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.rules import PairRule
from qap_runner.instances.selection import resolve_one


@dataclass(frozen=True, eq=False)
class Reading(Mapping[str, Any]):
    """What `qap_runner.read` gives. `solve(**reading)` solves it, and answers by its names.

    flow, distance: NumPy arrays, SciPy's sparse arrays, or distances such as a `Grid` or `Sites`.
    linear: the fixed costs, infinite for a forbidden pair; or None.
    facilities, locations: the names of the rows, or None if the files have none.
    understood: the line that `qap solve` prints.
    notes: all that was assumed or left out.
    """

    flow: Any = field(repr=False)
    distance: Any = field(repr=False)
    linear: Any = field(repr=False)
    maximize: bool = field(repr=False)
    facilities: tuple[Any, ...] | None = field(repr=False)
    locations: tuple[Any, ...] | None = field(repr=False)
    understood: str
    notes: tuple[str, ...]
    _arguments: dict[str, Any] = field(repr=False)

    def __getitem__(self, key: str) -> Any:
        return self._arguments[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arguments)

    def __len__(self) -> int:
        return len(self._arguments)


def read_problem(entry: Mapping[str, Any]) -> Reading:
    """`entry` has the keys of an entry of `instances`, with paths from the working folder."""
    given = {
        key: os.fspath(value) if isinstance(value, os.PathLike) else value
        for key, value in entry.items()
        if value is not None
    }
    problem = resolve_one(given, Path(), lambda text: None)
    model, linear = problem.model, _linear(problem.model)
    sides, (rules, zones) = (model.facilities.labels, model.locations.labels), rules_by_name(model)
    arguments = {
        "flow": Labelled(model.flow, sides[0]),
        "distance": Labelled(model.distance, sides[1]),
        "linear": linear,
        "maximize": model.maximize or None,
        "terms": list(model.terms) or None,
        "capacity": model.capacities,
        "sizes": model.sizes,
        "rules": rules or None,
        "zones": zones or None,
    }
    # What the files do not state is left out, so that the caller can add it.
    stated = {key: value for key, value in arguments.items() if value is not None}
    facts = model.flow, model.distance, linear, model.maximize, *sides
    return Reading(*facts, problem.understood, problem.notes, stated)


def rules_by_name(model: Model) -> tuple[list[tuple[Any, ...]], dict[str, list[Any]]]:
    """The rules as `solve` takes them, and a zone for each set of several locations in them."""
    rules: list[tuple[Any, ...]] = []
    zones: dict[frozenset[int], str] = {}
    for rule in model.rules:
        if isinstance(rule, PairRule):
            rest = [model.facilities[rule.b], *[rule.value] * (rule.kind in ("within", "beyond"))]
        elif len(rule.places) == 1:
            rest = [model.locations[min(rule.places)]]
        else:
            rest = [zones.setdefault(rule.places, f"set of locations {len(zones) + 1}")]
        rules.append((rule.kind, model.facilities[rule.a], *rest))
    return rules, {name: [model.locations[k] for k in sorted(some)] for some, name in zones.items()}


def _linear(model: Model) -> Any:
    if model.linear is None or model.forbidden is None:
        return model.linear
    if forms.is_sparse(model.forbidden):
        return model.linear + model.forbidden * (model.sign * np.inf)
    return np.where(model.forbidden, model.sign * np.inf, model.linear)
