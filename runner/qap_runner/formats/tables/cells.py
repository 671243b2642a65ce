"""What the cells of a table hold: numbers, blanks and names."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.forms import Form
from qap_heuristics.instance import MAX_SIZE, Matrix
from qap_runner.formats.grids.grid import Exact, Grid, Row
from qap_runner.formats.numbers import (
    BadNumber,
    Mark,
    choose_mark,
    is_number,
    is_zero,
    parse_number,
    parse_row,
)

BLANKS = frozenset(("", "-", "--", "\u2013", "\u2014"))
CROSSES = frozenset(("x", "X", "\u00d7", "*", "/", "\\"))  # blank too, on the diagonal
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|#n/a|null", re.IGNORECASE)
_TOTAL = re.compile(r"(grand |row |column )?(totals?|sum|summe|gesamt)\s*:?", re.IGNORECASE)


TITLE_ROWS = 30


class Letter(Exact):
    """The weight of a letter in a relationship chart."""

    written: str


@dataclass(frozen=True)
class Taken:
    """The cells that a reading used, by line and by column of the grid that it was given.

    values: the columns that hold its numbers, as against names.
    header: the line with the columns' headings.
    amount: of a list, the heading of what was read.
    """

    lines: Collection[int]
    columns: Collection[int]
    values: Collection[int]
    header: int | None = None
    amount: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers in rows and columns, with the names of the rows.

    values: dense, or sparse for a long list. A square table's columns go as its rows.
    blank: where a dense table has no number, and holds 0.
    columns: the names of the columns, where they are not those of the rows.
    mirrored: each pair was given once, and already stands in both directions.
    """

    values: Form
    taken: Taken
    names: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    blank: NDArray[np.bool_] | None = None
    lines: Sequence[int] = ()
    is_triangle: bool = False
    mirrored: bool = False
    columns: tuple[str, ...] | None = None
    floors: Matrix | None = None
    zones: tuple[str, ...] | None = None


def is_text(cell: str) -> bool:
    """Whether `cell` is a word, and not a number or an attempt at one."""
    return cell not in BLANKS and not is_number(cell) and not _NOT_FINITE.fullmatch(cell)


def is_nothing(cell: str) -> bool:
    """What a diagonal holds."""
    return cell in BLANKS or cell in CROSSES or is_zero(cell)


def is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(cell) is not None


@lru_cache(2 * MAX_SIZE)
def tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


@lru_cache(2 * MAX_SIZE)
def loose(name: str) -> str:
    """One spelling for Lab, LAB and "Lab.", and for 12 and 12.0."""
    plain = tidy(unicodedata.normalize("NFKC", name)).casefold()
    if re.fullmatch(r"\d{1,15}(\.0+|(\.\d+)?e\+\d\d)", plain) and float(plain).is_integer():
        return str(int(float(plain)))
    return plain.rstrip(".") or plain


def name_key(names: Sequence[str]) -> Callable[[str], str]:
    """How to compare with `names`: loosely, unless that makes two of them one."""
    exact = set(map(tidy, names))
    return loose if len(set(map(loose, exact))) == len(exact) else tidy


def mostly_text(cells: Sequence[str]) -> bool:
    return 2 * sum(is_text(cell) and cell not in CROSSES for cell in cells) > len(cells)


def counts_rows(names: Sequence[str]) -> bool:
    """Whether they merely number the rows, as a data frame's index does."""
    if not names or not all(name.isdecimal() and len(name) < 7 for name in names):
        return False
    return int(names[0]) <= 1 and all(int(b) == int(a) + 1 for a, b in pairwise(names))


def check_names(grid: Grid, names: Sequence[str] | None, rows: Sequence[Row]) -> None:
    seen = set()
    for name, row in zip(map(tidy, names or ()), rows, strict=False):
        if not name or name in seen:
            raise grid.refuse(
                row, f"the name {name!r} appears twice" if name else "a name is missing"
            )
        seen.add(name)


def is_units(row: Row) -> bool:
    """Whether a row under a header could only hold its units, or a second line of it."""
    cells = [cell for cell in row.cells if cell not in BLANKS]
    return all(is_text(cell) and not cell.startswith("#") for cell in cells)


def check_size(grid: Grid, row: Row, n: int) -> None:
    if n > MAX_SIZE:
        raise grid.refuse(row, f"the table is for n = {n:,}; the limit is {MAX_SIZE:,}")


def parse_cells(
    grid: Grid, rows: Sequence[Row], mark: Mark | None
) -> tuple[list[Matrix], tuple[str, ...]]:
    """The numbers of each row, with 0 for a blank, and a note if their spelling was in doubt."""
    note = None
    try:
        if mark is None:
            typed = (cell for row in rows for cell in row.cells if not isinstance(cell, Exact))
            mark, note = choose_mark(typed, grid.separator or "\t")
        return [parse_amounts(row.cells, mark) for row in rows], (note,) if note else ()
    except BadNumber as error:
        row = next(row for row in rows if error.token in row.cells)
        raise grid.refuse(row, error) from None


def parse_amounts(cells: Sequence[str], mark: Mark) -> Matrix:
    """With 0 for a blank."""
    cells = ["0" if cell in BLANKS else cell for cell in cells]
    if mark == "," and any(isinstance(cell, Exact) for cell in cells):
        return np.array([parse_number(c, "." if isinstance(c, Exact) else mark) for c in cells])
    return parse_row(cells, mark)
