"""The subspace that holds every assignment, and eigenvectors on it (facial reduction).

An assignment of m facilities to n locations is a vector x of m n zeros and ones. Its rows have
equal sums, and if m = n its columns have too. The basis of such vectors is part of a Kronecker
product, so changing to it takes O(n^5) operations where a dense basis would take O(n^6).
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Face:
    """An orthonormal basis V, whose first vector is constant."""

    def __init__(self, m: int, n: int) -> None:
        self._rows, self._columns = _basis(m), _basis(n)
        kept = np.ones((m, n), bool)
        kept[1:, 0] = False
        kept[0, 1:] = m < n
        self._kept = np.flatnonzero(kept)

    def reduced(self, symmetric: Array) -> Array:
        """V' M V."""
        for _ in range(2):
            symmetric = _kronecker(self._rows.T, self._columns.T, symmetric)[self._kept].T
        return symmetric

    def lifted(self, vectors: Array) -> Array:
        """V U."""
        whole = np.zeros((len(self._rows) * len(self._columns), vectors.shape[1]), vectors.dtype)
        whole[self._kept] = vectors
        return _kronecker(self._rows, self._columns, whole)


def _basis(n: int) -> Array:
    """Helmert's: orthonormal columns, of which the first is constant."""
    basis = np.triu(np.ones((n, n)), 1) - np.diag(np.arange(n))
    basis[:, 0] = 1
    return basis / np.linalg.norm(basis, axis=0)


def _kronecker(left: Array, right: Array, vectors: Array) -> Array:
    inner = right.astype(vectors.dtype) @ vectors.reshape(len(left), len(right), -1)
    return (left.astype(vectors.dtype) @ inner.reshape(len(left), -1)).reshape(vectors.shape)


def eigenpairs(symmetric: Array) -> tuple[Array, Array]:
    """Rising eigenvalues, and eigenvectors as rows, in single precision and without the GIL.

    NumPy would work in double precision, and SciPy would hold the GIL.
    """
    n, vectors = len(symmetric), np.array(symmetric, np.float32, order="C")
    values, work = np.empty(n, np.float32), np.empty(2 * n * n + 70 * n + 1, np.float32)
    counters = np.empty(5 * n + 3, np.intc)
    size, work_size, counters_size, info = np.array(
        [[n], [len(work)], [len(counters)], [0]], np.intc
    )
    arrays = size, vectors, size, values, work, work_size, counters, counters_size, info
    _ssyevd()(b"V", b"L", *(array.ctypes.data for array in arrays))
    if info[0]:
        values, columns = np.linalg.eigh(symmetric)
        return values, columns.T
    return values, vectors


@cache
def _ssyevd() -> Any:
    from numba.extending import get_cython_function_address

    address = get_cython_function_address("scipy.linalg.cython_lapack", "ssyevd")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_char_p] * 2, *[ctypes.c_void_p] * 9)(address)
