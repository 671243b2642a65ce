"""Descent by insertions, for rankings and for places on a line.

Moving an item is a run of exchanges with its neighbour, and each of those is priced in O(1):

    ranking  `table[a, b]` is what it costs to let b pass from just after a to just before it.
    line     `table[a, b]` is the weight between the two, and an item's *balance* is its weight to
             earlier items less that to later ones. Across the gap g, the exchange costs
             g (balance[a] - balance[b] + 2 table[a, b]).

`linear[item, place]` is added to either.
"""

from qap_heuristics.instance import Cost
from qap_heuristics.kernels.block import Block, shifted
from qap_heuristics.kernels.jit import helper
from qap_heuristics.kernels.random import shuffle


@helper
def evaluate(walk: Block) -> None:
    """Set `place`, `balance` and `cost` from `items`."""
    n, items, place = walk.n, walk.items, walk.place
    for k in range(n):
        place[items[k]] = k
    cost, cut = walk.constant, 0 * walk.constant
    for k in range(n):
        item, total = items[k], 0 * cost
        row = shifted(walk.table, item * n)
        if walk.is_line:
            for other in range(n):
                total += row[other] if place[other] < k else -row[other]
            walk.balance[item], cut = total, cut - total
            cost += walk.gaps[k] * cut
        else:
            later, places = shifted(row, item), shifted(place, item)
            for other in range(n - item):
                total += later[other] * (places[other] < k)
            cost += total
        if walk.has_linear:
            cost += walk.linear[item * n + k]
    walk.cost = cost
    walk.progress.work += n * n // (4 if walk.is_line else 8)


@helper
def _best_rank(walk: Block, start: int, step: int) -> tuple[Cost, int]:
    """The least change, and its place, for moving the item at `start` one way in a pure ranking."""
    items, row = walk.items, shifted(walk.table, walk.items[start] * walk.n)
    change, least, best = 0 * walk.cost, 0 * walk.cost, start
    if step > 0:
        for k in range(start + 1, walk.n):
            change += row[items[k]]
            if change <= least:
                least, best = change, k
    else:
        for k in range(start - 1, -1, -1):
            change -= row[items[k]]
            if change <= least:
                least, best = change, k
    return least, best


@helper
def _best_place(walk: Block, start: int, step: int) -> tuple[Cost, int]:
    """As `_best_rank`, on a line or with a linear term."""
    n, item, linear = walk.n, walk.items[start], walk.linear
    row, balance = shifted(walk.table, item * n), walk.balance[item]
    change, least, best = 0 * walk.cost, 0 * walk.cost, start
    for k in range(start + step, n if step > 0 else -1, step):
        other = walk.items[k]
        if walk.is_line:
            balance += 2 * step * row[other]
            change += step * walk.gaps[min(k, k - step)] * (balance - walk.balance[other])
        else:
            change += step * row[other]
        total = change
        if walk.has_linear:
            change += linear[other * n + k - step] - linear[other * n + k]
            total = change + (linear[item * n + k] - linear[item * n + start])
        if total <= least:
            least, best = total, k
    return least, best


@helper
def _move(walk: Block, start: int, end: int) -> None:
    items, item, step = walk.items, walk.items[start], 1 if end > start else -1
    row = shifted(walk.table, item * walk.n)
    for k in range(start, end, step):
        other = items[k + step]
        items[k], walk.place[other] = other, k
        if walk.is_line:
            walk.balance[item] += 2 * step * row[other]
            walk.balance[other] -= 2 * step * row[other]
    items[end], walk.place[item] = item, end
    walk.progress.work += abs(end - start) // 2


@helper
def _screen(walk: Block) -> int:
    """List in `turns` the items of a pure ranking that have a better place, and count them.

    One pass prices every place for all items at once, in vector lanes of 32 bits.
    """
    n, running, lowest, own, count = walk.n, walk.running, walk.lowest, walk.own, 0
    for item in range(n):
        running[item] = lowest[item] = 0
    for k in range(n):
        passed = walk.items[k]
        row, own[passed] = shifted(walk.narrow, passed * walk.stride), running[passed]
        for item in range(walk.stride):
            running[item] -= row[item]
            lowest[item] = min(lowest[item], running[item])
    for item in range(n):
        walk.turns[count] = item
        count += lowest[item] < own[item]
    walk.progress.work += n * n // 12
    return count


@helper
def sweep(walk: Block) -> bool:
    """Move each item, in random order, to its best place. Returns whether that gained."""
    n, before, is_pure = walk.n, walk.cost, not (walk.is_line or walk.has_linear)
    count = _screen(walk) if is_pure else n
    shuffle(walk.progress, walk.turns, count)
    for turn in range(count):
        start = walk.place[walk.turns[turn]]
        if is_pure:
            later, earlier = _best_rank(walk, start, 1), _best_rank(walk, start, -1)
        else:
            later, earlier = _best_place(walk, start, 1), _best_place(walk, start, -1)
        change, end = later if later[0] < earlier[0] else earlier
        if change < -walk.least_gain:
            _move(walk, start, end)
            walk.cost += change
    walk.progress.work += count * (30 + (n // 2 if is_pure else n + n * walk.has_linear // 2))
    return bool(walk.cost < before)
