"""Chained Lin-Kernighan (Martin, Otto and Felten 1991), with 3-opt moves as steps.

A 3-opt move includes the insertion of a stretch elsewhere, which is all that directed costs allow.
Nodes are named as in the literature: t1-t2, t3-t4 and t5-t6 go, and t2-t3, t4-t5 and t6-t1 come.
"""

from qap_heuristics.instance import Cost
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.ordering.tour import (
    CANDIDATES,
    beside,
    edge_cost,
    exchange,
    is_between,
    reverse,
    undo,
)
from qap_heuristics.kernels.progress import copy, next_iteration, offer
from qap_heuristics.kernels.random import below

DEPTH = 6
"""The most steps in a chain."""

_WALK = 12
_WIDE = 4  # one kick in this many cuts anywhere, which reorders clusters


@helper
def _wake(search: Block, node: int) -> None:
    if not search.is_awake[node]:
        search.is_awake[node], search.awake[search.waiting] = True, node
        search.waiting += 1


@helper
def _was_added(search: Block, depth: int, a: int, b: int) -> bool:
    for k in range(0, 4 * depth, 2):
        u, v = search.added[k], search.added[k + 1]
        if (u == a and v == b) or (u == b and v == a):
            return True
    return False


@helper
def _best_step(
    search: Block, t1: int, t2: int, gain: Cost, depth: int
) -> tuple[int, int, int, int, Cost]:
    """t3 to t6, and the gain before the tour is closed. t3 is -1 for none, t5 for a 2-opt move.

    It is the first step that shortens the tour, or else the one that gains most while open.
    """
    tour, near, near_costs = search.tour, search.candidates, search.candidate_costs
    step = 1 if beside(tour, t1, 1) == t2 else -1
    best, after = (-1, -1, -1, -1, 0 * gain), beside(tour, t2, step)
    tour.progress.work += 20
    for first in range(t2 * CANDIDATES, (t2 + 1) * CANDIDATES):
        t3, g1 = int(near[first]), gain - near_costs[first]
        if g1 <= 0 or t3 < 0 or t3 in (t1, after):
            continue
        for closes in (True, False):
            t4 = beside(tour, t3, -step if closes else step)
            if tour.partner[t3] == t4 or _was_added(search, depth, t3, t4):
                continue
            g2 = g1 + edge_cost(tour, t3, t4)
            if closes and g2 - edge_cost(tour, t4, t1) > search.least_gain:
                return t3, t4, -1, t4, g2
            tour.progress.work += 45
            sides = beside(tour, t4, 1), beside(tour, t4, -1)
            for second in range(t4 * CANDIDATES, (t4 + 1) * CANDIDATES):
                t5, g3 = int(near[second]), g2 - near_costs[second]
                if g3 <= 0 or t5 < 0 or t5 in sides or t5 == t1:
                    continue
                inside = is_between(tour, t2, t5, t3, step)
                for ahead in (True, False):
                    if not (ahead == inside if closes else inside and (ahead or t5 != t2)):
                        continue
                    t6 = beside(tour, t5, step if ahead else -step)
                    if tour.partner[t5] == t6 or t6 == t1:
                        continue
                    g4 = g3 + edge_cost(tour, t5, t6)
                    if g4 - edge_cost(tour, t6, t1) > search.least_gain:
                        return t3, t4, t5, t6, g4
                    if g4 > best[4] and not _was_added(search, depth, t5, t6):
                        best = t3, t4, t5, t6, g4
    return best


@helper
def _make_step(tour: Block, t1: int, t2: int, t3: int, t4: int, t5: int, t6: int) -> None:
    step = 1 if beside(tour, t1, 1) == t2 else -1
    if beside(tour, t3, -step) == t4:
        exchange(tour, t1, t2, t4, t3)
        if t5 >= 0:
            exchange(tour, t1, t4, t6, t5)
    elif beside(tour, t5, step) == t6:
        exchange(tour, t1, t2, t5, t6)
        exchange(tour, t2, t6, t3, t4)
        exchange(tour, t1, t5, t6, t4)
    else:
        exchange(tour, t1, t2, t6, t5)
        exchange(tour, t2, t5, t3, t4)


@helper
def _chain(search: Block, t1: int, t2: int) -> bool:
    """Open the edge t1-t2, and step on until the tour is shorter. Otherwise leave it as it was."""
    tour, added = search.tour, search.added
    gain, tour.logged = edge_cost(tour, t1, t2), 0
    for depth in range(DEPTH):
        t3, t4, t5, t6, gain = _best_step(search, t1, t2, gain, depth)
        if t3 < 0:
            break
        closed = gain - edge_cost(tour, t6, t1)
        if closed <= search.least_gain and depth == DEPTH - 1:
            break
        _make_step(tour, t1, t2, t3, t4, t5, t6)
        k = 4 * depth
        added[k], added[k + 1], added[k + 2], added[k + 3] = t2, t3, t4, t4 if t5 < 0 else t5
        if closed > search.least_gain:
            search.cost -= closed
            for touched in range(k + 4):
                _wake(search, added[touched])
            _wake(search, t6)
            _wake(search, t1)
            return True
        t2 = t6
    undo(tour)
    return False


@helper
def _kick(search: Block) -> None:
    """A double bridge, which no chain can undo, on four edges that a random walk finds."""
    tour, progress, cuts = search.tour, search.tour.progress, search.cuts
    node, found, is_wide = below(progress, tour.size), 0, not below(progress, _WIDE)
    while found < 4:
        if is_wide:
            node = below(progress, tour.size)
        for _ in range(_WALK):
            other = search.candidates[node * CANDIDATES + below(progress, CANDIDATES)]
            node = other if other >= 0 else node
        cut, slot = tour.index[node], found
        while (
            tour.partner[tour.nodes[cut]] == beside(tour, tour.nodes[cut], 1)
            or (found > 0 and cut == cuts[0])
            or (found > 1 and cut == cuts[1])
            or (found > 2 and cut == cuts[2])
        ):
            cut = (cut + 1) % tour.size
        while slot and cuts[slot - 1] > cut:
            cuts[slot], slot = cuts[slot - 1], slot - 1
        cuts[slot], found = cut, found + 1
    for k in range(4):
        node = tour.nodes[cuts[k]]
        old, new = beside(tour, node, 1), beside(tour, tour.nodes[cuts[k ^ 2]], 1)
        search.cost += edge_cost(tour, node, new) - edge_cost(tour, node, old)
        _wake(search, node)
        _wake(search, old)
    for k in range(3):
        reverse(tour, cuts[k] + 1, cuts[k + 1] - cuts[k])
    reverse(tour, cuts[0] + 1, cuts[3] - cuts[0])
    progress.work += 200 + tour.size // 4


@helper
def _offer(search: Block) -> None:
    """Read the tour from its last node, which is the stand-in for the start if it is a path."""
    tour, n = search.tour, search.tour.progress.n
    node = tour.size - 1
    step = -1 if beside(tour, node, 1) == tour.partner[node] else 1
    for stop in range(n):
        node = beside(tour, node, step)
        if tour.directed:
            node = beside(tour, node, step)
        city = node >> tour.directed
        if search.exchanged:
            search.permutation[search.places[stop]] = city
        else:
            search.permutation[city] = search.places[stop]
    offer(tour.progress, search.permutation, search.cost)
    tour.progress.work += 2 * n


@compiled
def advance(search: Block) -> None:
    """An iteration is a kick and the chains that it sets off. The first has no kick."""
    tour, progress = search.tour, search.tour.progress
    while next_iteration(progress):
        before = search.cost
        copy(search.saved_nodes, tour.nodes, tour.size)
        copy(search.saved_index, tour.index, tour.size)
        if not search.waiting:
            _kick(search)
        while search.waiting:
            search.waiting -= 1
            t1 = int(search.awake[search.waiting])
            search.is_awake[t1] = False
            for step in (1, -1):
                t2 = beside(tour, t1, step)
                if tour.partner[t1] != t2 and _chain(search, t1, t2):
                    break
        search.stalled += 1
        if search.cost < progress.best_cost - search.least_gain:
            _offer(search)
        # After a long stall one worse tour is accepted, which leads out of a deep optimum.
        if search.cost > before and search.stalled > search.patience:
            search.stalled = 0
        elif search.cost > before:
            search.cost = before
            copy(tour.nodes, search.saved_nodes, tour.size)
            copy(tour.index, search.saved_index, tour.size)
