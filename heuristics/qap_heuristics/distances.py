"""Distances that are computed, and never need a table."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_SPARSE_SIZE = 2**17
METRICS = ("manhattan", "euclidean")

_MOST_SIDES = 64


class Distances(ABC):
    """A matrix whose entries are computed. It is 0 from a location to itself."""

    @property
    def is_symmetric(self) -> bool:
        """Whether the way back is always as long as the way there."""
        return True

    @property
    @abstractmethod
    def n(self) -> int:
        """The number of locations."""

    @property
    @abstractmethod
    def largest(self) -> int | float:
        """No distance is further from 0."""

    @abstractmethod
    def between(self, a: ArrayLike, b: ArrayLike) -> NDArray[Any]:
        """From each location in `a` to its partner in `b`, with NumPy's broadcasting."""


@dataclass(frozen=True, init=False)
class Grid(Distances):
    """Rectilinear distances on a grid of any number of sides, numbered row by row.

    `Grid((28, 35))` has 28 rows of 35, and `Grid(1000)` is a line.
    """

    shape: tuple[int, ...]

    def __init__(self, shape: int | Sequence[int]) -> None:
        object.__setattr__(self, "shape", _sizes("a grid's sides", shape))

    @property
    def n(self) -> int:
        return math.prod(self.shape)

    @property
    def largest(self) -> int:
        return sum(side - 1 for side in self.shape)

    def between(self, a: ArrayLike, b: ArrayLike) -> NDArray[Any]:
        total, stride = _zeros(a, b, np.int64), 1
        for side in reversed(self.shape):
            total += np.abs(_index(a) // stride % side - _index(b) // stride % side)
            stride *= side
        return total


@dataclass(frozen=True, init=False)
class Tree(Distances):
    """A hierarchy, as of racks, nodes and cores, with `sizes` from the top down.

    Locations that part at level `k` are `distances[k]` apart.
    """

    sizes: tuple[int, ...]
    distances: tuple[int | float, ...]

    def __init__(self, sizes: int | Sequence[int], distances: ArrayLike) -> None:
        object.__setattr__(self, "sizes", _sizes("a tree's sizes", sizes))
        values = np.atleast_1d(_numbers("a tree's distances", distances))
        if values.shape != (len(self.sizes),):
            raise ValueError(
                f"a tree needs a distance for each level: it has {len(self.sizes)} levels "
                f"and {values.size} distances"
            )
        object.__setattr__(self, "distances", tuple(values.tolist()))

    @property
    def n(self) -> int:
        return math.prod(self.sizes)

    @property
    def largest(self) -> int | float:
        return max(map(abs, self.distances))

    def between(self, a: ArrayLike, b: ArrayLike) -> NDArray[Any]:
        apart, stride = _zeros(a, b, np.array(self.distances).dtype), 1
        for size, distance in zip(self.sizes[::-1], self.distances[::-1], strict=True):
            np.copyto(apart, distance, where=_index(a) // stride != _index(b) // stride)
            stride *= size
        return apart


@dataclass(frozen=True, init=False, eq=False)
class Sites(Distances):
    """Locations at `points`, a row of coordinates each, by the metric manhattan or euclidean.

    floors: each site's floor, as a number. It needs `floor_cost`, the distance that going up or
        down one floor counts as.
    lifts: a row of coordinates for each lift, which serves all floors. The way between floors
        leads through the best one. Without lifts, one can change floors anywhere.
    """

    points: NDArray[Any]
    metric: str
    floors: NDArray[Any] | None = None
    floor_cost: int | float = 0
    lifts: NDArray[Any] | None = None

    def __init__(
        self,
        points: ArrayLike,
        metric: str = "manhattan",
        *,
        floors: ArrayLike | None = None,
        floor_cost: float | None = None,
        lifts: ArrayLike | None = None,
    ) -> None:
        if metric not in METRICS:
            raise ValueError(f"unknown metric {metric!r}: use {' or '.join(METRICS)}")
        array = _numbers("the sites' coordinates", points)
        array = array[:, None] if array.ndim == 1 else array
        if array.ndim != 2 or not array.size or array.shape[1] > _MOST_SIDES:
            raise ValueError(
                f"sites need a row of 1 to {_MOST_SIDES} coordinates each, not shape {array.shape}"
            )
        _refuse_size(len(array))
        array.flags.writeable = False
        vars(self).update(points=array, metric=metric)
        if floors is not None:
            vars(self).update(_floors(array.shape, floors, floor_cost, lifts))
        elif floor_cost is not None or lifts is not None:
            raise ValueError("floor_cost and lifts need floors, a number for each site")

    @property
    def n(self) -> int:
        return len(self.points)

    @property
    def largest(self) -> int | float:
        corners = self.points if self.lifts is None else np.vstack([self.points, self.lifts])
        largest: int | float = np.ptp(corners, axis=0).sum().item()
        if self.floors is not None:
            largest = 2 * largest + self.floor_cost * np.ptp(self.floors).item()
        return largest

    def between(self, a: ArrayLike, b: ArrayLike) -> NDArray[Any]:
        a, b = _index(a), _index(b)
        way = self._length(axis[a] - axis[b] for axis in self.points.T)
        if self.floors is None:
            return way
        climbed = np.abs(self.floors[a] - self.floors[b])
        if self.lifts is not None:
            walks = [self._length((self.points - lift).T) for lift in self.lifts]
            way = np.where(climbed, reduce(np.minimum, (to[a] + to[b] for to in walks)), way)
        return np.asarray(way + self.floor_cost * climbed)

    def _length(self, steps: Iterable[NDArray[Any]]) -> NDArray[Any]:
        if self.metric == "euclidean":
            return np.asarray(np.sqrt(sum(np.square(step, dtype=np.float64) for step in steps)))
        return np.asarray(sum(map(np.abs, steps)))


@dataclass(frozen=True, init=False)
class Ring(Distances):
    """The `n` stops of a round trip: 1 from each place to the next, and from the last to the first.

    With the distances between cities as the flow, the cost is the length of a tour, and city `i`
    is stop number `permutation[i]`.
    """

    stops: int

    def __init__(self, n: int) -> None:
        object.__setattr__(self, "stops", _count("a ring's size", n))

    @property
    def n(self) -> int:
        return self.stops

    @property
    def largest(self) -> int:
        return int(self.n > 1)

    @property
    def is_symmetric(self) -> bool:
        return self.n <= 2

    def between(self, a: ArrayLike, b: ArrayLike) -> NDArray[Any]:
        follows = (_index(a) + 1) % self.n == _index(b)
        return np.asarray(follows & (self.n > 1), np.int64)

    def sparse(self) -> Any:
        """The same matrix as a SciPy `csr_array`."""
        from scipy.sparse import csr_array

        here = np.arange(self.n)
        there = (here + 1) % self.n
        return csr_array((self.between(here, there), (here, there)), shape=(self.n, self.n))


@dataclass(frozen=True, init=False)
class Order(Distances):
    """The `n` places of a ranking: 1 from each place to every earlier one.

    With `flow[i, j]` the wins of `i` over `j`, the cost counts the wins against a higher rank, and
    `i` has rank `permutation[i]`, with 0 the best. This is the linear ordering problem.
    """

    ranks: int

    def __init__(self, n: int) -> None:
        object.__setattr__(self, "ranks", _count("an order's size", n))

    @property
    def n(self) -> int:
        return self.ranks

    @property
    def largest(self) -> int:
        return int(self.n > 1)

    @property
    def is_symmetric(self) -> bool:
        return self.n == 1

    def between(self, a: ArrayLike, b: ArrayLike) -> NDArray[Any]:
        return np.asarray(_index(b) < _index(a), np.int64)


def from_text(text: str) -> Distances | None:
    """`grid:28x35`, `tree:10x10x10:100,10,1`, `ring:50` or `order:50`; None for other words."""
    kind, *parts = (part.strip() for part in text.lower().split(":"))
    if kind in ("ring", "order") and parts:
        if len(parts) > 1 or not parts[0].isdecimal():
            raise ValueError(f"{text!r:.80} should read like {kind}:50")
        return (Ring if kind == "ring" else Order)(int(parts[0]))
    if kind not in ("grid", "tree") or not parts:
        return None
    example = "grid:28x35" if kind == "grid" else "tree:10x10x10:100,10,1"
    try:
        (sizes,) = parts[:1] if kind == "tree" and len(parts) == 2 else parts
        shape = [int(size) for size in re.split("[x\N{MULTIPLICATION SIGN}]", sizes)]
        distances = [float(one) for one in parts[1].split(",")] if kind == "tree" else []
    except (ValueError, IndexError):
        raise ValueError(f"{text!r:.80} should read like {example}") from None
    return Grid(shape) if kind == "grid" else Tree(shape, distances)


def _floors(shape: tuple[int, ...], floors: Any, floor_cost: Any, lifts: Any) -> dict[str, Any]:
    """The checked fields of `Sites` whose points have this shape."""
    levels = _numbers("the sites' floors", floors)
    if levels.shape != shape[:1]:
        raise ValueError(f"there are {shape[0]:,} sites, and floors for {levels.size:,}")
    if floor_cost is None:
        raise ValueError("floors need floor_cost, the distance that one floor counts as")
    if (cost := _numbers("floor_cost", floor_cost)).ndim or cost < 0:
        raise ValueError(f"floor_cost must be one number of at least 0, not {floor_cost!r:.60}")
    if float(cost) * float(np.ptp(levels)) >= 2**53:
        raise ValueError("floor_cost times the number of floors must be below 9e15")
    fields = {"floors": levels, "floor_cost": cost.item()}
    if lifts is None or not (shafts := _numbers("the lifts' coordinates", lifts)).size:
        return fields
    shafts = shafts.reshape(-1, 1) if shape[1] == 1 and shafts.ndim < 2 else np.atleast_2d(shafts)
    if shafts.shape[1:] != shape[1:]:
        raise ValueError(f"each lift needs {shape[1]} coordinates, as the sites have")
    return fields | {"lifts": shafts}


def _sizes(name: str, given: Any) -> tuple[int, ...]:
    sizes = tuple(given) if np.iterable(given) else (given,)
    whole = all(isinstance(size, Integral) and int(size) > 0 for size in sizes)
    if not whole or not 0 < len(sizes) <= _MOST_SIDES:
        raise ValueError(f"{name} must be whole numbers of at least 1, not {given!r:.80}")
    _refuse_size(math.prod(map(int, sizes)))
    return tuple(map(int, sizes))


def _count(name: str, given: Any) -> int:
    if not isinstance(given, Integral) or int(given) < 1:
        raise ValueError(f"{name} must be a whole number of at least 1, not {given!r:.80}")
    _refuse_size(int(given))
    return int(given)


def _refuse_size(n: int) -> None:
    if n > MAX_SPARSE_SIZE:
        raise ValueError(f"{n:,} locations are past the limit of {MAX_SPARSE_SIZE:,}")


def _numbers(name: str, given: ArrayLike) -> NDArray[Any]:
    """int64 if all are whole. A float holds them exactly, and their sums too."""
    try:
        values = np.array(given, np.float64, order="C") + 0
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers") from None
    if not (np.abs(values) < 2**53 / _MOST_SIDES / 2).all():
        raise ValueError(f"{name} must be finite, and below {2**53 / _MOST_SIDES / 2:.0e} in size")
    return values.astype(np.int64) if (values == np.rint(values)).all() else values


def _index(locations: ArrayLike) -> NDArray[np.int64]:
    return np.asarray(locations, np.int64)


def _zeros(a: ArrayLike, b: ArrayLike, dtype: Any) -> NDArray[Any]:
    return np.zeros(np.broadcast_shapes(np.shape(a), np.shape(b)), dtype)
