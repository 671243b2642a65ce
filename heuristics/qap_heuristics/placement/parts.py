"""One step down a tree as a problem of graph partitioning, and its coarse graphs."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.placement.graph import Graph
from qap_heuristics.placement.level import Level
from qap_heuristics.placement.spaces import TreeSpace

_MOST_BIASES = 2**23


class Parts(NamedTuple):
    """For each part of one step: its number of locations, its parent, and that one's first part."""

    room: Matrix
    parent: Matrix
    eldest: Matrix

    @classmethod
    def of(cls, space: TreeSpace, step: int) -> "Parts":
        room = np.bincount(space.groups[step])
        parent = space.groups[step - 1][room.cumsum() - 1] if step else np.zeros_like(room)
        return cls(room, parent.astype(np.int64), np.searchsorted(parent, parent))

    @property
    def begins(self) -> Matrix:
        """The first location of each part, and at last their number."""
        return np.concatenate([[0], self.room.cumsum()])

    @property
    def siblings(self) -> Matrix:
        """How many parts the parent of each has."""
        counts: Matrix = np.bincount(self.parent)[self.parent]
        return counts

    @property
    def filling(self) -> Matrix:
        """The part of each location."""
        return np.repeat(np.arange(len(self.room), dtype=np.int32), self.room)

    def halves(self, pins: Matrix) -> Matrix:
        """The bisections that lead to single parts, top down: rows of first, middle and end.

        A parent's last parts are left out if pins fill them.
        """
        low, count = np.unique(self.eldest), len(self.room)
        is_open = np.bincount(pins[pins >= 0], minlength=count) < self.room
        high, rows = np.maximum.reduceat(np.arange(1, count + 1) * is_open, low), []
        while len(low):
            low, high = low[high - low > 1], high[high - low > 1]
            middle = (low + high) // 2
            rows.append(np.column_stack([low, middle, high]))
            low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        return np.concatenate(rows)


class Layer(NamedTuple):
    """A graph to partition, with each vertex's parent, and its pinned part or -1.

    `bias[v, k]` is what the linear term asks for the parent's `k`th part. It may have no columns.
    """

    graph: Graph
    parent: Matrix
    pins: Matrix
    bias: Matrix

    @classmethod
    def of(cls, finest: Level, step: int, parts: Parts, parent: Matrix) -> "Layer":
        """Only the edges within a parent count: the others cost the same in any partition."""
        space = finest.space
        assert isinstance(space, TreeSpace)
        pins = np.where(finest.pins >= 0, space.groups[step][finest.pins], -1).astype(np.int32)
        bias: Matrix = np.zeros((finest.n, 0))
        if (least := _least_in_parts(finest, step)) is not None:
            own = np.searchsorted(parts.parent, parent)[:, None] + np.arange(parts.siblings.max())
            bias = np.take_along_axis(least, np.minimum(own, len(parts.room) - 1), 1)
            bias /= abs(space.distances[step] - space.distances[step + 1]) or 1
        graph = finest.graph.within(parent) if step else finest.attracting
        return cls(graph, parent, pins, bias)

    def packed(self, parts: Parts) -> "Layer":
        """Pin vertices without edges, such as spare ones, into the last parts that they fill."""
        spare = self.graph.degrees == 0
        if self.bias.size or self.pins.max() >= 0 or not spare.any():
            return self
        ranked, part = np.lexsort((spare, self.parent)), parts.filling
        unused = np.bincount(part, ~spare[ranked]) == 0
        pins = np.empty_like(part)
        pins[ranked] = np.where(unused[part], part, -1)
        return self._replace(pins=pins)

    def softened(self) -> "Layer":
        """No part costs a vertex more than to be cut off, lest forbidden ones freeze a cooling."""
        if not self.bias.size or not self.graph.weight.size:
            return self
        strength = np.bincount(self.graph.owner, self.graph.weight, self.graph.n)
        most = self.bias.min(axis=1) + np.maximum(strength, strength.mean())
        return self._replace(bias=np.minimum(self.bias, most[:, None]))

    def coarser(self, rng: np.random.Generator) -> tuple["Layer", Matrix]:
        """About half as large, with the vertex of it that each of ours is in."""
        group = np.where((self.pins < 0) | (self.graph.degrees > 0), self.parent, -1 - self.pins)
        mate = self.graph.mates(group, rng)
        clash = (self.pins >= 0) & (self.pins[mate] >= 0) & (self.pins != self.pins[mate])
        graph, cluster = self.graph.joined(np.where(clash, np.arange(len(mate), dtype="i4"), mate))
        parent, pins = np.full((2, graph.n), -1, np.int32)
        parent[cluster] = self.parent
        np.maximum.at(pins, cluster, self.pins)
        bias = np.zeros((graph.n, self.bias.shape[1]))
        if bias.size:
            np.add.at(bias, cluster, self.bias)
        return Layer(graph, parent, pins, bias), cluster

    def dealt(self, parts: Parts, order: Matrix) -> Matrix:
        """The partition in which the vertices fill the parts of their parents in this order."""
        ranked = order[np.lexsort((self.pins[order], self.parent[order]))]
        mass, part = self.graph.mass[ranked], np.empty(len(order), np.int32)
        part[ranked] = parts.filling[mass.cumsum() - (mass + 1) // 2]
        return part

    def costs(self, parts: Parts, part: Matrix) -> Matrix:
        """Of the partition of each parent: its cut, and its bias."""
        own = self._weights(part, within=False) / 2
        if self.bias.size:
            own += self.bias[np.arange(len(part)), part - parts.eldest[part]]
        return np.bincount(self.parent, own)

    def balanced(self, parts: Parts, part: Matrix) -> Matrix:
        """Pins are kept, and parts that are too full give their loosest vertices to siblings."""
        room, part = parts.room, np.where(self.pins >= 0, self.pins, part)
        free = room - np.bincount(part, minlength=len(room))
        if free.any():
            hold = np.where(self.pins < 0, self._weights(part, within=True), np.inf)
            full = np.flatnonzero(free[part] < 0)
            ranked = full[np.lexsort((-hold[full], part[full]))]
            rank = np.arange(len(full)) - np.searchsorted(part[ranked], part[ranked])
            extra = ranked[rank >= room[part[ranked]]]
            part[extra] = np.repeat(np.arange(len(room)), np.maximum(free, 0))
        return part

    def _weights(self, part: Matrix, within: bool) -> Matrix:
        """Of each vertex's edges within its part, or out of it."""
        graph = self.graph
        chosen = np.flatnonzero((part[graph.owner] == part[graph.other]) == within)
        return np.bincount(graph.owner[chosen], graph.weight[chosen], graph.n).astype(np.float64)


@lru_cache(maxsize=4)
def _least_in_parts(finest: Level, step: int) -> Matrix | None:
    """None if the linear term prefers no part, or if the table would be too large."""
    assert isinstance(finest.space, TreeSpace) and finest.original is not None
    group = finest.space.groups[step]
    if finest.term is None or finest.n * int(group[-1]) > _MOST_BIASES:
        return None
    least = finest.term.least_in_cells(group)
    return least[finest.original.names] if least.any() else None
