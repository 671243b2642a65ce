"""An instance as the relaxation sees it: a gain to maximise, in units near 1.

A constant added to every entry off a diagonal changes all costs alike. So a matrix in which most
entries are equal is sparse, whatever their value, and the diagonals are a linear term.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from qap_heuristics.instance import Instance, Matrix, Permutation
from qap_heuristics.matrices.sparsity import background, fixed_costs

_SMALLEST_GRAPH = 24
_LARGEST_GAIN = 1e6


@dataclass(frozen=True, eq=False)
class Affinity:
    """The gain of `q` is the sum of `linear[i, q[i]]`, and of `A[i, j] B[q[i], q[j]] / 2` by term.

    terms: one pair (A, B) if either matrix is symmetric, else also that of their transposes.
    are_graphs: both are sparse and nowhere negative, so edges should land on edges. A has fewer.
    exchanged: A is from the distances, so `q` is the inverse of the instance's permutation.
    """

    terms: tuple[tuple[Any, Any], ...]
    linear: Matrix | None
    are_graphs: bool
    exchanged: bool

    @property
    def n(self) -> int:
        return int(self.terms[0][0].shape[0])

    def turned(self, permutation: Permutation) -> Permutation:
        """From the instance's permutation to `q`, or back."""
        return np.argsort(permutation) if self.exchanged else permutation.copy()


@lru_cache(maxsize=2)
def affinity_of(instance: Instance) -> Affinity:
    (a, a_unit), (b, b_unit) = _varying(instance.flow), _varying(instance.distance)
    a = -a
    a_symmetric, b_symmetric = _is_symmetric(a), _is_symmetric(b)
    directed = not (a_symmetric or b_symmetric)
    if a_symmetric != b_symmetric:
        a, b = (a + a.T) / 2, (b + b.T) / 2
    graphs = instance.n >= _SMALLEST_GRAPH and all(
        isinstance(matrix, csr_array) and matrix.nnz for matrix in (a, b)
    )
    if graphs and a.max() <= 0 and b.max() <= 0:
        a, b = -a, -b
    graphs = bool(graphs and a.min() >= 0 and b.min() >= 0)
    linear = _linear(instance, a_unit * b_unit * (1 if directed else 2))
    exchanged = graphs and a.nnz > b.nnz
    if exchanged:
        a, b, linear = b, a, None if linear is None else linear.T
    terms = [(a, b), (_transposed(a), _transposed(b))] if directed else [(a, b)]
    return Affinity(tuple(terms), linear, graphs, exchanged)


def _varying(matrix: Matrix) -> tuple[Any, float]:
    """The entries off the diagonal, less a constant, over their mean size; and that size."""
    n, common = len(matrix), background(matrix)
    if common is None:
        values = matrix.astype(np.float64)
        values -= (values.sum() - values.trace()) / max(n * n - n, 1)
        np.fill_diagonal(values, 0)
        unit = float(np.abs(values).mean()) or 1.0
        return (values / unit).astype(np.float32), unit
    differs = matrix != common
    np.fill_diagonal(differs, False)
    rows, columns = np.divmod(np.flatnonzero(differs), n)
    values = matrix[rows, columns] - float(common)
    unit = (float(np.abs(values).mean()) if values.size else 0) or 1.0
    return csr_array((values / unit, (rows, columns)), shape=(n, n)), unit


def _linear(instance: Instance, unit: float) -> Matrix | None:
    """Rows have a greatest gain of 0. A huge penalty is cut to one that float32 can work with."""
    costs = fixed_costs(instance)
    if costs is None:
        return None
    costs = costs.astype(np.float64)
    costs -= costs.min(axis=1, keepdims=True)
    unit = max(unit, np.finfo(np.float64).tiny)
    return (-np.minimum(costs, _LARGEST_GAIN * unit) / unit).astype(np.float32)


def _is_symmetric(matrix: Any) -> bool:
    return not (matrix != matrix.T).sum()


def _transposed(matrix: Any) -> Any:
    return matrix.T.tocsr() if isinstance(matrix, csr_array) else matrix.T
