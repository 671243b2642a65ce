"""A round trip through nodes, held as an array that changes by reversing stretches.

Directed costs are made symmetric (Jonker and Volgenant 1983): city `i` becomes an entrance `2 i`
and an exit `2 i + 1`. They are *partners*, which means that the edge between them always stays.
"""

import numpy as np

from qap_heuristics.instance import Cost
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled, helper

CANDIDATES = 8
"""How many others a node may be joined to by a step of the search."""


@helper
def edge_cost(tour: Block, u: int, v: int) -> Cost:
    """If costs are directed, one node must be an exit and the other an entrance."""
    if not tour.directed:
        return tour.table[u * tour.cities + v]
    if u & 1:
        return tour.table[(u >> 1) * tour.cities + (v >> 1)]
    return tour.table[(v >> 1) * tour.cities + (u >> 1)]


@helper
def beside(tour: Block, node: int, step: int) -> int:
    """The next node for a step of 1, and the one before for -1."""
    index = tour.index[node] + step
    return int(tour.nodes[0 if index == tour.size else tour.size - 1 if index < 0 else index])


@helper
def is_between(tour: Block, a: int, b: int, c: int, step: int) -> bool:
    """Whether the way from a to c, by this step, includes b."""
    i, j, k = step * tour.index[a], step * tour.index[b], step * tour.index[c]
    return bool(i <= j <= k if i <= k else j >= i or j <= k)


@helper
def reverse(tour: Block, first: int, count: int) -> None:
    """Reverse `count` nodes from the index `first` on, round the end if need be."""
    nodes, index, size = tour.nodes, tour.index, tour.size
    i, j = first, (first + count - 1) % size
    for _ in range(count // 2):
        a, b = nodes[i], nodes[j]
        nodes[i], nodes[j], index[b], index[a] = b, a, i, j
        i = 0 if i == size - 1 else i + 1
        j = size - 1 if j == 0 else j - 1
    tour.progress.work += 8 + count // 3


@helper
def exchange(tour: Block, a: int, b: int, c: int, d: int) -> None:
    """A 2-opt move: a-b and c-d, which point the same way, become a-c and b-d. It is logged."""
    if beside(tour, a, 1) != b:
        a, b, c, d = d, c, b, a
    first, count = tour.index[b], (tour.index[c] - tour.index[b] + tour.size) % tour.size + 1
    if 2 * count > tour.size:
        first, count = tour.index[d], tour.size - count
    tour.log[tour.logged], tour.log[tour.logged + 1] = first, count
    tour.logged += 2
    reverse(tour, first, count)


@helper
def undo(tour: Block) -> None:
    """Take back the logged exchanges."""
    while tour.logged:
        tour.logged -= 2
        reverse(tour, tour.log[tour.logged], tour.log[tour.logged + 1])


@helper
def _tree_cost(tree: Block, u: int, v: int) -> float:
    if tree.partner[u] == v:
        return -np.inf
    if tree.directed and not (u ^ v) & 1:
        return np.inf
    return float(edge_cost(tree, u, v) + tree.surcharge[u] + tree.surcharge[v])


@helper
def _span(tree: Block) -> None:
    """Prim's minimum spanning tree. `joined` lists each node after its parent."""
    size, joined, link = tree.size, tree.joined, tree.link
    for done in range(1, size):
        last, nearest = joined[done - 1], done
        for k in range(done, size):
            node = joined[k]
            cost = _tree_cost(tree, last, node)
            if cost < link[node]:
                link[node], tree.parent[node] = cost, last
            if link[node] < link[joined[nearest]]:
                nearest = k
        joined[done], joined[nearest] = joined[nearest], joined[done]


@compiled
def choose_candidates(tree: Block) -> None:
    """For each node, the edges that would lengthen the spanning tree least (Helsgaun's alpha).

    Unlike the nearest neighbours, they include the edges that join clusters.
    """
    _span(tree)
    size, longest, alphas, costs = tree.size, tree.longest, tree.alphas, tree.costs
    for u in range(size):
        # longest[v] is the longest edge on the tree's path from u to v.
        node, longest[u], tree.seen[u] = u, -np.inf, u
        while node:
            parent = tree.parent[node]
            longest[parent], tree.seen[parent] = max(longest[node], tree.link[node]), u
            node = parent
        for slot in range(CANDIDATES):
            alphas[slot], tree.chosen[u * CANDIDATES + slot] = np.inf, -1
        for k in range(size):
            v = tree.joined[k]
            if tree.seen[v] != u:
                longest[v] = max(longest[tree.parent[v]], tree.link[v])
            cost = _tree_cost(tree, u, v)
            if v == u or abs(cost) == np.inf:
                continue
            alpha, slot = cost - longest[v], CANDIDATES
            while slot and (alpha, cost) < (alphas[slot - 1], costs[slot - 1]):
                slot -= 1
            if slot < CANDIDATES:
                row = u * CANDIDATES
                for later in range(CANDIDATES - 1, slot, -1):
                    alphas[later], costs[later] = alphas[later - 1], costs[later - 1]
                    tree.chosen[row + later] = tree.chosen[row + later - 1]
                alphas[slot], costs[slot], tree.chosen[row + slot] = alpha, cost, v
