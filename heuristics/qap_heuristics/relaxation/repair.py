"""Where a match of two sparse graphs is broken, and the best of two matches."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qap_heuristics.instance import Matrix, Permutation
from qap_heuristics.relaxation.affinity import Affinity
from qap_heuristics.relaxation.signatures import links


class Edges:
    """The edges of an affinity's first graph. `table` holds the second from its first column on."""

    def __init__(self, affinity: Affinity, table: Matrix) -> None:
        a, b = affinity.terms[0]
        self._n, self._linear = affinity.n, affinity.linear
        self._table = table.reshape(affinity.n, -1)
        self._tails, self._heads = a.tocoo().coords
        self._weights = a.data * len(affinity.terms) / 2
        self._near, self._other = links(a), links(b)
        self.count = a.nnz

    def gains(self, q: Permutation) -> Matrix:
        gains: Matrix = self._weights * self._table[q[self._tails], q[self._heads]]
        return gains

    def doubtful(
        self, q: Permutation, reach: int, share: float, rng: np.random.Generator
    ) -> NDArray[np.bool_]:
        """At most `share` of the nodes, within `reach` steps of lost edges; and lone nodes."""
        n, lost = self._n, self.gains(q) == 0
        degrees = np.diff(self._near.indptr)
        ends = np.concatenate([self._tails[lost], self._heads[lost]])
        doubt = np.bincount(ends, minlength=n) / (1 + degrees) if lost.any() else np.ones(n)
        doubt *= np.square(rng.random(n))
        around = self._near + self._other[q][:, q]
        sizes = 1 + around.sum(axis=1)
        for _ in range(reach):
            doubt += around @ doubt / sizes
        doubtful: NDArray[np.bool_] = doubt > np.sort(doubt)[int((1 - share) * n)]
        return doubtful | (degrees == 0)

    def best_of(self, old: Permutation, new: Permutation) -> Permutation:
        """Their differences fall into parts that share no node or kept edge: take the better of
        each part, and the new one in a tie."""
        n, everyone, differs = self._n, np.arange(self._n), old != new
        before, after = self.gains(old), self.gains(new)
        tails, heads = self._tails, self._heads
        binds = differs[tails] & differs[heads] & (before + after > 0)
        pairs = np.r_[everyone, tails[binds]], np.r_[np.argsort(old)[new], heads[binds]]
        count, part = connected_components(
            coo_array((np.ones(len(pairs[0])), pairs), (n, n)), False
        )
        change = np.bincount(part[np.where(differs[tails], tails, heads)], after - before, count)
        if self._linear is not None:
            fixed = self._linear[everyone, new] - self._linear[everyone, old]
            change += np.bincount(part, fixed, count)
        return np.where(change[part] >= 0, new, old)
