"""Refinement of a bisection, after Fiduccia and Mattheyses (1982).

A pass moves the vertex of greatest gain to the other side, each at most once and also at a loss,
and then goes back to the best bisection that it met. `w` is the workspace of `bisection.py`, and
the graph is its vertices from `begin` to `end`.
"""

from qap_heuristics.kernels.block import Block, shifted
from qap_heuristics.kernels.jit import helper
from qap_heuristics.kernels.random import below
from qap_heuristics.kernels.sparse.hints import inlined, opaque, wide

UNLISTED, _MOVED = -1, -2
"""In `w.slot`, which otherwise has a vertex's place in the heap of its side."""
_MOST_PASSES = 8
_PATIENCE = 20
"""A pass ends after this many moves in vain, and half as many as the border has vertices."""


@inlined
def _gain(w: Block, v: int) -> float:
    return 2 * w.external[v] - w.strength[v] + w.bias[v] * (2 * w.side[v] - 1)


@helper
def _sift(w: Block, side: int, at: int, v: int, gain: float) -> None:
    """Put `v` into the heap's hole `at`. Of equal gains, the latest comes first."""
    heap, keys = shifted(w.heap, side * w.n), shifted(w.keys, side * w.n)
    while at > 0 and keys[(at - 1) >> 1] <= gain:
        above = (at - 1) >> 1
        heap[at], keys[at] = heap[above], keys[above]
        w.slot[heap[at]], at = at, above
    size = w.sizes[side]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += (child + 1 < size) & (keys[child + 1] > keys[child])
        if keys[child] <= gain:
            break
        heap[at], keys[at] = heap[child], keys[child]
        w.slot[heap[at]], at = at, child
    heap[at], keys[at], w.slot[v] = v, gain, at
    w.progress.work += 11


@inlined
def _list(w: Block, v: int) -> None:
    """Add `v` to its heap, or bring its gain there up to date."""
    side, at = wide(w.side[v]), wide(w.slot[v])
    if at == UNLISTED:
        at = w.sizes[side]
        w.sizes[side] += 1
    _sift(w, side, at, v, _gain(w, v))


@inlined
def _pop(w: Block, side: int) -> int:
    v = wide(w.heap[side * w.n])
    w.sizes[side] -= 1
    last = side * w.n + w.sizes[side]
    if w.sizes[side]:
        _sift(w, side, wide(0), wide(w.heap[last]), w.keys[last])
    w.slot[v] = _MOVED
    return v


@helper
def move(w: Block, v: int, listing: int) -> None:
    """Take `v` to the other side. With `listing`, its neighbours become candidates."""
    w.cut -= _gain(w, v)
    side = 1 - w.side[v]
    w.side[v], w.external[v] = side, w.strength[v] - w.external[v]
    w.load += w.mass[v] * (2 * side - 1)
    k = wide(w.first[v])
    while k < w.first[v + 1]:
        u = wide(w.other[k])
        w.external[u] += w.weight[k] * (2 * (w.side[u] ^ side) - 1)
        if listing and w.slot[u] != _MOVED and _gain(w, u) > -w.rigid / 2:
            _list(w, u)
        k = opaque(k + 1)
    w.progress.work += 6 + w.first[v + 1] - w.first[v]


@helper
def excess(w: Block, slack: int) -> int:
    """By how much more than `slack` the load of side 1 lies outside its range."""
    return max(w.least - slack - w.load, w.load - w.most - slack, 0)


@helper
def _next_side(w: Block, begin: int, end: int, slack: int) -> int:
    """The side that is too heavy, or else that of the greater gain; -1 if nothing can move."""
    if excess(w, slack) == 0:
        if w.sizes[0] == 0 or w.sizes[1] == 0:
            return 0 if w.sizes[0] else 1 if w.sizes[1] else -1
        if w.keys[0] == w.keys[w.n]:
            return wide(2 * w.load > w.least + w.most)
        return wide(w.keys[w.n] > w.keys[0])
    side = wide(w.load > w.most)
    if w.sizes[side] == 0:  # no border is left, as between components
        for v in range(begin, end):
            if w.side[v] == side and w.slot[v] == UNLISTED:
                _list(w, v)
    return side if w.sizes[side] else -1


@helper
def _pass(w: Block, begin: int, end: int, slack: int) -> bool:
    """Whether it gained."""
    w.sizes[0] = w.sizes[1] = 0
    turn = begin + below(w.progress, end - begin)
    for k in range(end - begin):
        v = turn + k if turn + k < end else turn + k - (end - begin)
        w.slot[v], gain = UNLISTED, _gain(w, v)
        if gain >= 0 or (w.external[v] > 0 and gain > -w.rigid / 2):
            _list(w, v)
    w.progress.work += end - begin
    patience = min(_PATIENCE + (w.sizes[0] + w.sizes[1]) // 2, 8 + (end - begin) // 4)
    first_excess = least_excess = excess(w, slack)
    first_cut = least_cut = w.cut
    count = kept = 0
    while count - kept < patience:
        side = _next_side(w, begin, end, slack)
        if side < 0:
            break
        w.moves[count] = v = _pop(w, side)
        move(w, v, wide(1))
        count += 1
        over = excess(w, slack)
        if over < least_excess or (over == least_excess and w.cut < least_cut):
            least_excess, least_cut, kept = over, w.cut, count
    for k in range(count - 1, kept - 1, -1):
        move(w, wide(w.moves[k]), wide(0))
    return least_excess < first_excess or least_cut < first_cut


@helper
def refine(w: Block, begin: int, end: int, slack: int) -> None:
    """Balance to within `slack`, and lower `w.cut`."""
    for _ in range(_MOST_PASSES):
        if not _pass(w, begin, end, slack):
            break


@helper
def measure(w: Block, begin: int, end: int) -> None:
    """Work out `external`, `load` and `cut` from `side`. The cut includes the bias."""
    w.load, w.cut = 0, 0.0
    for v in range(begin, end):
        w.external[v] = external_weight(w, v)
        w.load += w.mass[v] * w.side[v]
        w.cut += w.external[v] / 2 + w.bias[v] * w.side[v]
    w.progress.work += 2 * (end - begin) + (w.first[end] - w.first[begin]) // 2


@inlined
def external_weight(w: Block, v: int) -> float:
    """Of the edges from `v` to the other side."""
    total, k = 0.0, wide(w.first[v])
    while k < w.first[v + 1]:
        total += w.weight[k] * (w.side[w.other[k]] ^ w.side[v])
        k = opaque(k + 1)
    return total
