"""The locations as the kernel sees them: a grid, a tree, or any other set."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from itertools import permutations, product
from typing import Any

import numpy as np

from qap_heuristics.instance import Cost, Matrix
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.sparse.metric import BITS, TREE, new_metric
from qap_heuristics.kernels.sparse.neighbours import nearest, nearest_work

_NEAR = 12


class Space(ABC):
    """Locations are numbered so that near ones have near numbers. `names` are the instance's."""

    metric: Block
    codes: Matrix
    names: Matrix
    scale: Cost = 1
    offset: Cost = 0
    """The instance's distances are `offset`, plus `scale` times those of `metric`."""
    sides: tuple[int, ...] = ()
    least_reach: int = 1
    following: float = 0.5
    """The share of proposals that take a facility to one that it is joined to."""
    warmth: float = 1.0
    """A factor on temperatures."""
    step: float = 1.0
    """A usual distance between near locations."""
    near_work: float = 0.0
    """To find `near`."""
    edge_work: float
    """For one edge of a proposal."""

    @property
    def n(self) -> int:
        return len(self.codes)

    @cached_property
    def near(self) -> Matrix:
        """The nearest others of each location, where they do not follow from its number."""
        return np.zeros((self.n, 0), np.int32)

    def apart(self, a: Matrix, b: Matrix) -> Matrix:
        """Roughly how many steps lie between these locations, as whole numbers."""
        return (a != b).astype(np.int64)

    def symmetries(self) -> Iterator[Matrix]:
        """Maps of the locations onto themselves that keep all distances, the identity first."""
        yield np.arange(self.n)


class ShapedSpace(Space):
    """`points` give its shape, in the same units on all levels. `unit` is those of a distance."""

    points: Matrix
    unit: float = 1.0

    @abstractmethod
    def coarser(self, least: int) -> tuple["ShapedSpace", Matrix]:
        """The same shape with `least` locations or a few more, and one of ours near each."""

    def apart(self, a: Matrix, b: Matrix) -> Matrix:
        step = np.ptp(self.points, axis=0).max() / self.n ** (1 / self.points.shape[1]) or 1
        return np.asarray(np.abs(self.points[a] - self.points[b]).sum(axis=1) / step, np.int64)

    def covering(self, finer: "ShapedSpace", locations: Matrix) -> Matrix:
        """Ours that stand for these of the space that we are the next coarser one of."""
        return (2 * locations.astype(np.int64) + 1) * self.n // (2 * finer.n)

    def cells(self, count: int) -> Matrix:
        """For each location, which of about `count` sets of near ones it is in."""
        return np.arange(self.n) * count // self.n


class GridSpace(ShapedSpace):
    """Of up to three sides. `extent` is the sides of the finest grid."""

    def __init__(self, sides: tuple[int, ...], dtype: Any, extent: tuple[int, ...] = ()) -> None:
        self.sides, self._extent = sides, extent or sides
        self.metric, self.edge_work = new_metric(len(sides), dtype), 0.2 + 0.34 * len(sides)
        if len(sides) == 1:
            self.following, self.warmth = 0.12, 1.7
        cells = np.indices(sides).reshape(len(sides), -1).T
        self.codes = (cells << BITS * np.arange(len(sides))[::-1]).sum(axis=1)
        self.names = np.arange(self.n, dtype=np.int32)
        self.points = (cells + 0.5) * self._extent / sides
        self.unit = max(self._extent) / max(sides)

    def coarser(self, least: int) -> tuple["GridSpace", Matrix]:
        longest = max(self._extent)

        def sides_for(length: int) -> list[int]:
            return [max(round(side * length / longest), 1) for side in self._extent]

        sides = sides_for(
            bisect_left(range(longest), least, 1, key=lambda k: math.prod(sides_for(k)))
        )
        axis = self._extent.index(longest)
        sides[axis] = -(-least * sides[axis] // math.prod(sides))
        space = GridSpace(tuple(sides), self.metric.values.dtype, self._extent)
        return space, self.covering(space, np.arange(space.n))

    def covering(self, finer: ShapedSpace, locations: Matrix) -> Matrix:
        cells = (finer.points[locations] * self.sides / self._extent).astype(np.int64)
        return np.asarray(np.ravel_multi_index(tuple(cells.T), self.sides))

    def cells(self, count: int) -> Matrix:
        cell = self.coarser(count)[0].covering(self, np.arange(self.n))
        return np.unique(cell, return_inverse=True)[1]

    def symmetries(self) -> Iterator[Matrix]:
        cells = np.arange(self.n).reshape(self.sides)
        for axes in permutations(range(cells.ndim)):
            if (turned := cells.transpose(axes)).shape == self.sides:
                for ways in product((1, -1), repeat=cells.ndim):
                    yield turned[tuple(slice(None, None, way) for way in ways)].ravel()


class TreeSpace(Space):
    """`groups[k]` gives each location its branch at step `k` down, in rising order.

    Locations that first differ in `groups[k]` are `distances[k]` apart; the last are single ones.
    """

    edge_work, following = 0.75, 0.9

    def __init__(self, groups: Matrix, distances: list[Any], names: Matrix, dtype: Any) -> None:
        self.groups, self.distances, self.names = groups, distances, names.astype(np.int32)
        self.codes, values = np.zeros(len(names), np.int64), []
        for branch, bits, distance in zip(
            _branches(groups), self.bits(groups), distances, strict=True
        ):
            self.codes = self.codes << bits | branch
            values += [distance] * bits
        self.metric = new_metric(TREE, dtype, values=[0] * (64 - len(values)) + values + [0])
        self.least_reach = int(branch.max()) + 1
        self.step = float(abs(distances[-2] - distances[-1]) if len(distances) > 1 else 0) or 1.0

    def apart(self, a: Matrix, b: Matrix) -> Matrix:
        return np.asarray((self.groups[:-1, a] != self.groups[:-1, b]).sum(axis=0) ** 2)

    @staticmethod
    def bits(groups: Matrix) -> list[int]:
        """That each step down takes in a code."""
        return [int(branch.max()).bit_length() for branch in _branches(groups)]


def _branches(groups: Matrix) -> list[Matrix]:
    """For each step down and each location, which child of its parent it is under."""
    parents = [np.zeros_like(groups[0]), *groups[:-1]]
    return [
        group - group[np.searchsorted(parent, parent)]
        for parent, group in zip(parents, groups, strict=True)
    ]


class AnySpace(ShapedSpace):
    """Known by its distances alone. Its coarser levels are subsets of it."""

    least_reach = 6

    def __init__(
        self, metric: Block, names: Matrix, points: Matrix, edge_work: float, codes: Any = None
    ) -> None:
        self.metric, self.points, self.edge_work = metric, points, edge_work
        self.names = names.astype(np.int32)
        self.codes = np.arange(len(names), dtype=np.int64) if codes is None else codes
        self.near_work, self._is_finest = nearest_work(self.n), codes is None

    @cached_property
    def near(self) -> Matrix:
        count = min(_NEAR, self.n - 1)
        return nearest(self.metric, self.codes, self.points, count, self._is_finest)

    def coarser(self, least: int) -> tuple["AnySpace", Matrix]:
        chosen = (2 * np.arange(least) + 1) * self.n // (2 * least)
        names, points, codes = self.names[chosen], self.points[chosen], self.codes[chosen]
        return AnySpace(self.metric, names, points, self.edge_work, codes), chosen


class ShapelessSpace(Space):
    """A second sparse matrix: most locations are at distance 0 from each other."""

    edge_work = 10.0

    def __init__(self, metric: Block, n: int) -> None:
        self.metric, self.codes = metric, np.arange(n, dtype=np.int64)
        self.names, self.least_reach = np.arange(n, dtype=np.int32), n

    @cached_property
    def near(self) -> Matrix:
        """Those that it has an entry for: where a negative flow gains, as in graph matching."""
        first, other = self.metric.first[:, None], np.append(self.metric.other, 0)
        turns = np.arange(_NEAR) % np.maximum(first[1:] - first[:-1], 1)
        near: Matrix = other[first[:-1] + turns].astype(np.int32)
        return near
