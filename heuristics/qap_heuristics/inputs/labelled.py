"""Matrices with the names that came with them. Neither pandas nor NetworkX is imported."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms import Form
from qap_heuristics.pipeline.names import Names


@dataclass(frozen=True, eq=False)
class Labelled:
    """A matrix in any form with the names of its rows, which a DataFrame holds only if dense."""

    values: Any
    labels: tuple[Hashable, ...] | None


def square(name: str, role: str, given: Any) -> tuple[Form, Names]:
    """A DataFrame's columns are put in the order of its rows."""
    if isinstance(given, Labelled):
        form = forms.checked(name, given.values)
        return form, Names(role, forms.size(form), given.labels)
    if hasattr(given, "adjacency") and hasattr(given, "is_multigraph"):
        return _graph(name, role, given)
    if not is_frame(given):
        form = forms.checked(name, given)
        return form, Names(role, forms.size(form))
    values = forms.checked(name, given.to_numpy())
    rows, columns = labels_of(given.index), labels_of(given.columns)
    if rows is None and columns is not None and set(columns) == set(range(len(values))):
        rows = tuple(range(len(values)))
    if rows is None or columns is None:
        if rows is not None and set(rows) == set(range(len(values))):
            values = values[:, list(rows)]
        return values, Names(role, len(values), rows or columns)
    names = Names(role, len(values), rows)
    # Headings such as "from A" and "to A" share no name, and can only go by position.
    if any(names.find(column) is not None for column in columns):
        values = values[:, np.argsort(names.places(columns, f"{name}: a column has no row"))]
    return values, names


def is_frame(given: Any) -> bool:
    return all(hasattr(given, member) for member in ("index", "columns", "to_numpy"))


def labels_of(axis: Any) -> tuple[Hashable, ...] | None:
    """None for the numbering that pandas gives an axis without names."""
    labels = tuple(axis.tolist())
    return None if labels == tuple(range(len(labels))) else labels


def _graph(name: str, role: str, graph: Any) -> tuple[Form, Names]:
    """As NetworkX's adjacency matrix: `weight` or 1 for each edge, and parallel edges add up."""
    from scipy.sparse import coo_array

    places = {node: place for place, node in enumerate(graph)}
    edges = [
        (places[tail], places[head], data.get("weight", 1))
        for tail, heads in graph.adjacency()
        for head, one in heads.items()
        for data in (one.values() if graph.is_multigraph() else [one])
    ]
    tails, heads, weights = zip(*edges, strict=True) if edges else ((0,), (0,), (0,))
    if not places or np.array(weights).dtype.kind not in "biuf":
        raise ValueError(f"{name} must be a graph with nodes, whose weights are numbers")
    matrix = coo_array((np.array(weights) + 0, (tails, heads)), shape=(len(places),) * 2)
    return forms.checked(name, matrix), Names(role, len(places), tuple(places), from_graph=True)
