"""Branch and bound for small constrained problems. It is in NumPy, so nothing is compiled.

Facilities are placed in a fixed order, for a batch of nodes at a time. A node's bound is its cost
so far, plus each remaining facility's cheapest open location, with its flows to the other
remaining ones bounded as by Gilmore and Lawler.
"""

import math
from typing import NamedTuple

import numpy as np

from qap_heuristics.constrained.contraction import contracted
from qap_heuristics.constrained.problem import ConstrainedProblem, Floats, Locations
from qap_heuristics.solution import PROOF_TOLERANCE

_LARGEST_TABLE = 4096
_ENTRIES_AT_ONCE = 2**17
_ENTRIES_PER_SECOND = 6e7
_ENTRIES_PER_BATCH = 10_000
_ALWAYS_ALLOWED = 4e7
_SAMPLE = 64


class Outcome(NamedTuple):
    """If `is_proven`, `locations` is an optimum, or None because no layout keeps everything.

    Otherwise it is the best layout known that keeps everything, or None.
    """

    locations: Locations | None
    is_proven: bool


class _Nodes(NamedTuple):
    """A row for each node. `table` has what each remaining facility would add at each location,
    which is infinite where it may not go."""

    placed: Locations
    cost: Floats
    table: Floats
    room: Floats
    tallies: Locations
    bound: Floats

    def taken(self, rows: np.ndarray | slice) -> "_Nodes":
        parts: list[np.ndarray] = [part[rows] for part in self]
        return _Nodes(*parts)


def exhaust(
    problem: ConstrainedProblem, seconds: float = 1.0, incumbent: Locations | None = None
) -> Outcome:
    """Search the whole tree if about `seconds` will do, which it judges by counting, not by clock.

    `incumbent` is kept unless it breaks something or is beaten. A good one makes the tree smaller.
    """
    best = None if incumbent is None or problem.broken(incumbent) else np.asarray(incumbent)
    inner, groups = contracted(problem)
    if math.prod(inner.shape) > _LARGEST_TABLE:
        return Outcome(best, False)
    tree = _Tree(inner, max(seconds * _ENTRIES_PER_SECOND, _ALWAYS_ALLOWED))
    if best is not None:
        tree.best_cost = problem.cost(best)
    # Without an incumbent nothing is pruned yet, and a sample would overrate the tree.
    if best is not None and not tree.seems_small():
        return Outcome(best, False)
    waiting = [tree.root()]
    while waiting and tree.allowance > 0:
        nodes = waiting.pop()
        nodes = nodes.taken(nodes.bound < tree.ceiling)
        if nodes.table.shape[1] and len(nodes.cost):
            children = tree.children(nodes)
            children = children.taken(np.argsort(children.bound, kind="stable"))
            size = max(_ENTRIES_AT_ONCE // (inner.shape[1] * nodes.table[0].size), 1)
            starts = range(0, len(children.cost), size)
            waiting += [children.taken(slice(start, start + size)) for start in reversed(starts)]
        elif len(nodes.cost):
            lowest = nodes.cost.argmin()
            if nodes.cost[lowest] < tree.best_cost:
                tree.best_cost = nodes.cost[lowest]
                best = nodes.placed[lowest][np.argsort(tree.order)][groups]
    return Outcome(best, not waiting and (best is None or tree.is_exact))


class _Tree:
    def __init__(self, problem: ConstrainedProblem, allowance: float) -> None:
        self.problem, self.allowance, self.best_cost = problem, allowance, math.inf
        (m, k), (flows, self.distances) = problem.shape, problem.pair_terms
        # The facilities with least choice first, and among those the ones with most flow.
        self.order = np.lexsort([-np.abs(flows).sum(axis=(0, 2)), problem.allowed.sum(axis=1)])
        self.flows, self.sizes = flows[:, self.order][:, :, self.order], problem.sizes[self.order]
        self.marks = np.array([c.marks[self.order] for c in problem.counts], np.int64)
        self.marks = self.marks.reshape(-1, m, k)
        self.rules: list[list[tuple[int, Floats]]] = [[] for _ in range(m)]
        depth_of = np.argsort(self.order)
        for a, b, allowed in problem.pair_rules:
            first, second = sorted((depth_of[a], depth_of[b]))
            barred = np.where(allowed if first == depth_of[a] else allowed.T, 0, np.inf)
            self.rules[first].append((second - first - 1, barred))
        self.among = [self._among_remaining(depth) for depth in range(m + 1)]
        self._allow_for_rounding()

    def _allow_for_rounding(self) -> None:
        """Whole numbers add up exactly below 2^52. Past that they get no proof."""
        flows, distances, own = self.flows, self.distances, self.problem.own_costs
        positive, negative = (np.maximum(sign * flows, 0).sum(axis=(1, 2)) for sign in (1, -1))
        longest, shortest = (np.maximum(s * distances, 0).max(axis=(1, 2)) for s in (1, -1))
        self.negative = positive @ shortest + negative @ longest - own.min(1, initial=0).sum()
        size = (positive + negative) @ (longest + shortest) + np.abs(own).max(axis=1).sum()
        is_whole = all((part == np.rint(part)).all() for part in (flows, distances, own))
        self.is_exact = not is_whole or size < 2**52
        self.slack = 0.0 if is_whole else flows.size * 2.0**-50
        self.tolerance = 0.0 if is_whole else PROOF_TOLERANCE / 2

    @property
    def ceiling(self) -> float:
        """A node whose bound reaches this holds nothing better."""
        best = self.best_cost
        return best if best == math.inf else best - self.tolerance * abs(best)

    def _among_remaining(self, depth: int) -> Floats:
        """The least that each remaining facility's flows to the others cost, at each location."""
        (m, k), sizes = self.problem.shape, self.sizes[depth:]
        total, others = np.zeros((m - depth, k)), m - depth - 1
        seats = (np.sort(sizes).cumsum() <= self.problem.limits[:, None] * (1 + 1e-9)).sum(axis=1)
        if others <= 0 or seats.sum() <= others:
            return total
        for flow, distance in zip(self.flows[:, depth:, depth:], self.distances, strict=True):
            flow = -np.sort(-flow[~np.eye(m - depth, dtype=bool)].reshape(m - depth, others))
            for x in np.flatnonzero(seats):
                rising = np.sort(np.repeat(distance[x], seats - (np.arange(k) == x)))
                total[:, x] += np.maximum(flow, 0) @ rising[:others]
                total[:, x] += np.minimum(flow, 0) @ rising[-others:]
        return total / 2  # Each pair is counted from both its ends.

    def root(self) -> _Nodes:
        table = np.where(self.problem.allowed, self.problem.own_costs, np.inf)[self.order]
        tallies = np.zeros((1, len(self.marks)), np.int64)
        room = self.problem.limits[None]
        return self._bounded(np.zeros((1, 0), np.int64), np.zeros(1), table[None], room, tallies)

    def children(self, nodes: _Nodes) -> _Nodes:
        depth = nodes.placed.shape[1]
        parent, x = np.nonzero(nodes.table[:, 0] < np.inf)
        added = np.einsum("tj,txy->xjy", self.flows[:, depth, depth + 1 :], self.distances)
        for later, barred in self.rules[depth]:
            added[:, later] += barred
        room = nodes.room[parent]
        room[np.arange(len(x)), x] -= self.sizes[depth]
        return self._bounded(
            np.column_stack([nodes.placed[parent], x]),
            nodes.cost[parent] + nodes.table[parent, 0, x],
            nodes.table[parent, 1:] + added[x],
            room,
            nodes.tallies[parent] + self.marks[:, depth, x].T,
        )

    def _bounded(
        self, placed: Locations, cost: Floats, table: Floats, room: Floats, tallies: Locations
    ) -> _Nodes:
        """Those of these nodes that may hold a better layout."""
        depth = placed.shape[1]
        self.allowance -= _ENTRIES_PER_BATCH + (table.size + room.size) * (1 + len(self.marks) / 2)
        table[self.sizes[depth:, None] > room[:, None]] = np.inf
        bound = cost + (table + self.among[depth]).min(axis=2).sum(axis=1)
        kept = bound < np.inf
        bound[kept] -= self.slack * (np.abs(bound[kept]) + 2 * self.negative)
        kept &= bound < self.ceiling
        for c, count in enumerate(self.problem.counts):
            marks, is_open = np.broadcast_arrays(self.marks[c, depth:], table < np.inf)
            fewest = marks.min(axis=2, where=is_open, initial=len(self.order) * 2**20)
            most = marks.max(axis=2, where=is_open, initial=0)
            kept &= tallies[:, c] + fewest.sum(axis=1) <= count.most
            kept &= tallies[:, c] + most.sum(axis=1) >= count.least
        return _Nodes(placed, cost, table, room, tallies, bound).taken(kept)

    def seems_small(self) -> bool:
        """Knuth's estimate of the tree's work, from a sample of the nodes at each depth."""
        nodes, weight, foreseen, rng = self.root(), 1.0, 0.0, np.random.default_rng(0)
        while nodes.table.size and foreseen < 2 * self.allowance:
            before = self.allowance
            nodes = self.children(nodes)
            foreseen += weight * (before - self.allowance - _ENTRIES_PER_BATCH)
            weight *= max(len(nodes.cost) / _SAMPLE, 1)
            nodes = nodes.taken(rng.permutation(len(nodes.cost))[:_SAMPLE])
        return foreseen < 2 * self.allowance
