"""The cells of a table as text, whatever kind of file they came from."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from qap_heuristics.instance import MAX_SIZE
from qap_runner.errors import InputError
from qap_runner.formats.hints import Hints
from qap_runner.formats.numbers import is_number

MAX_COLUMNS = MAX_SIZE + 100  # with room for names, totals and margins
MAX_CELLS = MAX_COLUMNS**2
_MAX_EMPTY_ROWS = 10 * MAX_SIZE
_MARGIN = " \t\n\u00a0\u200b\u202f"

Chunk = tuple[Sequence[int], list[list[str]]]
"""Rows in bulk: their lines, and their cells before trimming."""


class Exact(str):
    """A cell that its file holds as a number: its decimal mark is a point, whatever the rest."""

    __slots__ = ()


class Unsaved(str):
    """Stands in for a formula whose value the workbook does not hold."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """Up to the last cell that is filled."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width

    @property
    def indent(self) -> int:
        """The empty cells before the first that is filled."""
        return next((k for k, cell in enumerate(self.cells) if cell), 0)

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Graph:
    """What a file of nodes and links says besides its links."""

    nodes: tuple[str, ...]
    directed: bool | None


@dataclass(frozen=True)
class Grid:
    """Every row, the empty ones too.

    separator: "" unless it came from delimited text.
    part: whether `source` names a sheet or the like after the file.
    unit: what `Row.line` counts, where that is not the lines of the file or the rows of a sheet.
    left: the columns that were cut off before the first.
    comments: lines that the file marks as such. They are empty in `rows`.
    unsaved: line and column of each formula whose value the file does not hold.
    tail: the rest of a text too long for any matrix, to be read in passing.
    is_bare: rows of two or three values, none of which is a title.
    """

    source: str
    rows: list[Row]
    separator: str = ""
    notes: tuple[str, ...] = ()
    part: bool = False
    unit: str = ""
    left: int = 0
    comments: Sequence[Row] = ()
    unsaved: Sequence[tuple[int, int]] = ()
    tail: Callable[[], Iterator[Chunk]] | None = None
    graph: Graph | None = None
    is_bare: bool = False
    hints: Hints = field(default_factory=Hints)

    @property
    def filled(self) -> list[Row]:
        return [row for row in self.rows if any(row.cells)]

    def refuse(
        self, row: Row | int, cause: object, kind: type[InputError] = InputError
    ) -> InputError:
        line = row.line if isinstance(row, Row) else row
        place = f": {self.unit} {line}" if self.unit and line else "" if self.unit else f":{line}"
        return kind(f"{self.source}{place}: {cause}")

    def choosing(self, choice: str) -> str:
        """What a user writes to add a range, columns or a hint."""
        return f"{self.source}{'!' if self.part else ':'}{self.hints.extended(choice)}"

    def column(self, header: Row | None, k: int) -> str:
        """How a user names a column."""
        if header and header.cells.count(name := header.at(k)) == 1 and name and "," not in name:
            return name
        return column_letters(self.left + k) if header or self.left else str(k + 1)

    def whole(self, most: int) -> "Grid":
        """With its tail as rows."""
        rows = list(self.rows)
        for lines, cells in self.tail() if self.tail else ():
            rows += map(Row, lines, (list(map(trimmed, row)) for row in cells))
            if len(rows) > most + _MAX_EMPTY_ROWS:
                raise self.refuse(rows[-1], f"the table is past the limit of {most:,} rows")
        return replace(self, rows=rows, tail=None)


def limited(rows: Iterable[Row], source: str) -> Iterator[Row]:
    """`rows`, read only as far as the limits allow."""
    cells = empty = 0
    for row in rows:
        width = row.width
        cells += width
        empty += not width
        # The first long row tells n, so a table that is just too large need not be read.
        is_first = cells - width < MAX_SIZE < width
        n = sum(map(bool, row.cells[1:])) + is_number(row.cells[0]) if is_first else 0
        if width > MAX_COLUMNS or n > MAX_SIZE:
            raise InputError(
                f"{source}:{row.line}: this row has {width:,} cells; the limit for n is "
                f"{MAX_SIZE:,}, unless the flows are a from-to list or a sparse file"
            )
        if cells > MAX_CELLS:
            raise InputError(f"{source}:{row.line}: the table is past {MAX_CELLS:,} cells")
        if width or empty <= _MAX_EMPTY_ROWS:
            yield row


def column_letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def trimmed(text: str) -> str:
    # Interned, because a large matrix repeats a few numbers millions of times.
    return sys.intern(text.strip(_MARGIN))


def cell_of(value: object) -> str:
    """The text of a value that a workbook holds."""
    if type(value) is float and not (value.is_integer() and abs(value) < 2**53):
        return Exact(repr(value))
    if type(value) is float:
        value = int(value)
    return "" if value is None else trimmed(str(value))
