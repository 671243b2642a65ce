"""Capacities, sizes, the price and the limit of moves, and further terms, added to a model."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms import Form, Matrix
from qap_heuristics.inputs.labelled import labels_of
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.names import Names


def with_capacities(model: Model, capacity: Any, sizes: Any) -> Model:
    if capacity is None:
        raise ValueError("sizes need a capacity, which says how much each location holds")
    capacities, _ = amounts("capacity", capacity, model.locations)
    each, notes = amounts("sizes", 1 if sizes is None else sizes, model.facilities, missing=1)
    return replace(model, capacities=capacities, sizes=each, notes=model.notes + notes)


def with_moves(model: Model, max_moves: Any, move_cost: Any) -> Model:
    if model.start is None:
        raise ValueError("a limit on moves and a price for them need a start: today's layout")
    if max_moves is not None and not (isinstance(max_moves, Integral) and int(max_moves) >= 0):
        raise ValueError(f"max_moves must be a whole number of at least 0, not {max_moves!r:.60}")
    model = replace(model, max_moves=None if max_moves is None else int(max_moves))
    if move_cost is None:
        return model
    prices, notes = amounts("move_cost", move_cost, model.facilities, missing=0)
    return replace(model, move_cost=prices, notes=model.notes + notes)


def amounts(
    where: str, given: Any, names: Names, missing: int | None = None
) -> tuple[Matrix, tuple[str, ...]]:
    """From one number for all, one for each, or a mapping by name; with a note on those missing."""
    notes: tuple[str, ...] = ()
    if hasattr(given, "to_dict") and hasattr(given, "index") and labels_of(given.index):
        names.places(given.index.tolist(), where)  # Refuses a name that comes twice.
        given = given.to_dict()
    if isinstance(given, Mapping):
        listed = dict(zip(names.places(list(given), where), given.values(), strict=True))
        if absent := [place for place in range(names.count) if place not in listed]:
            if missing is None:
                raise ValueError(f"{where}: nothing is given for {names.listed(absent)}")
            notes = (f"{where}: nothing is given for {names.listed(absent)}, so it is {missing}",)
        given = [listed.get(place, missing) for place in range(names.count)]
    try:
        values = np.array(given, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{where} must be numbers, not {given!r:.60}") from None
    if values.shape not in ((), (names.count,)):
        raise ValueError(
            f"{where} needs one number, or one for each {names.role} ({names.count:,}), "
            f"but has {values.size:,}"
        )
    each = np.broadcast_to(values, names.count)
    for bad in np.flatnonzero(~((each >= 0) & (each < 1e15))).tolist():
        whose = f" for {names[bad]!r}" * values.ndim
        raise ValueError(f"{where} must be from 0 to 1e15, and is {each[bad]:.10g}{whose}")
    return each.astype(np.int64 if (each == np.rint(each)).all() else np.float64), notes


def with_term(
    model: Model, flow: tuple[Form, Names], distance: tuple[Form, Names], where: tuple[str, str]
) -> Model:
    """Each matrix comes with its own names, and is put into the model's order by them."""
    flows, flow_notes = _aligned(*flow, model.facilities, where[0])
    distances, distance_notes = _aligned(*distance, model.locations, where[1])
    notes = (*model.notes, *flow_notes, *distance_notes)
    return replace(model, terms=(*model.terms, (flows, distances)), notes=notes)


def _aligned(form: Form, own: Names, names: Names, where: str) -> tuple[Form, list[str]]:
    """A matrix with names may leave some out, as a list of pairs does."""
    labels = own.labels or ()
    if not labels or (not names.labels and any(names.find(one) is None for one in labels)):
        if own.count != names.count:
            raise ValueError(f"{where} has {own.count:,} rows, and the first term {names.count:,}")
        unnamed = bool(labels) != bool(names.labels) and not isinstance(form, forms.Distances)
        return form, [f"{where}: its rows are taken in the order of the first term's"] * unnamed
    places = np.array(names.places(labels, where))
    if forms.is_sparse(form):
        i, j = form.tocoo().coords
        spread = type(form)((form.data, (places[i], places[j])), shape=(names.count,) * 2)
    else:
        spread = np.zeros((names.count,) * 2, form.dtype)
        spread[np.ix_(places, places)] = form
    absent = np.setdiff1d(np.arange(names.count), places).tolist()
    return spread, [f"{where}: it has 0 for {names.listed(absent)}"] if absent else []
