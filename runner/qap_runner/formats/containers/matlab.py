"""MATLAB's .mat files up to version 7, by SciPy."""

import io
import math
import re
import subprocess
import sys
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from qap_heuristics.forms import is_sparse
from qap_heuristics.instance import MAX_SIZE
from qap_runner.errors import InputError
from qap_runner.formats.containers.arrays import check_real, check_shape, check_sparse
from qap_runner.formats.containers.parts import Array, Contents, Part
from qap_runner.formats.refusals import Unsupported

_OPAQUE = 17  # the class of an array that is an object
_NO_NUMBERS = ("char", "cell", "object", "function", "opaque", "unknown")
_TRIAL = """
import io, sys, scipy.io
data = sys.stdin.buffer.read()
for name in sys.argv[1:]:
    try:
        scipy.io.loadmat(io.BytesIO(data), variable_names=[name])
    except Exception:
        pass
"""


def is_mat(data: bytes, source: str) -> bool:
    """Version 4 has no signature, so there the name must tell."""
    if data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI"):
        return True
    return source.lower().endswith(".mat") and data[1:4] == bytes(3)


def open_mat(data: bytes, source: str) -> Contents:
    from scipy.io import whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(
            f"{source}: this is a MATLAB 7.3 file (HDF5), which is not read: save it with -v7"
        )
    with _read_by_scipy(source):
        data, objects = _without_objects(data)
        variables = whosmat(io.BytesIO(data))
    _try_apart(data, source, variables)
    parts = [
        Part(name, partial(_refuse_object, f"{source}:{name}", kind), False, kind != "string")
        for name, kind in objects
    ]
    for name, shape, kind in variables:
        if kind == "struct" and shape == (1, 1):
            parts += _fields(_variable(data, source, name), name, source)
        else:
            has_numbers = kind not in _NO_NUMBERS
            load = partial(_load, data, source, name, shape, kind)
            parts.append(Part(name, load, has_numbers and min(shape, default=0) > 1, has_numbers))
    if objects and not any(part.is_table for part in parts):
        max(parts[: len(objects)], key=lambda part: part.has_numbers).load()
    return Contents(parts, "variable")


def _without_objects(data: bytes) -> tuple[bytes, list[tuple[str, str]]]:
    """The file without a `string`, a `table` and the like, and the name and class of each.

    SciPy cannot list a file that has one. Their content lies in a last variable without a name.
    """
    if not data.startswith(b"MATLAB"):
        return data, []
    order: Any = "little" if data[126:128] == b"IM" else "big"
    kept, objects, at = [data[:128]], [], 128
    while at < len(data):
        kind, size = (int.from_bytes(data[k : k + 4], order) for k in (at, at + 4))
        element = data[at : at + 8 + size]
        head = zlib.decompressobj().decompress(element[8:], 256) if kind == 15 else element[:256]
        if int.from_bytes(head[16:20], order) & 0xFF == _OPAQUE:
            words = [word.decode() for word in re.findall(rb"[A-Za-z][\w.]*", head[24:])]
            name, _, of_class = [*words, "", "", ""][:3]
            objects.append((name, of_class or "object"))
        elif at != int.from_bytes(data[116:124], order):
            kept.append(element)
        at += 8 + size
        if not size:
            break
    return (b"".join(kept), objects) if objects else (data, [])


def _refuse_object(source: str, kind: str) -> Array:
    raise Unsupported(
        f"{source}: this is a MATLAB {kind}, which only MATLAB reads: save its numbers as a "
        "matrix, as table2array gives them"
    )


def _try_apart(data: bytes, source: str, variables: list[tuple[str, Any, str]]) -> None:
    """Some damage makes SciPy's reader crash the process, so another one reads the file first."""
    names = [
        name
        for name, shape, kind in variables
        if kind in ("sparse", "logical")
        or (kind not in _NO_NUMBERS and math.prod(shape) <= MAX_SIZE**2)
    ]
    with _read_by_scipy(source):
        command = [sys.executable, "-P", "-c", _TRIAL, *names]
        status = subprocess.run(command, input=data, capture_output=True, check=False).returncode
    # With 1, it could not import SciPy, which says nothing of the file.
    if status not in (0, 1):
        raise InputError(f"{source}: this MATLAB file is damaged, or too large for the memory")


@contextmanager
def _read_by_scipy(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # SciPy passes on whatever zlib and NumPy raise
        raise InputError(f"{source}: this MATLAB file is damaged: {error}") from None


def _variable(data: bytes, source: str, name: str) -> Any:
    from scipy.io import loadmat

    with _read_by_scipy(source):
        return loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name]


def _load(data: bytes, source: str, name: str, shape: tuple[int, ...], kind: str) -> Array:
    place = f"{source}:{name}"
    # SciPy lists a sparse matrix of true and false as logical, like a dense one.
    if kind in ("sparse", "logical"):
        check_sparse(shape, 0, place)
    else:
        check_shape(shape, place)
    return _array(_variable(data, source, name), place)


def _fields(struct: Any, name: str, source: str) -> Iterator[Part]:
    """As the SuiteSparse collection keeps a matrix in `Problem.A`."""
    for field in struct.dtype.names or ():
        value, title = struct[field].item(), f"{name}.{field}"
        has_numbers = value.dtype.kind in "biufc"
        load = partial(_array, value, f"{source}:{title}")
        yield Part(title, load, has_numbers and min(value.shape) > 1, has_numbers)


def _array(values: Any, source: str) -> Array:
    check_real(values.dtype, source)
    if not is_sparse(values):
        check_shape(np.shape(values), source)
        return Array(source, values)
    check_sparse(values.shape, values.nnz, source)
    with _read_by_scipy(source):
        if values.format == "csc":
            values.check_format(full_check=True)
        return Array(source, values.tocoo())
