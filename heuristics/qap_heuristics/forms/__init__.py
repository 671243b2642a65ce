"""The three forms of a matrix: a dense table, a sparse array, and computed distances.

A linear term has a fourth, `LinearCosts`.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qap_heuristics.distances import MAX_SPARSE_SIZE, Distances, Order, Ring, Sites
from qap_heuristics.forms.linear import LinearCosts

Matrix = NDArray[Any]
Form = Any
"""A Matrix, a `Distances`, `LinearCosts`, or a sorted csr_array without zeros or repeats."""

MAX_SIZE = 5000
MAX_FLOWS = 10_000_000

_BLOCK_ENTRIES = 2**18


def is_sparse(values: object) -> bool:
    """Without importing SciPy, which whoever made a sparse array has done."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(values))


def checked(name: str, values: Any) -> Form:
    """ValueError unless it is square, finite and within the limits."""
    if isinstance(values, Sites) and values.floors is not None:
        # The sparse search computes distances from the points alone.
        if values.n > MAX_SIZE:
            raise ValueError(f"floors are taken up to {MAX_SIZE:,} sites, not {values.n:,}")
        return np.vstack([rows(values, block) for block in blocks(values.n)])
    if isinstance(values, Ring) and values.n > MAX_SIZE:
        return _sparse(name, values.sparse())
    if isinstance(values, Order) and values.n > MAX_SIZE:
        raise ValueError(f"an order is taken only up to n = {MAX_SIZE:,}, and n is {values.n:,}")
    if isinstance(values, Distances):
        return values
    if isinstance(values, LinearCosts):
        return _linear_costs(name, values)
    return _sparse(name, values) if is_sparse(values) else _dense(name, values)


def size(form: Form) -> int:
    return form.n if isinstance(form, Distances) else int(form.shape[0])


def is_float(form: Form) -> bool:
    return bool((form.between(0, 0) if isinstance(form, Distances) else form).dtype.kind == "f")


def is_whole(form: Form) -> bool:
    if not is_float(form):
        return True
    if isinstance(form, Distances) and form.n > MAX_SIZE:
        return False
    if isinstance(form, LinearCosts):
        return bool((form.table == np.rint(form.table)).all()) and is_whole(form.listed)
    parts = [form.data] if is_sparse(form) else (rows(form, block) for block in blocks(size(form)))
    return all((part == np.rint(part)).all() for part in parts)


def largest(form: Form) -> int | float:
    """No entry is further from 0."""
    if isinstance(form, Distances):
        return form.largest
    if isinstance(form, LinearCosts):
        return largest(form.table) + largest(form.listed)
    values = form.data if is_sparse(form) else form
    found: int | float = max(values.max(initial=0).item(), -values.min(initial=0).item())
    return found


def frozen(form: Form, dtype: type) -> Form:
    """A read-only copy."""
    if isinstance(form, Distances):
        return form
    compact = is_sparse(form) or isinstance(form, LinearCosts)
    copy = form.astype(dtype) if compact else np.array(form, dtype, order="C")
    lock(copy)
    return copy


def lock(form: Form) -> None:
    """Make its arrays read-only."""
    if isinstance(form, LinearCosts):
        for part in (form.table, form.row_type, form.column_type, form.listed):
            lock(part)
    arrays = (form.data, form.indices, form.indptr) if is_sparse(form) else (form,)
    for array in (form.points,) if isinstance(form, Sites) else arrays:
        if isinstance(array, np.ndarray):
            array.flags.writeable = False


def blocks(n: int) -> Iterator[slice]:
    """The rows, few enough at a time to stay in the cache."""
    step = max(_BLOCK_ENTRIES // n, 1)
    return (slice(first, min(first + step, n)) for first in range(0, n, step))


def rows(form: Form, which: slice | NDArray[np.int64]) -> Matrix:
    """These rows, dense."""
    if isinstance(form, LinearCosts):
        return form.rows(which)
    if isinstance(form, Distances):
        everywhere = np.arange(form.n)
        return form.between(everywhere[which, None], everywhere)
    part: Matrix = form[which].toarray() if is_sparse(form) else form[which]
    return part


def entries(form: Form, a: NDArray[np.int64], b: NDArray[np.int64]) -> Matrix:
    """`form[a[k], b[k]]` for each k."""
    if isinstance(form, Distances):
        return form.between(a, b)
    found: Matrix = form[a, b] if len(a) else np.zeros(0, form.dtype)
    return found


def _linear_costs(name: str, given: LinearCosts) -> LinearCosts:
    listed, table = _sparse(name, given.listed), given.table
    if table.ndim != 2 or table.dtype.kind not in "biuf" or not np.isfinite(table).all():
        raise ValueError(f"{name} needs a table of finite costs, by the types of row and column")
    for types, count in zip((given.row_type, given.column_type), table.shape, strict=True):
        fits = types.shape == listed.shape[:1] and types.dtype.kind in "iu"
        if not fits or not 0 <= types.min() <= types.max() < count:
            raise ValueError(
                f"{name} needs {listed.shape[0]:,} types, each a whole number from 0 to {count - 1}"
            )
    return LinearCosts(table, given.row_type, given.column_type, listed)


def _sparse(name: str, values: Any) -> Form:
    from scipy.sparse import csr_array

    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.shape[0]:
        raise ValueError(f"{name} must be a square matrix, but has shape {values.shape}")
    if (n := values.shape[0]) > MAX_SPARSE_SIZE:
        raise ValueError(f"{name} has {n:,} rows; the limit is {MAX_SPARSE_SIZE:,}")
    if n > MAX_SIZE and values.nnz > MAX_FLOWS:
        raise ValueError(f"{name} has {values.nnz:,} entries; the limit is {MAX_FLOWS:,}")
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {values.dtype}")
    # Repeats add up, which a narrow type could not hold.
    wide = {"i": np.int64, "u": np.uint64, "f": np.float64}.get(values.dtype.kind, values.dtype)
    listed = values.tocoo()
    matrix = csr_array((listed.data.astype(wide), listed.coords), shape=listed.shape)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (bad := np.flatnonzero(~np.isfinite(matrix.data))).size:
        i, j = np.searchsorted(matrix.indptr, bad[0], "right") - 1, matrix.indices[bad[0]]
        raise ValueError(f"{name}[{i}, {j}] is {matrix.data[bad[0]]}: entries must be finite")
    return matrix


def _dense(name: str, values: ArrayLike) -> Matrix:
    try:
        matrix = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a square matrix, but its rows differ in length") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"{name} must be a square matrix, but has shape {matrix.shape}")
    if len(matrix) > MAX_SIZE:
        raise ValueError(
            f"{name} has {len(matrix):,} rows; the limit is {MAX_SIZE:,} unless it is sparse"
        )
    if matrix.dtype.kind == "O":
        matrix = np.array(matrix.tolist())
        if matrix.dtype.kind == "O" and all(isinstance(x, int) for x in matrix.flat):
            raise ValueError(f"{name} has an entry past 64 bits: scale the matrix down")
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {matrix.dtype}")
    if matrix.dtype.kind == "f" and not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise ValueError(f"{name}[{i}, {j}] is {matrix[i, j]}: entries must be finite")
    return matrix
