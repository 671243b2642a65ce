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
    facilities: tuple[str, ...] | None = field(repr=False)
    locations: tuple[str, ...] | None = field(repr=False)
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
    arguments = {
        "flow": Labelled(model.flow, problem.facilities),
        "distance": Labelled(model.distance, problem.locations),
        "linear": linear,
        "maximize": model.maximize,
    }
    names = problem.facilities, problem.locations
    facts = model.flow, model.distance, linear, model.maximize, *names
    return Reading(*facts, problem.understood, problem.notes, arguments)


def _linear(model: Model) -> Any:
    if model.linear is None or model.forbidden is None:
        return model.linear
    if forms.is_sparse(model.forbidden):
        return model.linear + model.forbidden * (model.sign * np.inf)
    return np.where(model.forbidden, model.sign * np.inf, model.linear)
