"""Costs, and differences of two costs, must fit the type that the searches add in."""

import math
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms import MAX_SIZE, Form, Matrix

_INT64_MAX = 2**63 - 1
_FLOAT_MAX = 1e300


def integer_overflow(matrices: dict[str, Form]) -> str | None:
    """Why int64 will not do for these whole numbers, if it will not."""
    largest = {name: int(forms.largest(matrix)) for name, matrix in matrices.items()}
    for name, entry in largest.items():
        if entry > _INT64_MAX:
            return f"{name} has an entry past 64 bits: scale the matrix down"
    reach, n = _loose_reach(matrices, largest), forms.size(matrices["flow"])
    if reach >= _INT64_MAX and n <= MAX_SIZE:
        tables = {k: forms.rows(m, slice(n)).astype(np.int64) for k, m in matrices.items()}
        low, high = _cost_range(**tables)
        reach = max(high, -low, high - low)
    if reach < _INT64_MAX:
        return None
    return (
        f"costs or their differences could reach {reach:.3g}, past 64 bits "
        f"({_INT64_MAX:.3g}): scale a matrix down"
    )


def float_overflow(matrices: dict[str, Form]) -> str | None:
    largest = {name: float(forms.largest(matrix)) for name, matrix in matrices.items()}
    if max(_loose_reach(matrices, largest), *largest.values()) > _FLOAT_MAX:
        return "costs could pass the range of a float: scale a matrix down"
    return None


def _loose_reach(matrices: dict[str, Form], largest: dict[str, Any]) -> Any:
    n = forms.size(matrices["flow"])
    sides = matrices["flow"], matrices["distance"]
    terms = min([n * n, *(matrix.nnz for matrix in sides if forms.is_sparse(matrix))])
    return 2 * (terms * largest["flow"] * largest["distance"] + n * largest.get("linear", 0))


def _cost_range(flow: Matrix, distance: Matrix, linear: Matrix | None = None) -> tuple[int, int]:
    """Bounds on every cost by the rearrangement inequality, in unbounded integers."""
    low = high = 0
    diagonal = np.eye(len(flow), dtype=bool)
    for part in (diagonal, ~diagonal):
        flows, distances = np.sort(flow[part]), np.sort(distance[part])
        high += _exact_dot(flows, distances)
        low += _exact_dot(flows, distances[::-1])
    if linear is not None:
        low += sum(linear.min(axis=1).tolist())
        high += sum(linear.max(axis=1).tolist())
    return low, high


def _exact_dot(a: Matrix, b: Matrix, step: int = 2**16) -> int:
    pieces = (slice(k * step, (k + 1) * step) for k in range(math.ceil(len(a) / step)))
    return sum(int(a[piece].astype(object) @ b[piece].astype(object)) for piece in pieces)
