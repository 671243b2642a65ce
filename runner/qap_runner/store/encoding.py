"""Arrays and traces as the store's blobs, the same on every machine."""

import io
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.distances import Grid, Order, Ring, Sites, Tree
from qap_heuristics.forms import Form, is_sparse
from qap_heuristics.forms.linear import LinearCosts
from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.solution import Solution, TracePoint

# Permutations of up to this many locations have 16-bit entries, and longer ones 32-bit entries.
_MOST_NARROW = 2**16
_CSR = ("data", "indices", "indptr")
_BY_TYPE = ("table", "row_type", "column_type")
_POINT = {True: struct.Struct("<dqd"), False: struct.Struct("<dqq")}


def pack_permutation(permutation: Permutation) -> bytes:
    return permutation.astype("<u2" if len(permutation) <= _MOST_NARROW else "<u4").tobytes()


def unpack_permutation(blob: bytes) -> Permutation:
    return np.frombuffer(blob, "<u2" if len(blob) <= 2 * _MOST_NARROW else "<u4").astype(np.int64)


def unpack_permutations(blob: bytes, n: int) -> Permutation:
    """Several that were packed and joined, as the rows of a matrix."""
    entries = np.frombuffer(blob, "<u2" if n <= _MOST_NARROW else "<u4")
    return entries.astype(np.int64).reshape(-1, n)


def pack_trace(trace: Sequence[TracePoint], cost: Cost) -> bytes:
    """`cost` says whether the trace's costs are integers or floats."""
    pack = _POINT[isinstance(cost, float)].pack
    return b"".join([pack(*point) for point in trace])


def trace_array(blob: bytes, cost: Cost) -> NDArray[Any]:
    """With the fields of a TracePoint."""
    kinds = "<f8", "<i8", "<f8" if isinstance(cost, float) else "<i8"
    return np.frombuffer(blob, list(zip(TracePoint._fields, kinds, strict=True)))


def pack_counts(solution: Solution) -> bytes | None:
    """The evaluations at the points of its trace, if each has its count."""
    counts = solution.trace_evaluations
    return struct.pack(f"<{len(counts)}q", *counts) if len(counts) == len(solution.trace) else None


def unpack_counts(blob: bytes | None) -> tuple[int, ...]:
    return tuple(np.frombuffer(blob or b"", "<i8").tolist())


def trace_evaluations(rows: Sequence[Any]) -> NDArray[np.float64]:
    """For each point of the joined traces of stored starts, its evaluations or NaN."""
    size = _POINT[True].size
    blobs = [row.trace_evaluations or b"\xff" * (len(row.trace) // size * 8) for row in rows]
    counts = np.frombuffer(b"".join(blobs), "<i8")
    return np.where(counts < 0, np.nan, counts)


def pack_instance(instance: Instance) -> bytes:
    """An .npz file, with each matrix in the form that it was given in."""
    arrays = _arrays("flow", instance.forms[0]) | _arrays("distance", instance.forms[1])
    if instance.linear_form is not None:
        arrays |= _arrays("linear", instance.linear_form)
    for name in ("pins", "types"):
        if getattr(instance, name) is not None:
            arrays[name] = getattr(instance, name)
    file = io.BytesIO()
    # Compressing a huge instance would take longer than many a sweep.
    (np.savez_compressed if instance.n <= 500 else np.savez)(file, **arrays)
    return file.getvalue()


def unpack_instance(blob: bytes) -> Instance:
    with np.load(io.BytesIO(blob), allow_pickle=False) as arrays:
        linear = _form("linear", arrays) if {"linear", "linear.table"} & set(arrays) else None
        instance = Instance(_form("flow", arrays), _form("distance", arrays), linear)
        if "types" in arrays:
            instance = instance.with_types(arrays["types"])
        return instance.with_pins(arrays["pins"]) if "pins" in arrays else instance


def _arrays(name: str, form: Form) -> dict[str, Any]:
    if isinstance(form, np.ndarray):
        return {name: form}
    if isinstance(form, LinearCosts):
        by_type = {f"{name}.{field}": getattr(form, field) for field in _BY_TYPE}
        return by_type | _arrays(f"{name}.listed", form.listed)
    fields = _CSR if is_sparse(form) else vars(form)
    return {f"{name}.{field}": getattr(form, field) for field in fields}


def _form(name: str, arrays: Any) -> Form:
    if name in arrays:
        return arrays[name]
    parts = {key[len(name) + 1 :]: arrays[key] for key in arrays if key.startswith(f"{name}.")}
    if "table" in parts:
        table, rows, columns = (parts[field] for field in _BY_TYPE)
        return LinearCosts(table, rows, columns, _form(f"{name}.listed", arrays))
    if "shape" in parts:
        return Grid(**parts)
    if "sizes" in parts:
        return Tree(**parts)
    if "stops" in parts:
        return Ring(int(parts["stops"]))
    if "ranks" in parts:
        return Order(int(parts["ranks"]))
    if "points" in parts:
        return Sites(parts["points"], str(parts["metric"]))
    from scipy.sparse import csr_array

    n = len(parts["indptr"]) - 1
    matrix = csr_array(tuple(parts[field] for field in _CSR), shape=(n, n))
    matrix.check_format()
    return matrix
