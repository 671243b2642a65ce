"""From the points that vertices wish for to a placement, in which each has a location.

The wishes are first smoothed: each moves towards the mean of its neighbours'. That shrinks the
graph, and irons out what the coarser level left rough. They are then spread over the locations.
"""

import math
from itertools import permutations, product

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.sparse.spreading import smooth, spread
from qap_heuristics.placement.graph import inverse
from qap_heuristics.placement.level import Level

_CANDIDATES = 16
_SWAP_ROUNDS = 32


def anchored(level: Level, wishes: Matrix, passes: int) -> Matrix:
    """Pinned vertices hold their neighbours, and spare ones keep their room among the others."""
    free = np.flatnonzero(level.pins < 0)
    smoothed = _smoothed(level, wishes, passes, level.movers)
    who, where = spread(smoothed[free], level.points[level.vacant])
    place = level.pins.copy()
    place[free[who]] = level.vacant[where]
    return place


def floating(level: Level, wishes: Matrix, passes: int) -> Matrix:
    """The graph is laid out as if nothing were pinned or spare, and then moved to its pins.

    On a grid it fills a box of its own proportions. A few pins would bend it out of shape, and
    spare locations would get between its vertices.
    """
    used = np.flatnonzero(level.matters | (level.pins >= 0)).astype(np.int32)
    smoothed = _smoothed(level, wishes, passes, used)
    if level.space.sides and len(used):
        place = np.full(level.n, -1, np.int32)
        place[used] = _in_a_box(level, smoothed, used)
        is_left = np.ones(level.n, bool)
        is_left[place[used]] = False
        place[place < 0] = np.flatnonzero(is_left)
    else:
        who, where = spread(smoothed, level.points)
        place = where[inverse(who)]
    # Whoever is at a pin's location takes one that a pinned vertex leaves.
    held = np.flatnonzero(level.pins >= 0)
    if held.size:
        ousted = inverse(place)[level.pins[held]]
        left = place[held][~np.isin(place[held], level.pins[held])]
        ousted = ousted[level.pins[ousted] < 0]
        if ousted.size:
            who, where = spread(level.points[place[ousted]], level.points[left])
            place[ousted[who]] = left[where]
        place[held] = level.pins[held]
    return place


def allowed(level: Level, place: Matrix) -> Matrix:
    """A placement near this one, with few forbidden pairs or none.

    Where facilities have few allowed locations, no single swap may lead to one. A matching of
    least movement among the shortlists finds longer chains.
    """
    term = level.term
    assert level.original is not None and term is not None
    names, rows, everyone = level.original.names, term.rows, np.arange(level.n)
    is_forbidden = term.costs[names, level.space.names[place]] > rows.worst[names]
    counts = np.diff(rows.first)
    if not counts[names][is_forbidden].any():
        return place
    from scipy.sparse import csgraph, csr_array

    v, a = np.repeat(inverse(names), counts), rows.shortlist
    free = (level.pins[v] < 0) & (a != place[v])
    v, a = v[free], a[free]
    steps = level.space.apart(place[v], a)
    order = np.lexsort((steps, v))
    kept = order[np.arange(len(v)) - np.searchsorted(v[order], v[order]) < _CANDIDATES]
    staying = 1 + is_forbidden * 64 * (steps.max(initial=0) + 1)
    pairs = np.r_[everyone, v[kept]].astype(np.int32), np.r_[place, a[kept]].astype(np.int32)
    costs = csr_array((np.r_[staying, 2 + steps[kept]].astype(np.float64), pairs))
    return np.asarray(csgraph.min_weight_full_bipartite_matching(costs)[1])


def first_allowed(level: Level, place: Matrix) -> Matrix:
    """For a first result, however short the budget: out of forbidden pairs by any swaps."""
    term = level.term
    if level.original is None or term is None or not term.rows.has_forbidden:
        return place
    names, place, rng = level.original.names, allowed(level, place).copy(), np.random.default_rng(0)

    def fits(v: Matrix, location: Matrix) -> Matrix:
        costs = term.costs[names[v], level.space.names[location]]
        return np.asarray(costs <= term.rows.worst[names[v]])

    free = stuck = np.flatnonzero(level.pins < 0)
    for _ in range(_SWAP_ROUNDS):
        if not (stuck := stuck[~fits(stuck, place[stuck])]).size:
            break
        v = rng.permutation(stuck)[: len(free) // 2]
        u = rng.choice(np.setdiff1d(free, v, assume_unique=True), len(v), replace=False)
        helps = fits(v, place[u]) & fits(u, place[v])
        place[v[helps]], place[u[helps]] = place[u[helps]], place[v[helps]]
    return place


def _smoothed(level: Level, wishes: Matrix, passes: int, moving: Matrix) -> Matrix:
    graph, axes = level.graph, wishes.T.copy()
    # More would draw a small graph out into a line, and lose which way it faces.
    passes = min(passes, round(len(moving) ** (1 / len(axes))) ** 2 // 20 + 2)
    # Overshooting spreads a change further in each pass, but takes several to die down.
    step = 0.6 if passes < 8 else 1.4
    edges = {"first": graph.first, "other": graph.other, "share": graph.shares}
    sizes = {"n": level.n, "width": len(axes), "count": len(moving)}
    smooth(Block(wishes=axes, moving=moving, passes=passes, step=step, **sizes, **edges))
    return axes.T


def _in_a_box(level: Level, wishes: Matrix, used: Matrix) -> Matrix:
    """The locations of the `used` vertices. The axis with the narrowest cuts is the longest."""
    graph, limits, own = level.graph, np.array(level.space.sides), wishes[used]
    centre = own.mean(axis=0) * limits / (level.points[0] + level.points[-1])
    cuts = np.ones(len(limits))
    for k, axis in enumerate(wishes.T if len(limits) > 1 else ()):
        length = (graph.attraction * np.abs(axis[graph.owner] - axis[graph.other])).sum()
        cuts[k] = length / (np.ptp(own[:, k]) or 1) or 1
    # The power of 3/4 leans to the way that the graph lies, since a turn undoes what was annealed.
    by_cut = np.argsort(np.sqrt(limits * np.sqrt(limits)) / cuts, kind="stable")
    by_length = np.argsort(limits, kind="stable")
    rising = _box_sides(1 / cuts[by_cut], limits[by_length], len(used))
    # The longest side comes first, so that what is missing from the box is at one of its ends.
    box = np.column_stack(np.unravel_index(np.arange(len(used)), rising[::-1])[::-1])
    who, where = spread(own[:, by_cut], box)
    cells = box[where[inverse(who)]][:, inverse(by_length)]
    sides = np.array(rising)[inverse(by_length)]
    pins = level.pins[used]
    if pins.max() >= 0:
        wanted = np.column_stack(np.unravel_index(pins[pins >= 0], limits))
        cells = _moved_to(cells, sides, limits, np.flatnonzero(pins >= 0), wanted)
    else:
        cells += np.clip(np.rint(centre - sides / 2), 0, limits - sides).astype(np.int64)
    return np.asarray(np.ravel_multi_index(tuple(cells.T), limits))


def _box_sides(proportions: Matrix, limits: Matrix, count: int) -> list[int]:
    """Rising sides near these proportions, with room for `count`."""
    sides = []
    for k, limit in enumerate(limits.tolist()):
        ideal = (count / math.prod(proportions[k:] / proportions[k])) ** (1 / (len(limits) - k))
        sides.append(min(max(round(ideal), -(-count // int(limits[k + 1 :].prod()))), limit))
        count = -(-count // sides[-1])
    return sides


def _moved_to(cells: Matrix, sides: Matrix, limits: Matrix, held: Matrix, wanted: Matrix) -> Matrix:
    """The box turned, mirrored and shifted so that its rows `held` come nearest to `wanted`."""
    options = []
    for axes in map(list, permutations(range(len(sides)))):
        if (sides[axes] <= limits).all():
            for signs in map(np.array, product((1, -1), repeat=len(sides))):
                origin = (signs < 0) * (sides[axes] - 1)
                apart = wanted - (origin + signs * cells[held][:, axes])
                shift = np.clip(np.sort(apart, axis=0)[len(held) // 2], 0, limits - sides[axes])
                options.append((np.abs(apart - shift).sum(), axes, signs, origin + shift))
    _, axes, signs, origin = min(options, key=lambda option: option[0])
    moved: Matrix = origin + signs * cells[:, axes]
    return moved
