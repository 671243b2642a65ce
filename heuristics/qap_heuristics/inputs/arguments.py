"""The arguments of `solve` that state the problem, checked and counted from 0."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms import MAX_SIZE
from qap_heuristics.inputs.amounts import with_capacities, with_moves, with_term
from qap_heuristics.inputs.labelled import is_frame, labels_of, square
from qap_heuristics.inputs.lookup import Lookup, place_of
from qap_heuristics.inputs.node_types import with_types
from qap_heuristics.inputs.rules import with_rules
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.names import Assignment

_NOT_FINITE = "linear must be finite, but for inf (-inf when maximising), which forbids a pair"


def model_of(flow: Any, distance: Any, maximize: bool, lookup: Lookup, **given: Any) -> Model:
    """`given` has the other arguments of `solve` that state the problem, each perhaps None."""
    flows, facilities = square("flow", "facility", flow)
    distances, locations = square("distance", "location", distance)
    model = Model(flows, distances, facilities, locations, bool(maximize))
    if given["capacity"] is not None or given["sizes"] is not None:
        model = with_capacities(model, given["capacity"], given["sizes"])
    if model.unmatched and not maximize:
        raise ValueError(
            f"flow has {facilities.count:,} facilities, but distance has only {locations.count:,} "
            "locations: each needs one of its own, unless you give a capacity. Only with "
            "maximize=True may some stay unmatched."
        )
    if given.get("types") is not None:
        model = with_types(model, given["types"], (flow, distance))
    for k, term in enumerate(() if given["terms"] is None else given["terms"]):
        if not isinstance(term, tuple | list) or len(term) != 2:
            raise ValueError("terms must be a list of pairs, as in [(flow, distance)]")
        where = f"the flow of terms[{k}]", f"the distance of terms[{k}]"
        sides = square(where[0], "facility", term[0]), square(where[1], "location", term[1])
        model = with_term(model, *sides, where)
    if given["linear"] is not None:
        model = _with_linear(model, given["linear"])
    if given["rules"] is not None or given["zones"] is not None:
        model = with_rules(model, given["rules"], given["zones"], lookup)
    if given["pinned"]:
        model = replace(model, pins=_pairs(model, given["pinned"], "pinned", lookup))
    if given["start"] is not None:
        model = replace(model, start=_start(model, given["start"], lookup))
    if given["max_moves"] is not None or given["move_cost"] is not None:
        model = with_moves(model, given["max_moves"], given["move_cost"])
    return replace(model, notes=(*model.notes, *lookup.doubts)) if lookup.doubts else model


def _with_linear(model: Model, given: Any) -> Model:
    """An infinite cost forbids the pair. A DataFrame goes by its names, and may leave some out."""
    if max(model.shape) > MAX_SIZE and forms.is_sparse(given) and given.shape == model.shape:
        return with_sparse_linear(model, given)
    values, notes = given.toarray() if forms.is_sparse(given) else np.asarray(given), model.notes
    values = np.array(values.tolist()) if values.dtype.kind == "O" else values
    if values.dtype.kind not in "biuf":
        raise ValueError(f"linear must hold real numbers, not {values.dtype}")
    for axis, names in enumerate((model.facilities, model.locations) if is_frame(given) else ()):
        labels = labels_of(given.axes[axis])
        if labels and (names.labels or set(labels) == set(range(names.count))):
            places = names.places(labels, "linear")
            spread = np.zeros((names.count, values.shape[1 - axis]), values.dtype)
            spread[places] = values.swapaxes(0, axis)
            values = spread.swapaxes(0, axis)
            if absent := sorted(set(range(names.count)).difference(places)):
                notes += (f"linear: it has no costs for {names.listed(absent)}: they are 0",)
    if values.shape != model.shape:
        raise ValueError(
            f"linear needs a row for each facility and a column for each location, {model.shape}, "
            f"but has shape {values.shape}"
        )
    if max(model.shape) > MAX_SIZE:
        return with_sparse_linear(replace(model, notes=notes), values)
    if values.dtype.kind == "f" and (np.isnan(values) | (values == -model.sign * np.inf)).any():
        raise ValueError(_NOT_FINITE)
    if values.dtype.kind != "f" or not (forbidden := values == model.sign * np.inf).any():
        return replace(model, linear=values, notes=notes)
    return replace(model, linear=np.where(forbidden, 0, values), forbidden=forbidden, notes=notes)


def with_sparse_linear(model: Model, given: Any) -> Model:
    """For a model past `MAX_SIZE`."""
    from scipy.sparse import csr_array

    linear = csr_array(given).astype(np.float64 if forms.is_float(given) else np.int64)
    forbidden = linear == model.sign * np.inf
    linear.data[linear.data == model.sign * np.inf] = 0
    if not np.isfinite(linear.data).all():
        raise ValueError(_NOT_FINITE)
    return replace(model, linear=linear, forbidden=forbidden if forbidden.nnz else None)


def _pairs(
    model: Model, given: Any, where: str, lookup: Lookup, usual: str | None = None
) -> dict[int, int]:
    placed = {name: place for name, place in given.items() if place is not None}
    sides = []
    for names, written in (model.facilities, [*placed]), (model.locations, [*placed.values()]):
        is_own = isinstance(given, Assignment)
        reading = "name" if is_own else lookup.reading(names, written, where, usual)
        sides.append([place_of(names, one, reading, where) for one in written])
        may_repeat = names is model.locations and model.capacities is not None
        if not may_repeat and len(set(sides[-1])) < len(written):
            twice = names[int(np.bincount(sides[-1]).argmax())]
            raise ValueError(f"{where}: the {names.role} {twice!r} comes twice")
    return dict(zip(*sides, strict=True))


def _start(model: Model, start: Any, lookup: Lookup) -> Layout:
    """A mapping goes by name and a sequence by position, unless `by` or its entries say else."""
    (m, k), places, is_shared = model.shape, model.locations, model.capacities is not None
    n, needed = k + model.unmatched, m - model.unmatched
    if isinstance(start, Mapping):
        placed, layout = _pairs(model, start, "start", lookup, "name"), np.full(m, -1)
        if len(placed) < needed:
            raise ValueError(f"start places {len(placed):,} facilities, and not {needed:,}")
        layout[list(placed)] = list(placed.values())
        return layout
    if hasattr(start, "iloc") and model.facilities.labels and (labels := labels_of(start.index)):
        start = start.iloc[np.argsort(model.facilities.places(labels, "start"))]
    given, positions = np.asarray(start), np.arange(-bool(model.unmatched), n)
    fits = given.shape == (m,) or (given.shape == (n,) and not is_shared)
    could_count = fits and given.dtype.kind in "iuf" and np.isin(given, positions).all()
    could_name = fits and places.labels and all(places.find(one) is not None for one in start)
    reading = lookup.by if lookup.by and places.labels else "position" if could_count else "name"
    if could_count and could_name:
        lookup.reading(places, given.tolist(), "start", reading)
    if reading == "name" and could_name:
        given = np.array([places.find(one) for one in start])
    elif reading == "name" or not could_count:
        what = "the name of a location" if lookup.by == "name" else f"a location from 0 to {n - 1}"
        raise ValueError(
            f"start needs {what} for each of the {m:,} facilities, or a mapping by name"
        )
    layout, taken = model.layout(given.astype(np.int64)), given[given >= 0]
    if not is_shared and (len(np.unique(taken)) < len(taken) or (layout >= 0).sum() < needed):
        raise ValueError("start puts two facilities at one location, or leaves out too many")
    return layout
