"""Multilevel bisection of a graph, as in METIS (Karypis and Kumar 1998).

The graph is coarsened by matching, the coarsest one is bisected by growing a side from a random
vertex, and the bisection is refined at each level on the way back. All levels lie one after the
other in the arrays of one workspace, `w`, with the graph itself first.
"""

import numpy as np

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import helper
from qap_heuristics.kernels.random import below, random_bits
from qap_heuristics.kernels.sparse.fm import excess, external_weight, measure, move, refine
from qap_heuristics.kernels.sparse.hints import either, inlined, opaque, wide

_COARSEST = 40
_MOST_LEVELS = 40
_GROWINGS = 4
_WINDOW = 256


def new_workspace(progress: Block, n: int, edges: int) -> Block:
    """For graphs up to this size. It holds nothing from one bisection to the next.

    bias: what a vertex costs more on side 1. One of `rigid` pins it.
    least, most: the range of the mass on side 1, which is `load`.
    """
    vertices, room = 3 * n + 2, 4 * edges + 2
    whole = ("first", "mass", "slot", "mate", "coarse")
    return Block(
        progress=progress,
        n=n + 1,
        vertex_room=vertices - 1,
        edge_room=room - 1,
        other=np.empty(room, np.int32),
        weight=np.empty(room),
        **{name: np.zeros(vertices, np.int32) for name in whole},
        **{name: np.zeros(vertices) for name in ("bias", "strength", "external")},
        side=np.zeros(vertices, np.int8),
        best_side=np.zeros(n, np.int8),
        starts=np.zeros(_MOST_LEVELS + 2, np.int64),
        heap=np.zeros(2 * n + 2, np.int32),
        keys=np.zeros(2 * n + 2),
        sizes=np.zeros(2, np.int64),
        moves=np.zeros(n, np.int32),
        rigid=np.inf,
        cut=0.0,
        load=0,
        least=0,
        most=0,
    )


@inlined
def _may_match(w: Block, v: int, u: int, heaviest: int) -> bool:
    free = (w.mate[u] == u) & (w.side[u] == w.side[v]) & (w.mass[u] + w.mass[v] <= heaviest)
    return free & (w.bias[u] * w.bias[v] >= -w.strength[u] * w.strength[v])


@helper
def _match(w: Block, begin: int, end: int, heaviest: int) -> None:
    """Give vertices of one side a `mate`: by the heaviest edge, else through a neighbour."""
    first, other, mate, order, count = w.first, w.other, w.mate, w.moves, end - begin
    for k in range(count):  # shuffled only within windows, to stay in the cache
        j = k - below(w.progress, k % _WINDOW + 1)
        order[k], mate[begin + k] = order[j], begin + k
        order[j] = begin + k
    single = count
    for r in range(count):
        v = wide(order[r])
        if mate[v] == v:
            best, strongest, k, noise = v, 0.0, wide(first[v]), wide(random_bits(w.progress))
            while k < first[v + 1]:
                u = wide(other[k])
                rating = w.weight[k] * (256 + (noise >> (k & 31) & 31)) / w.mass[u]
                rating *= _may_match(w, v, u, heaviest)
                best, strongest = either(rating > strongest, u, best), max(rating, strongest)
                k = opaque(k + 1)
            mate[v], mate[best] = best, v
            single -= 2 * (best != v)
    if 3 * single < count:
        return
    lonely = -1
    for v in range(begin, end):
        waiting = -1
        for k in range(first[v], first[v + 1]):
            waiting = _match_or_wait(w, waiting, wide(other[k]), heaviest)
        if first[v] == first[v + 1]:
            lonely = _match_or_wait(w, lonely, v, heaviest)


@helper
def _match_or_wait(w: Block, waiting: int, u: int, heaviest: int) -> int:
    if w.mate[u] != u:
        return waiting
    if waiting >= 0 and _may_match(w, u, waiting, heaviest):
        w.mate[waiting], w.mate[u] = u, waiting
        return -1
    return u


@helper
def _contract(w: Block, begin: int, end: int) -> int:
    """Append the graph of the matched pairs, and return where it ends."""
    first, other, weight, slot, top = w.first, w.other, w.weight, w.slot, end
    for v in range(begin, end):
        if w.mate[v] >= v:
            w.coarse[v] = w.coarse[w.mate[v]] = top
            slot[top] = -1
            top += 1
    count = wide(first[end])
    for leader in range(begin, end):
        mate, own, since = wide(w.mate[leader]), wide(w.coarse[leader]), count
        if mate < leader:
            continue
        # The edges within the pair go to a spare entry.
        slot[own], weight[w.edge_room] = w.edge_room, 0.0
        w.mass[own], w.bias[own], w.strength[own], w.side[own] = 0, 0.0, 0.0, w.side[leader]
        for turn in range(1 + (mate != leader)):
            v = mate if turn else leader
            w.mass[own] += w.mass[v]
            w.bias[own] += w.bias[v]
            w.strength[own] += w.strength[v]
            k = wide(first[v])
            while k < first[v + 1]:
                u = w.coarse[other[k]]
                is_new = slot[u] < since
                weight[count], other[count] = 0.0, u
                slot[u] = at = either(is_new, count, wide(slot[u]))
                weight[at] += weight[k]
                count, k = count + is_new, opaque(k + 1)
        w.strength[own] -= weight[w.edge_room]
        slot[own], first[own + 1] = -1, count
    w.progress.work += 24 * (end - begin) + 4 * (first[end] - first[begin])
    return top


@helper
def _slack(w: Block, begin: int, end: int) -> int:
    """A coarse level may be out of balance by about one of its vertices."""
    return w.starts[1] // (end - begin) if begin else 0


@helper
def _grow(w: Block, begin: int, end: int) -> None:
    """The best of a few bisections, each of which refinement grows from one vertex."""
    slack, least_excess, least_cut = _slack(w, begin, end), w.n, np.inf
    for turn in range(_GROWINGS):
        for v in range(begin, end):
            w.side[v] = turn & 1
        measure(w, begin, end)
        move(w, begin + below(w.progress, end - begin), wide(0))
        refine(w, begin, end, slack)
        over = excess(w, slack)
        if over < least_excess or (over == least_excess and w.cut < least_cut):
            least_excess, least_cut = over, w.cut
            for v in range(begin, end):
                w.best_side[v - begin] = w.side[v]
    for v in range(begin, end):
        w.side[v] = w.best_side[v - begin]


@helper
def bisect(w: Block, count: int, afresh: int) -> None:
    """Set `side` and `cut` for the first `count` vertices, whose masses are 1.

    Unless `afresh`, coarsening keeps the given sides apart, and refinement begins from them.
    """
    starts, level = w.starts, 0
    starts[0], starts[1] = 0, count
    for v in range(count if afresh else 0):
        w.side[v] = 0
    while level < _MOST_LEVELS and starts[level + 1] - starts[level] > _COARSEST:
        begin, end = starts[level], starts[level + 1]
        size = end - begin
        if end + size > w.vertex_room or 2 * w.first[end] - w.first[begin] >= w.edge_room:
            break
        _match(w, begin, end, 2 * count // _COARSEST + 1)
        starts[level + 2] = _contract(w, begin, end)
        if starts[level + 2] - end > 0.9 * size:
            break
        level += 1
    if afresh:
        _grow(w, starts[level], starts[level + 1])
    measure(w, starts[level], starts[level + 1])
    while True:
        refine(w, starts[level], starts[level + 1], _slack(w, starts[level], starts[level + 1]))
        if level == 0:
            return
        level -= 1
        for v in range(starts[level], starts[level + 1]):
            w.side[v] = w.side[w.coarse[v]]
        for v in range(starts[level], starts[level + 1]):
            w.external[v] = external_weight(w, v) if w.external[w.coarse[v]] > 0 else 0.0
