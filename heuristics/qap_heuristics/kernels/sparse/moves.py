"""A placement under change: the deltas of swaps, and the record of the best one met.

A *level* is the Block of `placement/level.py`. Facility `v` is at location `place[v]`, whose code
is `at[v]`, and is joined to `other[k]` by `weight[k]`, for `k` from `first[v]` to `first[v + 1]`.
"""

from collections.abc import Callable

from qap_heuristics.instance import Cost
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.sparse import metric as metrics
from qap_heuristics.kernels.sparse.hints import as_entry, inlined, opaque, wide
from qap_heuristics.kernels.sparse.metric import distance, listed_entry


def _swap_by(apart: Callable[[Block, int, int], Cost]) -> Callable[[Block, int, int], Cost]:
    """The delta for one kind of metric, so that no loop over edges has to ask for the kind."""

    @inlined
    def change(level: Block, v: int, u: int) -> Cost:
        metric, at, other, weight = level.metric, level.at, level.other, level.weight
        a, b, total = at[v], at[u], as_entry(weight, 0)
        k, last = wide(level.first[v]), wide(level.first[v + 1])
        # v joins u, and then u leaves: the edge between the two needs no case of its own.
        while k < last:
            end = at[other[k]]
            total += weight[k] * (apart(metric, b, end) - apart(metric, a, end))
            k = opaque(k + 1)
        at[v], k, last = b, wide(level.first[u]), wide(level.first[u + 1])
        while k < last:
            end = at[other[k]]
            total += weight[k] * (apart(metric, a, end) - apart(metric, b, end))
            k = opaque(k + 1)
        at[v] = a
        return total

    return change


_on_line, _on_plane = _swap_by(metrics.on_line), _swap_by(metrics.on_plane)
_in_cube, _in_tree = _swap_by(metrics.in_cube), _swap_by(metrics.in_tree)
_in_table, _among_points = _swap_by(metrics.in_table), _swap_by(metrics.among_points)


@helper
def _load(level: Block, v: int, code: int) -> Cost:
    """What the edges of `v` would cost at `code`, out and back, in any metric."""
    total = as_entry(level.weight, 0)
    for k in range(level.first[v], level.first[v + 1]):
        end = level.at[level.other[k]]
        total += level.weight[k] * distance(level.metric, code, end)
        if level.directed:
            total += level.back[k] * distance(level.metric, end, code)
    return total


@helper
def _in_general(level: Block, v: int, u: int) -> Cost:
    a, b = level.at[v], level.at[u]
    total = _load(level, v, b) - _load(level, v, a)
    level.at[v] = b
    total += _load(level, u, a) - _load(level, u, b)
    level.at[v] = a
    return total


@helper
def linear_cost(level: Block, v: int, location: int) -> Cost:
    cost = level.linear[level.linear_row[v] + level.linear_column[location]]
    if level.has_listed:
        i, a = wide(level.facility_name[v]), wide(level.location_name[location])
        cost += listed_entry(level.listed_first, level.listed_other, level.listed_values, i, a)
    return cost


@helper
def _own_cost(level: Block, v: int, location: int) -> Cost:
    """The diagonals and the linear term. On a relaxed level a forbidden pair has only a price."""
    cost = linear_cost(level, v, location)
    if level.is_relaxed:
        worst = level.worst[level.facility_name[v]]
        cost = min(cost, worst + as_entry(level.weight, level.walk.price))
    return cost + level.own_flow[v] * level.own_distance[location]


@inlined
def delta(level: Block, v: int, u: int) -> Cost:
    """What swapping two different facilities adds to the cost."""
    kind = level.metric.kind
    if kind == metrics.LINE:
        change = _on_line(level, v, u)
    elif kind == metrics.PLANE:
        change = _on_plane(level, v, u)
    elif kind == metrics.CUBE:
        change = _in_cube(level, v, u)
    elif kind == metrics.TREE:
        change = _in_tree(level, v, u)
    elif kind == metrics.POINTS:
        change = _among_points(level, v, u)
    elif kind == metrics.TABLE and not level.directed:
        change = _in_table(level, v, u)
    else:
        change = _in_general(level, v, u)
    if level.has_own_costs:
        a, b = level.place[v], level.place[u]
        change += _own_cost(level, v, b) - _own_cost(level, v, a)
        change += _own_cost(level, u, a) - _own_cost(level, u, b)
    return change


@helper
def _note_moved(walk: Block, v: int) -> None:
    walk.moved[walk.moved_count] = v
    walk.moved_count += 1 - walk.has_moved[v]
    walk.has_moved[v] = 1


@helper
def _keep(level: Block) -> None:
    """Keep a new best placement, by copying only the facilities that moved since the last."""
    walk, progress = level.walk, level.progress
    progress.best_cost, progress.best_iteration = walk.cost, progress.iterations
    for k in range(walk.moved_count):
        v = walk.moved[k]
        walk.has_moved[v] = 0
        facility, location = level.facility_name[v], level.location_name[level.place[v]]
        if level.exchanged:
            facility, location = location, facility
        progress.best[facility] = location
    walk.moved_count = 0


@inlined
def _offer(level: Block) -> None:
    if level.walk.cost < level.progress.best_cost - level.walk.noise:
        _keep(level)


@inlined
def swap(level: Block, v: int, u: int, change: Cost) -> None:
    place, at, walk = level.place, level.at, level.walk
    place[v], place[u] = place[u], place[v]
    at[v], at[u] = at[u], at[v]
    level.holder[place[v]], level.holder[place[u]] = v, u
    walk.cost += change
    if level.is_finest:
        _note_moved(walk, v)
        _note_moved(walk, u)
        _offer(level)


@compiled
def settle(level: Block) -> None:
    """Work out all that follows from a new `place`."""
    walk, total = level.walk, level.offset
    for v in range(level.n):
        level.holder[level.place[v]], level.at[v] = v, level.codes[level.place[v]]
        _note_moved(walk, v)
    for v in range(level.n):
        for k in range(level.first[v], level.first[v + 1]):
            if level.directed or level.other[k] < v:
                apart = distance(level.metric, level.at[v], level.at[level.other[k]])
                total += level.weight[k] * apart
        if level.has_own_costs:
            total += _own_cost(level, v, level.place[v])
    walk.cost = total
    walk.noise = as_entry(level.weight, level.rounding * abs(total))
    if level.is_finest:
        _offer(level)
