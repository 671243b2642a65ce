"""An instance with its identical facilities side by side, so that their swaps can be left out."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.instance import Instance, Matrix, Permutation


@dataclass(frozen=True, eq=False)
class Relabelling:
    """`instance` has the same costs as the original.

    Its facility `i` is the original's `order[i]`: a facility, or a location if the two matrices
    are `exchanged`. `groups` are the sizes of its runs of identical facilities.
    """

    instance: Instance
    order: Permutation
    exchanged: bool
    groups: tuple[int, ...]

    def to_original(self, permutation: Permutation) -> Permutation:
        restored = permutation[np.argsort(self.order)]
        return np.argsort(restored) if self.exchanged else restored

    def from_original(self, permutation: Permutation) -> Permutation:
        return (np.argsort(permutation) if self.exchanged else permutation)[self.order]


@lru_cache(maxsize=4)
def grouped(instance: Instance) -> Relabelling:
    """Exchanges the matrices if locations have more twins, or as many and vary more."""
    flow, distance, linear = instance.flow, instance.distance, instance.linear
    transposed = None if linear is None else linear.T
    leaders, others = twin_leaders(flow, linear), twin_leaders(distance, transposed)
    exchanged = (_twins(others), dominance(distance)) > (_twins(leaders), dominance(flow))
    if exchanged:
        flow, distance, linear, leaders = distance, flow, transposed, others
    # Facilities with no flow go last, where the kernel leaves them out of its products.
    idle = ~(flow.any(axis=0) | flow.any(axis=1))
    order = np.lexsort((leaders, idle))
    edges = np.flatnonzero(np.diff(leaders[order], prepend=-1, append=-1))
    inner = instance.with_matrices(
        flow.take(order, 0).take(order, 1), distance, None if linear is None else linear[order]
    )
    return Relabelling(inner, order, exchanged, tuple(np.diff(edges).tolist()))


def dominance(matrix: Matrix) -> float:
    """The standard deviation of the entries off the diagonal, over their mean size."""
    values = matrix[~np.eye(len(matrix), dtype=bool)].astype(np.float64)
    if not values.any():
        return 0.0
    values /= np.abs(values).max()
    # Rounded, so that the order of summation cannot tip a choice that rests on it.
    return round(float(values.std() / np.abs(values).mean()), 6)


def _twins(leaders: NDArray[np.int64]) -> int:
    sizes = np.bincount(leaders)
    return int(sizes @ (sizes - 1))


def twin_leaders(matrix: Matrix, linear: Matrix | None) -> NDArray[np.int64]:
    """For each index, the first one with which it can be exchanged without changing the matrix."""
    leaders, codes = np.arange(len(matrix)), _codes(matrix)
    _, kind, counts = np.unique(codes.sum(axis=1), return_inverse=True, return_counts=True)
    if not (some := np.flatnonzero(counts[kind] > 1)).size:
        return leaders
    # Twins' rows are equal outside their own two columns, and so are random sums over those.
    weights = _weights(len(matrix))
    own = codes[np.ix_(some, some)]
    alike = (own == own.T) & (own.diagonal() == own.diagonal()[:, None])
    for lines in (codes[some], codes.T[some]):
        sums = (lines @ weights - own.diagonal() * weights[some])[:, None] - own * weights[some]
        alike &= sums == sums.T
    if linear is not None:
        sums = _codes(linear[some]) @ _weights(linear.shape[1])
        alike &= sums == sums[:, None]
    first = some[alike.argmax(axis=1)]
    i, j = some[first < some], first[first < some]
    # Sums can agree by chance, once in 2**64 times.
    same = np.ones(len(i), bool) if linear is None else (linear[i] == linear[j]).all(axis=1)
    for lines in (matrix, matrix.T):
        theirs, each = lines[j], np.arange(len(i))
        theirs[each, i], theirs[each, j] = lines[j, j], lines[j, i]
        same &= (lines[i] == theirs).all(axis=1)
    leaders[i[same]] = j[same]
    return leaders


def _codes(matrix: Matrix) -> NDArray[np.uint64]:
    """A word for each entry, in which all its bits count. Adding 0 turns -0.0 into 0.0."""
    wide = np.float64 if matrix.dtype.kind == "f" else np.int64
    codes = np.add(matrix, 0, dtype=wide).view(np.uint64)
    codes ^= codes >> np.uint64(32)
    codes *= np.uint64(0x9E3779B97F4A7C15)
    codes ^= codes >> np.uint64(29)
    return codes


@lru_cache(maxsize=8)
def _weights(n: int) -> NDArray[np.uint64]:
    return np.random.default_rng(0).integers(2**64, size=n, dtype=np.uint64)
