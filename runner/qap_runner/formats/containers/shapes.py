"""Whether an array of numbers has the shape and the values that its role needs."""

import numpy as np

from qap_heuristics.forms import Form, is_sparse
from qap_heuristics.instance import MAX_SIZE, Matrix
from qap_runner.errors import InputError
from qap_runner.formats.containers.parts import Array
from qap_runner.formats.edges import undirected
from qap_runner.formats.grids.grid import Grid, Row, cell_of
from qap_runner.formats.hints import Hints

_SQUARE = ("flow", "distance")


def as_cells(array: Array) -> Grid:
    """For a reading that takes some of its numbers as names."""
    if is_sparse(array.values):
        raise InputError(f"{array.source}: a sparse matrix has no heading, names or rows of cells")
    table = array.values.reshape(len(array.values), -1).tolist()
    rows = [Row(k, list(map(cell_of, row))) for k, row in enumerate(table, 1)]
    return Grid(array.source, rows, notes=array.notes, unit="row")


def fitted(array: Array, role: str, maximize: bool, hints: Hints) -> tuple[Array, Matrix | None]:
    """The array as the `role` needs it and, of fixed costs, the pairs that are forbidden."""
    values, source, notes = array.values, array.source, list(array.notes)
    stays_sparse = role == "linear" and is_sparse(values) and max(values.shape) > MAX_SIZE
    if role not in _SQUARE and is_sparse(values) and not stays_sparse:
        if values.shape[0] * values.shape[1] > MAX_SIZE**2:
            raise InputError(f"{source}: it is {values.shape}, and too large for the {role}")
        values = values.toarray()
    if role == "sites" and values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or (role in _SQUARE and values.shape[0] != values.shape[1]):
        is_narrow = role == "distance" and values.shape[-1] <= 3
        raise InputError(
            f"{source}: the array has the shape {values.shape}, and a matrix must be square"
            + ". Coordinates are given with --sites (`sites:` in a config)" * is_narrow
        )
    if role == "sites" and values.shape[1] > 3:
        raise InputError(f"{source}: the shape is {values.shape}, and sites are rows of x, y and z")
    forbidden = None
    if role == "linear":
        forbidden = values == (-np.inf if maximize else np.inf)
        if stays_sparse:
            forbidden, values = forbidden.tocoo(), values.copy()
            values.data[values.data == (-np.inf if maximize else np.inf)] = 0
        else:
            values = np.where(forbidden, 0, values)
    _refuse_infinite(values, source)
    mirrored = array.mirrored
    if hints.directed is False and role in _SQUARE and not mirrored:
        values, mirrored = undirected(values, source)
    if role == "distance" and is_sparse(values) and not maximize:
        n = values.shape[0]
        if values.nnz < n * (n - 1):
            notes.append("pairs that it does not list are 0 apart, so the cost of their flows is 0")
    return Array(source, values, tuple(notes), mirrored, array.names), forbidden


def _refuse_infinite(values: Form, source: str) -> None:
    numbers = values.data if is_sparse(values) else values.ravel()
    if not (finite := np.isfinite(numbers)).all():
        k = int(finite.argmin())
        i, j = (values.row[k], values.col[k]) if is_sparse(values) else divmod(k, values.shape[1])
        raise InputError(f"{source}: the entry [{i}, {j}] is {numbers[k]}, not a finite number")
