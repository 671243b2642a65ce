"""The plain QAP that is nearest to a model: one flow, one distance, one facility to a location.

A location with a capacity becomes that many seats, and the price of moving a linear cost.
"""

from dataclasses import replace

import numpy as np

from qap_heuristics import forms
from qap_heuristics.constrained.problem import LOAD_TOLERANCE
from qap_heuristics.distances import MAX_SPARSE_SIZE, Grid, Sites, Tree
from qap_heuristics.forms import MAX_SIZE, Form
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.names import Names


def beyond_plain(model: Model) -> list[str]:
    """What the model has that a plain QAP cannot hold."""
    features = {
        "further terms": bool(model.terms),
        "unequal sizes": not has_equal_sizes(model),
        "rules on pairs of facilities": bool(model.pair_rules),
        "a limit on moves": model.max_moves is not None and model.max_moves < model.shape[0],
    }
    return [name for name, is_there in features.items() if is_there]


def has_equal_sizes(model: Model) -> bool:
    return model.sizes is None or not np.ptp(model.sizes)


def seats_of(model: Model) -> Layout:
    """How many facilities each location holds: of the mean size, if sizes differ."""
    (m, k), sizes = model.shape, model.sizes
    if model.capacities is None or sizes is None:
        return np.ones(k, np.int64)
    if not sizes.any():
        return np.full(k, m)
    if has_equal_sizes(model):
        seats = np.floor(model.capacities * (1 + LOAD_TOLERANCE) / sizes[0])
    else:
        pinned = np.bincount(list(model.pins.values()), minlength=k)
        seats = np.maximum(np.ceil(model.capacities / sizes.mean()), pinned)
    return np.asarray(np.minimum(seats, m), np.int64)


def nearest_plain(model: Model) -> tuple[Model, Layout | None]:
    """The plain model, and the location of each of its seats if there are capacities."""
    if model.move_cost is not None:
        model = replace(model, linear=_with_moving(model), move_cost=None)
    if model.terms or model.rules or model.max_moves is not None:
        model = replace(model, terms=(), rules=tuple(model.place_rules), max_moves=None)
    if model.capacities is None:
        return model, None
    seats = seats_of(model)
    if (n := int(seats.sum())) > MAX_SPARSE_SIZE:
        raise ValueError(f"the capacities make {n:,} places; the limit is {MAX_SPARSE_SIZE:,}")
    at = np.repeat(np.arange(len(seats)), seats)
    spread = {
        places: frozenset(np.flatnonzero(np.isin(at, list(places))).tolist())
        for places in {rule.places for rule in model.place_rules}
    }
    pinned = _seated(np.array(list(model.pins.values()), np.int64), seats)
    seated = replace(
        model,
        distance=_between_seats(model.distance, seats, at),
        locations=Names("place", n),
        linear=_by_seat(model.linear, at),
        forbidden=_by_seat(model.forbidden, at),
        pins=dict(zip(model.pins, pinned.tolist(), strict=True)),
        start=None if model.start is None else _seated(model.start, seats),
        rules=tuple(replace(rule, places=spread[rule.places]) for rule in model.place_rules),
        capacities=None,
        sizes=None,
    )
    return seated, at


def _with_moving(model: Model) -> Form:
    """Right up to a constant, where the costs are sparse or some facilities stay unmatched."""
    assert model.start is not None and model.move_cost is not None
    prices, start = model.sign * model.move_cost, model.start
    if max(model.shape) > MAX_SIZE:
        from scipy.sparse import csr_array

        if model.unmatched:
            raise ValueError(f"past n = {MAX_SIZE:,}, move_cost needs a location for each facility")
        moving = csr_array((-prices, (np.arange(len(start)), start)), shape=model.shape)
    else:
        moving = prices[:, None] * (start[:, None] != np.arange(model.shape[1]))
        if model.unmatched:  # Being unmatched has no linear cost.
            moving -= (prices * (start >= 0))[:, None]
    return moving if model.linear is None else model.linear + moving


def _by_seat(table: Form, at: Layout) -> Form:
    if table is None:
        return None
    if max(table.shape[0], len(at)) <= MAX_SIZE:
        return forms.rows(table, slice(None))[:, at]
    from scipy.sparse import csr_array

    return csr_array(table)[:, at]


def _seated(layout: Layout, seats: Layout) -> Layout:
    """Each facility on a seat of its location, or on any free one if that is full."""
    order = np.argsort(layout, kind="stable")
    rank = np.empty_like(layout)
    rank[order] = np.arange(len(layout)) - np.searchsorted(layout[order], layout[order])
    taken, fits = (np.cumsum(seats) - seats)[layout] + rank, rank < seats[layout]
    taken[~fits] = np.setdiff1d(np.arange(seats.sum()), taken[fits])[: np.count_nonzero(~fits)]
    return np.asarray(taken)


def _between_seats(distance: Form, seats: Layout, at: Layout) -> Form:
    """Computed distances stay computed, which the large sparse search needs."""
    if (seats == 1).all():
        return distance
    if isinstance(distance, Tree) and not np.ptp(seats):
        return Tree((*distance.sizes, int(seats[0])), (*distance.distances, 0))
    if isinstance(distance, Grid):
        return Sites(np.column_stack(np.unravel_index(at, distance.shape)))
    if isinstance(distance, Sites):
        return Sites(distance.points[at], distance.metric)
    if len(at) <= MAX_SIZE:
        return forms.rows(distance, at)[:, at]
    if forms.is_sparse(distance):
        return distance[at][:, at]
    raise ValueError(
        f"the capacities make {len(at):,} places. Past {MAX_SIZE:,}, the distances must be a grid, "
        "sites on one floor, or a tree with one capacity for all"
    )
