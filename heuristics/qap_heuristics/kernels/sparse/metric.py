"""The distance between two locations, from a word that stands for each: its *code*.

The kind of metric is a number that is read at run time, so one compiled kernel serves all kinds.
"""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from qap_heuristics.instance import Cost
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import Pointer, helper
from qap_heuristics.kernels.sparse.hints import as_entry, inlined, opaque, wide

LINE, PLANE, CUBE = 1, 2, 3
"""A grid of this many sides. A code holds the coordinates in `BITS` bits each."""
TREE = 4
"""A code holds the branches taken. `values` has a distance for each count of like leading bits."""
TABLE, POINTS, LISTED = 5, 6, 7
"""A code is a row: of the table `values`, of `points`, or of a sparse matrix."""

BITS = 20
MASK = 2**BITS - 1


def new_metric(
    kind: int,
    dtype: Any,
    *,
    width: int = 0,
    values: Any = (),
    points: Any = (),
    euclidean: bool = False,
    first: Any = (),
    other: Any = (),
) -> Block:
    return Block(
        kind=kind,
        width=width,
        values=np.ascontiguousarray(values, dtype),
        points=np.ascontiguousarray(points, np.float64),
        euclidean=euclidean,
        first=np.ascontiguousarray(first, np.int32),
        other=np.ascontiguousarray(other, np.int32),
    )


@helper
def on_line(metric: Block, a: int, b: int) -> Cost:
    return abs(a - b)


@helper
def on_plane(metric: Block, a: int, b: int) -> Cost:
    return abs((a & MASK) - (b & MASK)) + abs((a >> BITS) - (b >> BITS))


@helper
def in_cube(metric: Block, a: int, b: int) -> Cost:
    return abs((a & MASK) - (b & MASK)) + on_plane(metric, a >> BITS, b >> BITS)


@helper
def in_tree(metric: Block, a: int, b: int) -> Cost:
    return metric.values[leading_zeros(a ^ b)]


@helper
def in_table(metric: Block, a: int, b: int) -> Cost:
    return metric.values[a * metric.width + b] * (a != b)


@inlined
def among_points(metric: Block, a: int, b: int) -> Cost:
    """In the order of `Sites.between`, so that it rounds as a table of the same sites does."""
    points, width = metric.points, metric.width
    if width == 2:
        x, y = points[2 * a] - points[2 * b], points[2 * a + 1] - points[2 * b + 1]
        total = x * x + y * y if metric.euclidean else abs(x) + abs(y)
    else:
        total, axis = 0.0, 0
        while axis < width:
            step = points[a * width + axis] - points[b * width + axis]
            total += step * step if metric.euclidean else abs(step)
            axis = opaque(axis + 1)
    return as_entry(metric.values, math.sqrt(total) if metric.euclidean else total)


@helper
def listed_entry(first: Pointer, other: Pointer, values: Pointer, row: int, column: int) -> Cost:
    """Of a sparse matrix with sorted rows."""
    low, high = wide(first[row]), wide(first[row + 1])
    while low < high:
        middle = (low + high) >> 1
        if other[middle] == column:
            return values[middle]
        if other[middle] < column:
            low = middle + 1
        else:
            high = middle
    return 0


@helper
def distance(metric: Block, a: int, b: int) -> Cost:
    """Of any kind, and 0 from a location to itself."""
    if metric.kind == TABLE:
        return in_table(metric, a, b)
    if metric.kind == POINTS:
        return among_points(metric, a, b)
    if metric.kind == LISTED:
        return listed_entry(metric.first, metric.other, metric.values, a, b) * (a != b)
    return in_tree(metric, a, b) if metric.kind == TREE else in_cube(metric, a, b)
