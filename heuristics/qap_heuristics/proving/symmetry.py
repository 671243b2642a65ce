"""Which rows of a matrix its symmetries exchange: a grid's reflections, say, or equal branches.

Symmetries are guessed by colour refinement, and each is checked entry by entry. One that is
missed costs time, and never a proof.
"""

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.instance import Matrix, Permutation

Colours = NDArray[np.uint64]

_MOST_ENTRIES_READ = 3_000_000


def orbits(matrix: Matrix, attributes: Matrix) -> Permutation:
    """For each index, the least that a symmetry maps it to.

    A symmetry reorders rows and columns alike, and changes neither `matrix` nor `attributes`,
    which has a row for each index.
    """
    search, leaders = _Search(matrix, attributes), np.arange(len(matrix))
    colours = search.refined(search.kinds)
    for b in range(len(matrix)):
        for a in np.flatnonzero(colours[:b] == colours[b]):
            if leaders[a] == a and leaders[b] == b:
                mapping = search.mapping(_singled(colours, a), _singled(colours, b))
                for pair in () if mapping is None else enumerate(mapping):
                    low, high = sorted(leaders[list(pair)])
                    leaders[leaders == high] = low
    return leaders


class _Search:
    def __init__(self, matrix: Matrix, attributes: Matrix) -> None:
        self.matrix, self.allowance = matrix, _MOST_ENTRIES_READ
        self.kinds = np.unique(attributes, axis=0, return_inverse=True)[1].astype(np.uint64)
        entries = np.unique(matrix, return_inverse=True)[1].reshape(matrix.shape).astype(np.uint64)
        self.edges = _mixed(_mixed(entries) + entries.T)

    def refined(self, colours: Colours) -> Colours:
        """Tell apart indices whose entries to each colour differ, until no more can be."""
        count = 0
        while count < (count := len(np.unique(colours))):
            self.allowance -= self.edges.size + 2000
            colours = _mixed(colours) + _mixed(self.edges + colours).sum(axis=1)
        return colours

    def mapping(self, left: Colours, right: Colours) -> Permutation | None:
        """A symmetry that takes each colour on the left to the same one on the right."""
        if self.allowance < 0:
            return None
        left, right = self.refined(left), self.refined(right)
        guess = np.empty(len(left), np.int64)
        guess[np.argsort(left, kind="stable")] = np.argsort(right, kind="stable")
        if (left != right[guess]).any():
            return None
        is_alike = (self.kinds[guess] == self.kinds).all()
        if is_alike and (self.matrix[np.ix_(guess, guess)] == self.matrix).all():
            return guess
        _, first, counts = np.unique(left, return_index=True, return_counts=True)
        for a in first[counts > 1][:1]:
            for b in np.flatnonzero(right == left[a]):
                if (found := self.mapping(_singled(left, a), _singled(right, b))) is not None:
                    return found
        return None


def _singled(colours: Colours, index: int | np.integer) -> Colours:
    return np.where(np.arange(len(colours)) == index, _mixed(~colours), colours)


def _mixed(values: Colours) -> Colours:
    values = (values + np.uint64(0x9E3779B97F4A7C15)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(32))
