"""A problem from its flows, and from distances that are read, computed or given by sites."""

from dataclasses import replace

import numpy as np

from qap_heuristics import forms
from qap_heuristics.distances import Distances, Grid, Sites
from qap_heuristics.instance import Instance, Matrix
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.names import Names
from qap_runner.errors import InputError
from qap_runner.formats.matrices.reader import Reader
from qap_runner.instances.catalogue import identify
from qap_runner.instances.problem import Problem


def from_matrices(
    reader: Reader, where: str | Distances, metric: str = "manhattan", maximize: bool = False
) -> Problem:
    """`where` is the role to read, distance or sites, or else the distances themselves."""
    flows = reader.read("flow")
    places = reader.read(where) if isinstance(where, str) else None
    source = places.source if places else f"the {type(where).__name__.lower()}"
    notes = (*flows.notes, *(places.notes if places else ()))
    try:
        distance: forms.Form = places.values if places else where
        distance = Sites(distance, metric) if where == "sites" else distance
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    m, k = forms.size(flows.values), forms.size(distance)
    if m > k and not maximize:
        raise InputError(
            f"{flows.source} has {m:,} facilities ({m} x {m}), but {source} has only "
            f"{k:,} locations: each facility needs a location of its own"
        )
    if m != k:
        rest = f"{k - m:,} will stay empty" if m < k else f"{m - k:,} will stay unmatched"
        notes += (f"{m:,} facilities and {k:,} locations: {rest}",)
    both = f"{flows.source} and {source}"
    try:
        sides = (
            Names("facility", m, flows.names),
            Names("location", k, places.names if places else None),
        )
        matrices = forms.checked("flow", flows.values), forms.checked("distance", distance)
    except ValueError as error:
        raise InputError(f"{both}: {error}") from None
    problem = Problem("", Instance([[0]], [[0]])).restated(Model(*matrices, *sides), both)
    if known := identify(problem.instance):
        problem = known.problem(problem.instance).restated(problem.model, both)
    return replace(
        problem,
        name=flows.path.stem,
        source=str(flows.path),
        notes=tuple(dict.fromkeys(notes)),
        coordinates=_coordinates(distance),
        mirrored=flows.mirrored,
    )


def _coordinates(distance: forms.Form) -> Matrix | None:
    if isinstance(distance, Grid):
        sides = [side for side in distance.shape if side > 1] or [1]
        return np.column_stack(np.unravel_index(np.arange(distance.n), sides)[::-1])
    return distance.points if isinstance(distance, Sites) else None
