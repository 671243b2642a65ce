"""Node signatures as the relaxation's prior: four counts, since all pairs are compared."""

import numpy as np
from scipy.sparse import csr_array

from qap_heuristics import forms
from qap_heuristics.instance import Matrix

# Of degree, triangles, nodes within two steps, and the lead of edges out over edges in.
_WEIGHTS = np.array([3.0, 2.0, 1.0, 1.0])[:, None]
_MOST_STRETCH = 1.25


def _links(matrix: csr_array) -> csr_array:
    """1 for each two nodes with an edge either way."""
    return ((matrix + matrix.T) != 0).astype(np.float32)


def signatures_of(a: csr_array, b: csr_array) -> Matrix:
    """`[side, feature, node]`, with roots of counts, so that all vary alike when edges are lost."""
    first, second = _roots(a), _roots(b)
    # One graph may have lost more than the other. Where they differ widely, that is not the cause.
    stretch = (np.abs(second).sum(axis=1) + 1) / (np.abs(first).sum(axis=1) + 1)
    first *= np.clip(stretch, 1 / _MOST_STRETCH, _MOST_STRETCH)[:, None]
    return np.array([first, second]) * np.sqrt(_WEIGHTS)


def _roots(matrix: csr_array) -> Matrix:
    near = _links(matrix)
    counts = np.array([np.diff(near.indptr)] * 3, float)
    for block in forms.blocks(near.shape[0]):
        steps = near[block].T.toarray(order="C")
        paths = near @ steps
        counts[1, block] = (paths * steps).sum(axis=0, dtype=float) / 2
        counts[2, block] = np.count_nonzero(paths + steps, axis=0)
    lead = np.sqrt(np.diff(matrix.indptr)) - np.sqrt(np.diff(matrix.tocsc().indptr))
    return np.array([*np.sqrt(counts), lead])
