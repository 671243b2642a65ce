"""Matrix Market files.

SciPy's `mmread` drops what follows the start of a number: it reads 4,5 as 4, and a weight in a
file of patterns as 1. So the entries are read by NumPy, which refuses both.
"""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from qap_heuristics.instance import Matrix
from qap_runner.errors import InputError
from qap_runner.formats.containers.arrays import check_shape, check_sparse
from qap_runner.formats.containers.parts import Array, Contents, Part, TextFile
from qap_runner.formats.text import lines_of

BANNER = re.compile(r"\s*%{1,2}\s*MatrixMarket\b", re.IGNORECASE)
_KINDS = (
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric", "skew-symmetric", "hermitian"),
)


@dataclass(frozen=True)
class Header:
    """`count` entries of `width` numbers follow `line`. `mirror` is 1, -1, or 0 for general."""

    line: int
    shape: tuple[int, int]
    count: int
    width: int
    field: str
    mirror: int


def header(text: str, source: str, is_all: bool = True) -> Header | None:
    """None if `text` is only the file's beginning, and ends before the size."""
    words = (
        text[:4096].lstrip()[:200].partition("\n")[0].lower().partition("matrixmarket")[2].split()
    )
    for word, known in zip([*words, "", "", "", ""], _KINDS, strict=False):
        if word not in known and (is_all or "\n" in text[:4096].lstrip()):
            cause = f"the banner has {word!r}, where {' or '.join(known)} is read"
            raise InputError(f"{source}:1: {cause}")
    line, sizes = next(_numbered(text), (0, []))
    if not line and not is_all:
        return None
    is_list = words[1] == "coordinate"
    if len(sizes) != 2 + is_list or not all(re.fullmatch("[0-9]{1,30}", size) for size in sizes):
        wanted = "rows, columns and entries" if is_list else "rows and columns"
        raise InputError(f"{source}:{line or 1}: the numbers of {wanted} should follow the banner")
    rows, columns = shape = int(sizes[0]), int(sizes[1])
    mirror = {"general": 0, "skew-symmetric": -1}.get(words[3], 1)
    if mirror and rows != columns:
        raise InputError(f"{source}:{line}: a matrix of {rows} x {columns} cannot be {words[3]}")
    if is_list:
        check_sparse(shape, count := int(sizes[2]), f"{source}:{line}")
    else:
        check_shape(shape, f"{source}:{line}")
        count = rows * (rows + mirror) // 2 if mirror else rows * columns
    width = 1 if not is_list else 2 if words[2] == "pattern" else 3
    return Header(line, shape, count, width, words[2], mirror)


def open_market(file: TextFile) -> Contents | None:
    if not BANNER.match(file.head):
        return None
    return Contents([Part("", lambda: read_market(file.text, file.source))])


def read_market(text: str, source: str) -> Array:
    if re.search(r"[dD][-+\d]", text):
        text = re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", text)  # Fortran's double precision
    head = header(text, source)
    assert head is not None
    entries = _entries(text, head, source)
    values = entries["value"] if head.width != 2 else np.ones(len(entries), np.int64)
    if head.width == 1:
        return Array(source, _dense(values, head), mirrored=head.mirror == 1)
    i, j = entries["row"] - 1, entries["column"] - 1
    outside = (i < 0) | (j < 0) | (i >= head.shape[0]) | (j >= head.shape[1])
    if outside.any():
        k, (rows, columns) = int(outside.argmax()), head.shape
        cause = f"({i[k] + 1}, {j[k] + 1}) is outside {rows} x {columns}, counted from 1"
        raise InputError(f"{source}:{_line_of(text, k)}: {cause}")
    return _sparse(i, j, values, head, source)


def _numbered(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(lines_of(text), 1):
        if words := line.partition("%")[0].split():
            yield number, words


def _line_of(text: str, entry: int) -> int:
    return next(islice(_numbered(text), entry + 1, None))[0]


def _entries(text: str, head: Header, source: str) -> Matrix:
    """One more is read than the header states, to tell if it lies."""
    ends = [("row", "i8"), ("column", "i8")] * (head.width > 1)
    most = min(head.count, text.count("\n")) + 1
    # Whole numbers stay exact, unless they are written as floats.
    for kind in ("i8", "f8"):
        layout = np.dtype(ends + [("value", kind)] * (head.width != 2))
        try:
            with warnings.catch_warnings(action="ignore"):
                # Before 2.3, NumPy only warns as it cuts a real down to an integer.
                warnings.simplefilter("error", DeprecationWarning)
                lines = islice(lines_of(text), head.line, None)
                entries = np.loadtxt(lines, layout, comments="%", ndmin=1, max_rows=most)
            break
        except (ValueError, OverflowError, DeprecationWarning):
            continue
    else:
        raise _bad_line(text, head, source)
    if len(entries) != head.count:
        found = "more" if len(entries) > head.count else f"only {len(entries):,}"
        cause = f"the header states {head.count:,} entries, and the file has {found}"
        raise InputError(f"{source}:{head.line}: {cause}")
    return entries


def _bad_line(text: str, head: Header, source: str) -> InputError:
    index, value = r"[+-]?[0-9]{1,18}", r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?)"
    sound = re.compile(" ".join([index] * 2 * (head.width > 1) + [value] * (head.width != 2)))
    wanted = {1: "one number", 2: "a row and a column", 3: "a row, a column and a number"}
    for number, words in islice(_numbered(text), 1, None):
        if not sound.fullmatch(line := " ".join(words)):
            return InputError(
                f"{source}:{number}: expected {wanted[head.width]}, not {line[:60]!r}"
            )
    return InputError(f"{source}: each entry should be {wanted[head.width]}")


def _dense(values: Matrix, head: Header) -> Matrix:
    """They are stored column by column."""
    if not head.mirror:
        return values.reshape(head.shape, order="F")
    matrix = np.zeros(head.shape, values.dtype)
    j, i = np.triu_indices(len(matrix), head.mirror < 0)
    matrix[j, i], matrix[i, j] = head.mirror * values, values
    return matrix


def _sparse(i: Matrix, j: Matrix, values: Matrix, head: Header, source: str) -> Array:
    from scipy.sparse import coo_array

    notes = []
    columns = head.shape[1]
    pairs = np.unique(i * columns + j)
    if repeats := len(i) - len(pairs):
        if np.abs(values.astype(float)).sum() >= 2**63 and values.dtype.kind == "i":
            raise InputError(f"{source}: the entries add up to more than 64 bits")
        notes.append(f"entries that are listed again are added up ({repeats:,} of them)")
    if head.mirror:
        if (i < j).any() and (twice := np.isin(j * columns + i, pairs) & (i != j)).any():
            a, b = i[twice.argmax()] + 1, j[twice.argmax()] + 1
            raise InputError(
                f"{source}: the banner says symmetric, so one triangle is stored, yet both "
                f"({a}, {b}) and ({b}, {a}) are listed: write general if each stands for itself"
            )
        apart = i != j
        values = np.concatenate([values, head.mirror * values[apart]])
        i, j = np.concatenate([i, j[apart]]), np.concatenate([j, i[apart]])
    matrix = coo_array((values, (i.astype(np.int32), j.astype(np.int32))), shape=head.shape)
    return Array(source, matrix, tuple(notes), head.mirror == 1)
