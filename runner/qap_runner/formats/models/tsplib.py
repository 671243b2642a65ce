"""TSPLIB's files: distances as a table, or from coordinates by the library's own rounding.

The formulas are those of G. Reinelt, TSPLIB 95.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from qap_heuristics.instance import MAX_SIZE, Matrix
from qap_runner.formats.containers.parts import Array, Contents, Part, TextFile
from qap_runner.formats.numbers import BadNumber, parse_row
from qap_runner.formats.refusals import Ambiguous, Malformed, Unsupported, offer
from qap_runner.formats.text import lines_of

_START = re.compile(r"^[ \t]*(NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION\b", re.I | re.MULTILINE)
_KEYWORD = re.compile(r"\s*([A-Za-z_]{3,40})\s*(?::(.*))?")
# The triangle that is listed row by row, by how far from the diagonal it begins.
_UPPER = {"UPPER_ROW": 1, "LOWER_COL": 1, "UPPER_DIAG_ROW": 0, "LOWER_DIAG_COL": 0}
_LOWER = {"LOWER_ROW": -1, "UPPER_COL": -1, "LOWER_DIAG_ROW": 0, "UPPER_DIAG_COL": 0}


def _geographical(a: Matrix, b: Matrix) -> Matrix:
    """Coordinates are degrees and minutes, DDD.MM."""
    a, b = (3.141592 * (np.trunc(x) + 5 * (x - np.trunc(x)) / 3) / 180 for x in (a, b))
    q1, q2, q3 = np.cos(a[1] - b[:, 1]), np.cos(a[0] - b[:, 0]), np.cos(a[0] + b[:, 0])
    cosine = np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1)
    return np.floor(6378.388 * np.arccos(cosine) + 1)


_METRICS: dict[str, Callable[[Matrix, Matrix], Matrix]] = {
    "EUC": lambda a, b: np.floor(np.sqrt(((a - b) ** 2).sum(1)) + 0.5),
    "CEIL": lambda a, b: np.ceil(np.sqrt(((a - b) ** 2).sum(1))),
    "MAN": lambda a, b: np.floor(np.abs(a - b).sum(1) + 0.5),
    "MAX": lambda a, b: np.floor(np.abs(a - b).max(1) + 0.5),
    "ATT": lambda a, b: np.ceil(np.sqrt(((a - b) ** 2).sum(1) / 10)),
    "GEO": _geographical,
}


@dataclass(frozen=True)
class _File:
    source: str
    keys: dict[str, str]
    sections: dict[str, list[tuple[int, str]]]

    def numbers(self, section: str, count: int) -> Matrix:
        if not (lines := self.sections.get(section)):
            raise Malformed(self.source, 0, f"it has no {section}")
        rows = []
        for line, text in lines:
            try:
                rows.append(parse_row(text.split(), "."))
            except BadNumber as error:
                raise Malformed(self.source, line, error) from None
        if len(values := np.concatenate(rows)) != count:
            cause = f"its DIMENSION needs {count:,} numbers in {section}, not {len(values):,}"
            raise Malformed(self.source, lines[-1][0], cause)
        return values

    @property
    def n(self) -> int:
        if not re.fullmatch(r"0*[1-9][0-9]{0,8}", size := self.keys.get("DIMENSION", "")):
            raise Malformed(self.source, 0, "it needs a DIMENSION, the number of its nodes")
        return int(size)


def open_tsplib(file: TextFile) -> Contents | None:
    if not _START.search(file.head):
        return None
    data = _File(file.source, {}, {})
    section: list[tuple[int, str]] | None = None
    for line, text in enumerate(lines_of(file.text), 1):
        if (keyword := _KEYWORD.match(text)) and keyword[1].upper().endswith("_SECTION"):
            section = data.sections.setdefault(keyword[1].upper(), [])
            text = text[keyword.end(1) :].lstrip(" \t:")
        elif keyword and (keyword[2] is not None or keyword[1].upper() == "EOF"):
            data.keys[keyword[1].upper()], section = (keyword[2] or "").strip().upper(), None
        if section is not None and text.strip():
            section.append((line, text))
    is_explicit = "EDGE_WEIGHT_SECTION" in data.sections
    used = "EDGE_WEIGHT_SECTION" if is_explicit else "NODE_COORD_SECTION"
    parts = [
        Part("", partial(_explicit if is_explicit else _computed, data)),
        Part("sites", partial(_refuse_sites, file.source), has_numbers=False, role="sites"),
        Part("coordinates", partial(_coordinates, data), False, False, role="sites"),
    ]
    others = [name for name, lines in data.sections.items() if name != used and lines]
    return Contents(parts, notes=(f"left out: {', '.join(others)}",) if others else ())


def _refuse_sites(source: str) -> Array:
    readings = {
        f"--distance {source}": "for its own",
        f"--sites {source}:coordinates": "to measure by --metric, with no rounding",
    }
    raise Ambiguous(f"{source}: a TSPLIB file defines its distances. {offer(readings)}")


def _size(data: _File) -> int:
    if data.n > MAX_SIZE:
        cause = f"n is {data.n:,}, and TSPLIB's distances are worked out up to {MAX_SIZE:,}"
        raise Unsupported(f"{data.source}: {cause}. --sites {data.source}:coordinates takes more")
    return data.n


def _explicit(data: _File) -> Array:
    n, form = _size(data), data.keys.get("EDGE_WEIGHT_FORMAT", "")
    names = tuple(str(k + 1) for k in range(n))
    if form == "FULL_MATRIX":
        values = data.numbers("EDGE_WEIGHT_SECTION", n * n).reshape(n, n)
        return Array(data.source, values, names=names)
    if form not in _UPPER | _LOWER:
        raise Unsupported(f"{data.source}: the EDGE_WEIGHT_FORMAT {form!r:.40} is not read")
    i, j = np.triu_indices(n, _UPPER[form]) if form in _UPPER else np.tril_indices(n, _LOWER[form])
    listed = data.numbers("EDGE_WEIGHT_SECTION", len(i))
    values = np.zeros((n, n), listed.dtype)
    values[i, j] = values[j, i] = listed
    return Array(data.source, values, mirrored=True, names=names)


def _coordinates(data: _File) -> Array:
    is_drawn = "NODE_COORD_SECTION" not in data.sections and "DISPLAY_DATA_SECTION" in data.sections
    width = 3 + data.keys.get("EDGE_WEIGHT_TYPE", "").endswith("_3D")
    section = "DISPLAY_DATA_SECTION" if is_drawn else "NODE_COORD_SECTION"
    rows = data.numbers(section, data.n * width).reshape(-1, width)
    names = tuple(f"{name:.15g}" for name in rows[:, 0].tolist())
    if len(set(names)) < len(names):
        raise Malformed(data.source, 0, f"each node of {section} needs a number of its own")
    return Array(data.source, rows[:, 1:], names=names)


def _computed(data: _File) -> Array:
    n, kind = _size(data), data.keys.get("EDGE_WEIGHT_TYPE", "")
    if (metric := _METRICS.get(re.sub(r"_[23]D$", "", kind))) is None:
        raise Unsupported(
            f"{data.source}: the EDGE_WEIGHT_TYPE {kind!r:.40} is not read. Those that are: "
            "EXPLICIT, EUC_2D, EUC_3D, CEIL_2D, MAN_2D, MAN_3D, MAX_2D, MAX_3D, ATT and GEO"
        )
    nodes = _coordinates(data)
    points = np.asarray(nodes.values, float)
    if np.abs(points).max() >= 2**53:
        raise Malformed(data.source, 0, "its coordinates are too large: scale them down")
    values = np.empty((n, n), np.int64)
    for k, point in enumerate(points):
        values[k] = metric(point, points)
    np.fill_diagonal(values, 0)
    note = f"its distances are TSPLIB's {kind}, rounded to whole numbers"
    return Array(data.source, values, (note,), names=nodes.names)
