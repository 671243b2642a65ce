"""A ring or a path as a round trip for the Lin-Kernighan search.

A path gets a further city for what lies beyond its ends, so a cost for being first or last is the
cost of an edge. That is all that one pin leaves of a ring. With symmetric costs there are two such
cities, which are partners.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.instance import Instance, Matrix, Permutation
from qap_heuristics.kernels.block import Block, constant
from qap_heuristics.kernels.ordering.lin_kernighan import DEPTH
from qap_heuristics.kernels.ordering.tour import CANDIDATES, choose_candidates
from qap_heuristics.kernels.progress import offer
from qap_heuristics.ordering.recognition import Sequence

_PROBES = 4
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Trip:
    """`table[i, j]` is the cost from city i to j, less amounts that every tour pays alike.

    items: how many of the cities are real.
    """

    table: Matrix
    directed: bool
    partner: Permutation
    items: int


@lru_cache(maxsize=1)
def step_costs(instance: Instance, sequence: Sequence) -> tuple[Matrix, bool]:
    """The cost of each item followed by each other, and whether the direction matters."""
    weights = sequence.weights(instance)
    if sequence.forward == sequence.backward:
        return sequence.forward * (weights + weights.T), False
    if np.array_equal(weights, weights.T):
        return (sequence.forward + sequence.backward) * weights, False
    table = sequence.forward * weights + sequence.backward * weights.T
    return table, not np.array_equal(table, table.T)


@lru_cache(maxsize=2)
def is_plain(instance: Instance, sequence: Sequence) -> bool:
    """Whether it is one ring or path, on which only the ends have costs of their own."""
    fixed = sequence.fixed_costs(instance)
    if fixed is None or sequence.links[-1]:
        return fixed is None and bool(sequence.links[:-1].all())
    noise = 0 if instance.is_integer else _ROUNDING * np.abs(fixed).max()
    return bool(sequence.links[:-1].all() and np.abs(fixed[:, 1:-1]).max() <= noise)


@lru_cache(maxsize=1)
def trip_of(instance: Instance, sequence: Sequence) -> Trip:
    """Of a chain that is not plain, it is the ring through all items."""
    n, (table, directed), plain = (
        instance.n,
        step_costs(instance, sequence),
        is_plain(instance, sequence),
    )
    added = 0 if sequence.links[-1] or not plain else 1 if directed else 2
    table = np.pad(table, (0, added))
    if added and (fixed := sequence.fixed_costs(instance)) is not None:
        table[-1, :n], table[:n, n] = fixed[:, 0], fixed[:, -1]
        if not directed:
            table[:n, -1], table[n, :n] = fixed[:, 0], fixed[:, -1]
    _level(table, n, directed)
    partner = np.arange(2 * len(table)) ^ 1 if directed else np.full(len(table), -1)
    if added == 2:
        partner[n:] = n + 1, n
    table.flags.writeable = False
    return Trip(table, directed, partner, n)


def _level(table: Matrix, n: int, directed: bool) -> None:
    """Take from each row and column what makes all of it dear, so that cheap means near.

    A tour pays such tolls whatever its order, but they mislead the choice of candidates.
    """
    body, far = table[:n, :n], 4 * np.abs(table).max() + 1
    np.fill_diagonal(body, 0)
    guess = body.mean(axis=0) if directed else _least_detours(body, far) / 2
    np.fill_diagonal(body, far)
    options = [np.zeros(n, table.dtype), guess.astype(table.dtype)]
    # The better tolls give the higher bound, in which each city leaves by its cheapest edge.
    tolls = max(options, key=lambda tolls: _row_minima(body, tolls).sum() + tolls.sum())
    table[:, :n] -= tolls
    table[:n] -= (body.min(axis=1) if directed else tolls)[:, None]
    if directed:
        table[:, :n] -= body.min(axis=0)
    else:
        table -= body.min()
    usual = np.median(body.min(axis=1)).astype(table.dtype)
    for city in range(n, len(table)):
        table[city, :n] += usual - table[city, :n].min()
        table[:n, city] += usual - table[:n, city].min()


def _row_minima(body: Matrix, less: Matrix) -> Matrix:
    return np.concatenate([(body[block] - less).min(axis=1) for block in forms.blocks(len(body))])


def _least_detours(body: Matrix, far: Any) -> Matrix:
    """For each city, the least that it adds to a way from one of a few cities to any other.

    In a metric that is about 0, so it is twice the city's toll.
    """
    n, least = len(body), np.full(len(body), far)
    np.fill_diagonal(body, far)
    for city in np.arange(_PROBES) * n // _PROBES:
        direct = body[city].copy()
        direct[city] = -far
        least = np.minimum(least, body[city] + _row_minima(body, direct))
    return least


def new_search(
    instance: Instance, sequence: Sequence, progress: Block, start: Permutation | None
) -> Block:
    """For `lin_kernighan.advance`. It begins at `start`, or with the nearest-neighbour tour."""
    trip, n = trip_of(instance, sequence), instance.n
    items = _nearest_first(trip.table[:n, :n]) if start is None else sequence.items(start)
    cities = np.append(items, np.arange(n, len(trip.table)))
    nodes = (2 * cities[:, None] + [0, 1]).ravel() if trip.directed else cities
    tour, size = _new_tour(trip, nodes, progress), len(nodes)
    candidates = candidates_of(trip)
    u, v = np.arange(size)[:, None], np.maximum(candidates, 0)
    if trip.directed:
        u, v = np.where(u & 1, u, v) >> 1, np.where(u & 1, v, u) >> 1
    costs = trip.table[u, v]
    permutation = sequence.permutation(items)
    cost = instance.cost(permutation)
    offer(progress, permutation, cost)
    progress.work += 4 * size * size
    return Block(
        tour=tour,
        candidates=constant(candidates),
        candidate_costs=constant(costs),
        cost=cost,
        least_gain=0
        if instance.is_integer
        else _ROUNDING * (abs(cost) + float(np.abs(costs).max())),
        awake=nodes.copy(),
        is_awake=np.ones(size, np.uint8),
        waiting=size,
        added=np.zeros(4 * DEPTH, np.int64),
        cuts=np.zeros(4, np.int64),
        saved_nodes=tour.nodes.copy(),
        saved_index=tour.index.copy(),
        stalled=0,
        patience=n,
        places=constant(sequence.places),
        exchanged=sequence.exchanged,
        permutation=permutation,
    )


def _new_tour(trip: Trip, nodes: Matrix, progress: Block) -> Block:
    return Block(
        progress=progress,
        table=trip.table,
        cities=len(trip.table),
        directed=trip.directed,
        size=len(nodes),
        partner=constant(trip.partner),
        nodes=nodes.copy(),
        index=np.argsort(nodes),
        log=np.zeros(6 * DEPTH, np.int64),
        logged=0,
    )


@lru_cache(maxsize=1)
def candidates_of(trip: Trip) -> Matrix:
    """For each node a row of others, filled up with -1."""
    size = len(trip.partner)
    # The added cities may be equally near to all, and must not become the hub of the tree.
    is_added = np.arange(size) >> trip.directed >= trip.items
    tree = Block(
        table=trip.table,
        cities=len(trip.table),
        directed=trip.directed,
        size=size,
        partner=constant(trip.partner),
        surcharge=is_added * float(trip.table[0, 1:].max()),
        joined=np.arange(size),
        parent=np.zeros(size, np.int64),
        link=np.full(size, np.inf),
        longest=np.zeros(size),
        seen=np.full(size, -1),
        alphas=np.zeros(CANDIDATES),
        costs=np.zeros(CANDIDATES),
        chosen=np.zeros((size, CANDIDATES), np.int64),
    )
    choose_candidates(tree)
    chosen: Matrix = tree.chosen
    return chosen


def _nearest_first(table: Matrix) -> Permutation:
    order, closed = np.zeros(len(table), np.int64), np.zeros(len(table))
    for stop in range(1, len(table)):
        closed[order[stop - 1]] = np.inf
        order[stop] = (table[order[stop - 1]] + closed).argmin()
    return order
