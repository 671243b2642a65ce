"""Gives each facility a location of its own, near the point that it wishes for.

The locations are cut in two across their longest side, the facilities are cut in the same numbers
along the same axis, and so on down.
"""

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.block import Block, shifted
from qap_heuristics.kernels.jit import Pointer, compiled, helper
from qap_heuristics.kernels.sparse.hints import opaque, wide


def spread(wishes: Matrix, points: Matrix) -> tuple[Matrix, Matrix]:
    """Rows of `wishes` and of `points` that go together, in an order that keeps near ones near."""
    n, width = points.shape
    job = Block(
        n=n,
        width=width,
        wishes=np.ascontiguousarray(wishes, np.float64),
        points=np.ascontiguousarray(points, np.float64),
        who=np.arange(n, dtype=np.int32),
        where=np.arange(n, dtype=np.int32),
        ends=np.full(n + 1, n, np.int64),
    )
    _spread(job)
    return job.who, job.where


@helper
def _select(
    rows: Pointer, values: Pointer, width: int, axis: int, low: int, cut: int, high: int
) -> None:
    """Hoare's selection: no row before `cut` has a greater value than one from `cut` on."""
    high -= 1
    while low < high:
        pivot, i, j = values[rows[cut] * width + axis], low, high
        while i <= j:
            while values[rows[i] * width + axis] < pivot:
                i += 1
            while values[rows[j] * width + axis] > pivot:
                j -= 1
            if i <= j:
                rows[i], rows[j] = rows[j], rows[i]
                i, j = i + 1, j - 1
        low, high = i if j < cut else low, j if cut < i else high


@compiled
def _spread(job: Block) -> None:
    points, where, width, low, depth = job.points, job.where, job.width, 0, 0
    while depth >= 0:
        high, axis, longest, middle = job.ends[depth], 0, 0.0, 0.0
        for candidate in range(width if high - low > 1 else 0):
            least, most = np.inf, -np.inf
            for k in range(low, high):
                value = points[where[k] * width + candidate]
                least, most = min(least, value), max(most, value)
            if most - least > longest:
                axis, longest, middle = candidate, most - least, (least + most) / 2
        cut = low
        for k in range(low, high if longest else low):
            if points[where[k] * width + axis] <= middle:
                where[k], where[cut] = where[cut], where[k]
                cut += 1
        if low < cut < high:
            _select(job.who, job.wishes, width, axis, low, cut, high)
            depth += 1
            job.ends[depth] = cut
        else:
            low, depth = high, depth - 1


@compiled
def smooth(job: Block) -> None:
    """Take the `moving` vertices `step` of the way to their neighbours' mean, to and fro."""
    n, first, other, share = job.n, job.first, job.other, job.share
    for turn in range(job.passes * job.width):
        axis = shifted(job.wishes, turn // job.passes * n)
        for step in range(job.count):
            v = job.moving[job.count - 1 - step if turn & 1 else step]
            here, pull, k = axis[v], 0.0, wide(first[v])
            while k < first[v + 1]:
                pull += share[k] * (axis[other[k]] - here)
                k = opaque(k + 1)
            axis[v] = here + job.step * pull
