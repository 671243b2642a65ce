"""A problem from its flows, and from distances that are read, computed or given by sites."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.distances import Distances, Grid, Sites
from qap_heuristics.instance import Matrix
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.names import Names
from qap_runner.errors import InputError, as_input_error
from qap_runner.formats.matrices.reader import NamedMatrix, Reader
from qap_runner.instances.catalogue import identify
from qap_runner.instances.problem import NO_INSTANCE, Problem


def from_matrices(
    reader: Reader, where: str | Distances, fields: Mapping[str, Any] | None = None
) -> Problem:
    """`where` is the role to read, distance or sites, or else the distances themselves.

    With a capacity in `fields`, the problem has no instance until `with_capacities` gives it one.
    """
    flows, fields = reader.read("flow"), fields or {}
    places = reader.read(where) if isinstance(where, str) else None
    source = places.source if places else f"the {type(where).__name__.lower()}"
    notes = (*flows.notes, *(places.notes if places else ()))
    distance: forms.Form = places.values if places else where
    if places and where == "sites":
        distance = _sites(places, fields)
    m, k, both = forms.size(flows.values), forms.size(distance), f"{flows.source} and {source}"
    if m != k and "capacity" not in fields:
        if m > k and not fields.get("maximize"):
            raise InputError(
                f"{flows.source} has {m:,} facilities ({m} x {m}), but {source} has only {k:,} "
                "locations: each facility needs a location of its own, unless --capacity is given"
            )
        rest = f"{k - m:,} will stay empty" if m < k else f"{m - k:,} will stay unmatched"
        notes += (f"{m:,} facilities and {k:,} locations: {rest}",)
    with as_input_error(both):
        sides = (
            Names("facility", m, flows.names),
            Names("location", k, places.names if places else None),
        )
        model = Model(
            forms.checked("flow", flows.values), forms.checked("distance", distance), *sides
        )
    problem = Problem("", NO_INSTANCE, stated=model)
    if "capacity" not in fields:
        problem = problem.restated(model, both)
        if known := identify(problem.instance):
            problem = known.problem(problem.instance).restated(model, both)
    problem = replace(
        problem,
        name=flows.path.stem,
        source=str(flows.path),
        notes=tuple(dict.fromkeys(notes)),
        coordinates=_grid_points(distance) if isinstance(distance, Grid) else None,
        mirrored=flows.mirrored,
    )
    if "sites" not in fields:
        return problem
    if places and where == "sites":
        return replace(_placed(problem, places, np.arange(k)), lifts=distance.lifts)
    return _beside_distances(problem, reader.read("sites"))


def _sites(sites: NamedMatrix, fields: Mapping[str, Any]) -> Sites:
    options = {key: fields.get(key) for key in ("floor_cost", "lifts")}
    count = 0 if sites.floors is None else len(np.unique(sites.floors))
    if count > 1 and "floor_cost" not in fields:
        raise InputError(
            f"{sites.source}: the sites are on {count:,} floors. Give the distance that going up "
            "or down one floor counts as, with --floor-cost (`floor_cost:` in a config)"
        )
    if not count and "floor_cost" in fields:
        raise InputError(f"{sites.source}: --floor-cost and --lift need a column headed floor")
    with as_input_error(sites.source):
        more: dict[str, Any] = {"floors": sites.floors, **options} if count > 1 else {}
        return Sites(sites.values, fields.get("metric", "manhattan"), **more)


def _beside_distances(problem: Problem, sites: NamedMatrix) -> Problem:
    """Sites that serve for the picture and for zones. Nameless locations take their names."""
    locations, k = problem.model.locations, len(sites.values)
    if k != locations.count:
        raise InputError(
            f"{sites.source}: it has {k:,} sites, and the distances have {locations.count:,}"
        )
    order, note = np.arange(k), "the sites are for the picture: they do not change the distances"
    with as_input_error():
        if sites.names and locations.labels:
            order = np.argsort(locations.places(sites.names, sites.source))
        elif sites.names:
            model = replace(problem.model, locations=Names("location", k, sites.names))
            problem = replace(problem, stated=model, locations=sites.names)
    if not (sites.names and locations.labels):
        note += ", and are taken in their order"
    notes = (*problem.notes, *sites.notes, f"{sites.source}: {note}")
    return _placed(replace(problem, notes=notes), sites, order)


def _placed(problem: Problem, sites: NamedMatrix, order: Matrix) -> Problem:
    """`order` has the row of `sites` for each location."""
    zones: dict[str, list[int]] = {}
    for location, row in enumerate(order.tolist() if sites.zones else ()):
        if sites.zones and sites.zones[row]:
            zones.setdefault(sites.zones[row], []).append(location)
    floors = None if sites.floors is None else sites.floors[order]
    with as_input_error(sites.source):
        points = Sites(sites.values).points[order]
    return replace(problem, coordinates=points, floors=floors, zones=zones)


def _grid_points(grid: Grid) -> Matrix:
    sides = [side for side in grid.shape if side > 1] or [1]
    return np.column_stack(np.unravel_index(np.arange(grid.n), sides)[::-1])
