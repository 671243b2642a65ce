"""The nearest few of each location, nearly: among those beside it on some space-filling curves.

Two near points can lie far apart on one Z-order curve, but seldom on all of several that are
shifted against each other (Chan 1998). It takes O(n log n), also where many points coincide.
"""

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled
from qap_heuristics.kernels.sparse.metric import distance

_SHIFTS = (0.0, 0.37, 0.71)
_BITS = 16
_ALL_PAIRS = 2**20


def nearest(metric: Block, codes: Matrix, points: Matrix, count: int, closely: bool) -> Matrix:
    """For each location `count` others, nearest first by `metric`. `points` lay out the curves.

    closely: spend some milliseconds more, which on a few hundred locations tries all pairs.
    """
    n, width = points.shape
    near, apart = np.full((n, count), -1, np.int32), np.full((n, count), np.inf)
    points = points - points.min(axis=0)
    points /= points.max() or 1
    window = max(count, _ALL_PAIRS // n // 2 if closely else 0)
    for shift in _SHIFTS[: 1 if window >= n else None]:
        cells = np.ascontiguousarray((points + shift) * (2 ** (_BITS - 1) - 1), np.int64)
        keys = np.zeros(n, np.int64)
        _interleave(Block(n=n, width=width, cells=cells, keys=keys))
        order = np.argsort(keys, kind="stable")
        lists = {"count": count, "near": near, "apart": apart}
        _scan(Block(metric=metric, n=n, codes=codes, order=order, window=window, **lists))
    return near


def nearest_work(n: int) -> float:
    return 700 * n + 60_000


@compiled
def _interleave(job: Block) -> None:
    for a in range(job.n):
        for axis in range(job.width):
            cell, key = job.cells[a * job.width + axis], 0
            for bit in range(_BITS):
                key |= (cell >> bit & 1) << (bit * job.width)
            job.keys[a] |= key << axis


@compiled
def _scan(job: Block) -> None:
    n, count, near, apart = job.n, job.count, job.near, job.apart
    for rank in range(n):
        a = job.order[rank]
        low, last = a * count, a * count + count - 1
        # Outwards from a, since the first are likely to be near and few then displace them.
        for step in range(1, min(job.window + 1, n)):
            beside = rank + (step + 1) // 2 if step & 1 else rank - step // 2
            b = job.order[beside + n * (beside < 0) - n * (beside >= n)]
            far, k = distance(job.metric, job.codes[a], job.codes[b]), last
            if far < apart[k]:
                is_new = True
                for listed in range(low, last + 1):
                    is_new &= near[listed] != b
                if is_new:
                    while k > low and far < apart[k - 1]:
                        apart[k], near[k] = apart[k - 1], near[k - 1]
                        k -= 1
                    apart[k], near[k] = far, b
