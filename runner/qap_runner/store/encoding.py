"""Arrays and traces as the store's blobs, the same on every machine."""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.instance import Cost, Permutation
from qap_heuristics.solution import Solution, TracePoint
from qap_runner.formats.packed import pack_instance as pack_instance
from qap_runner.formats.packed import unpack_instance as unpack_instance

# Permutations of up to this many locations have 16-bit entries, and longer ones 32-bit entries.
_MOST_NARROW = 2**16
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
