"""Rectangles of cells, as spreadsheets name them: G3:K7."""

import re
from dataclasses import dataclass, replace

from qap_runner.errors import InputError
from qap_runner.formats.grids.grid import Grid, Row, column_letters

_CORNER = r"\$?([A-Z]{1,3})\$?([0-9]{1,8})?"
_RANGE = re.compile(f"{_CORNER}:{_CORNER}", re.IGNORECASE | re.ASCII)
_NO_END = 10**9


@dataclass(frozen=True)
class Range:
    """Lines count from 1, and columns from 0. Both ends belong to it."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def named(cls, text: str) -> "Range | None":
        """Also of whole columns, as in G:K."""
        if not (match := _RANGE.fullmatch(text.replace(" ", ""))):
            return None
        left, right = sorted(map(column_number, (match[1], match[3])))
        top, bottom = sorted((int(match[2] or 1), int(match[4] or _NO_END)))
        return cls(top, left, bottom, right)

    @classmethod
    def around(cls, grid: Grid) -> "Range":
        rows = grid.filled
        left = min(row.indent for row in rows)
        right = max(row.width for row in rows) - 1
        return cls(rows[0].line, grid.left + left, rows[-1].line, grid.left + right)

    def __str__(self) -> str:
        bottom = "" if self.bottom == _NO_END else self.bottom
        return f"{column_letters(self.left)}{self.top}:{column_letters(self.right)}{bottom}"

    def cut(self, grid: Grid) -> Grid:
        if grid.tail:
            raise InputError(f"{grid.source}: the file is too long for a range: choose its columns")
        span = slice(self.left - grid.left, self.right + 1 - grid.left)
        rows = [Row(r.line, r.cells[span]) for r in grid.rows if self.top <= r.line <= self.bottom]
        return replace(grid, rows=rows, left=self.left)


def column_number(letters: str) -> int:
    return sum((ord(c) - ord("A") + 1) * 26**k for k, c in enumerate(letters.upper()[::-1])) - 1
