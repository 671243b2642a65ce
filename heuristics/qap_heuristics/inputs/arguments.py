"""The arguments of `solve` that state the problem, checked and counted from 0."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms import MAX_SIZE
from qap_heuristics.inputs.labelled import is_frame, labels_of, square
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.names import Assignment, Names


class Lookup:
    """Finds facilities and locations, and keeps a note of each number that could mean two."""

    def __init__(self, by: str | None) -> None:
        if by not in (None, "name", "position"):
            raise ValueError(f"by must be 'name' or 'position', not {by!r}")
        self.by, self.doubts = by, list[str]()

    def places(self, names: Names, given: Sequence[Any], where: str, by: str | None) -> list[int]:
        """Without `by`, numbers that could all be positions are, except for a graph's nodes."""
        numbers = [one for one in given if _is_position(one, names)]
        if (reading := by or self.by) is None:
            reading = "position" if len(numbers) == len(given) and not names.from_graph else "name"
            self.doubt(names, numbers, where, reading)
        found = []
        for one in given:
            if isinstance(one, Integral) and (reading == "position" or names.labels is None):
                if not _is_position(one, names):
                    raise ValueError(
                        f"{where} {names.role} {one!r} is not one of 0 to {names.count - 1}"
                    )
                found.append(int(one))
            else:
                found += names.places([one], where)
        return found

    def doubt(self, names: Names, given: Sequence[Any], where: str, reading: str) -> None:
        numbers = (int(one) for one in given if names.labels and _is_position(one, names))
        if (one := next((k for k in numbers if names.find(k) not in (None, k)), None)) is not None:
            meant = names[one if reading == "position" else names.places([one], where)[0]]
            self.doubts.append(
                f"{where}: the {names.role} {one} could be a name or a position. It is read as a "
                f"{reading}, which is the {names.role} named {meant!r}. Settle it with by='name' "
                "or by='position'"
            )


def model_of(
    flow: Any,
    distance: Any,
    lookup: Lookup,
    *,
    linear: Any,
    maximize: bool,
    pinned: Any,
    start: Any,
) -> Model:
    flows, facilities = square("flow", "facility", flow)
    distances, locations = square("distance", "location", distance)
    if facilities.count > locations.count and not maximize:
        raise ValueError(
            f"flow has {facilities.count:,} facilities, but distance has only {locations.count:,} "
            "locations: each needs one of its own. Only with maximize=True may some stay unmatched."
        )
    model = Model(flows, distances, facilities, locations, bool(maximize))
    if linear is not None:
        model = _with_linear(model, linear)
    if pinned:
        by = "name" if isinstance(pinned, Assignment) else None
        model = replace(model, pins=_pairs(model, pinned, "pinned", lookup, by))
    if start is not None:
        model = replace(model, start=_start(model, start, lookup))
    return replace(model, notes=(*model.notes, *lookup.doubts)) if lookup.doubts else model


def _with_linear(model: Model, given: Any) -> Model:
    """An infinite cost forbids the pair. A DataFrame goes by its names, and may leave some out."""
    if max(model.shape) > MAX_SIZE:
        raise ValueError(f"a linear term is taken only up to n = {MAX_SIZE:,}")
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
    if values.dtype.kind != "f" or not (forbidden := values == model.sign * np.inf).any():
        return replace(model, linear=values, notes=notes)
    return replace(model, linear=np.where(forbidden, 0, values), forbidden=forbidden, notes=notes)


def _pairs(
    model: Model, given: Mapping[Any, Any], where: str, lookup: Lookup, by: str | None
) -> dict[int, int]:
    placed = {name: place for name, place in given.items() if place is not None}
    facilities = lookup.places(model.facilities, list(placed), where, by)
    locations = lookup.places(model.locations, list(placed.values()), where, by)
    for names, places in (model.facilities, facilities), (model.locations, locations):
        if (counts := np.bincount(places, minlength=1)).max() > 1:
            raise ValueError(
                f"{where}: the {names.role} {names[int(counts.argmax())]!r} comes twice"
            )
    return dict(zip(facilities, locations, strict=True))


def _start(model: Model, start: Any, lookup: Lookup) -> Layout:
    """A mapping goes by name and a sequence by position, unless `by` or its entries say else."""
    (m, k), n, places = model.shape, max(model.shape), model.locations
    if isinstance(start, Mapping):
        by = "name" if isinstance(start, Assignment) else lookup.by
        if by is None:
            lookup.doubt(model.facilities, list(start), "start", "name")
            lookup.doubt(places, list(start.values()), "start", "name")
        placed, layout = _pairs(model, start, "start", lookup, by or "name"), np.full(m, -1)
        if len(placed) < min(m, k):
            raise ValueError(f"start places {len(placed):,} facilities, and not {min(m, k):,}")
        layout[list(placed)] = list(placed.values())
        return layout
    given = np.asarray(start)
    fits = given.shape in ((m,), (n,))
    by_position = (
        fits and given.dtype.kind in "iuf" and np.isin(given, np.arange(-(m > k), n)).all()
    )
    by_name = fits and places.labels and all(places.find(one) is not None for one in start)
    if by_name and (lookup.by == "name" or (not by_position and lookup.by is None)):
        given = np.array([places.find(one) for one in start])
    elif by_name and by_position and lookup.by is None:
        lookup.doubt(places, given.tolist(), "start", "position")
    elif not by_position or (lookup.by == "name" and places.labels):
        what = "the name of a location" if lookup.by == "name" else f"a location from 0 to {n - 1}"
        raise ValueError(
            f"start needs {what} for each of the {m:,} facilities, or a mapping by name"
        )
    if len(np.unique(given[given >= 0])) < max(int((given >= 0).sum()), min(m, k)):
        raise ValueError("start puts two facilities at one location, or leaves out too many")
    return model.layout(given.astype(np.int64))


def _is_position(one: Any, names: Names) -> bool:
    return isinstance(one, Integral) and 0 <= int(one) < names.count
