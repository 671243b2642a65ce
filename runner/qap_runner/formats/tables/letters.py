"""Relationship charts, which rate each pair with a letter such as A, E, I, O, U or X."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.numbers import is_number
from qap_runner.formats.tables.cells import BLANKS, CROSSES, TITLE_ROWS, Letter, is_text, loose

_RATING = re.compile(r"[^\W\d_]{1,2}")
USUAL = {"A": 4, "E": 3, "I": 2, "O": 1, "U": 0, "X": -4}


class Weights:
    """The letters as numbers. Letter case counts only where the weights tell it apart."""

    def __init__(self, weights: Mapping[str, int | float]) -> None:
        self._cells: dict[str, Letter] = {}
        for spell in (str.lower, str.upper, str.capitalize, str):
            for letter, weight in weights.items():
                self._cells[spell(letter)] = cell = Letter(repr(weight))
                cell.written = spell(letter)

    def __bool__(self) -> bool:
        return bool(self._cells)

    def __contains__(self, cell: str) -> bool:
        return cell in self._cells

    def of(self, cell: str) -> str:
        return self._cells.get(cell, cell)

    def is_value(self, cell: str) -> bool:
        return cell in self._cells or is_number(cell)

    def applied(self, grid: Grid) -> Grid:
        """To a square chart, whose names may be letters too."""
        rows = grid.filled
        rated = [row for row in rows if any(cell in self for cell in row.cells)]
        if not rated:
            return grid
        left = min(row.indent for row in rated)
        header = self._header(grid, rows, left)
        start = header.line if header else 0
        named = {loose(cell) for cell in header.cells if cell} if header else set()
        labels = [row.at(left) for row in rated if row.line > start]
        unique = len(set(labels)) == len(labels)
        names = sum(self._is_word(cell) or (unique and loose(cell) in named) for cell in labels)
        first = left + (2 * names > len(labels))
        weighed = [
            Row(row.line, row.cells[:first] + list(map(self.of, row.cells[first:])))
            if row.line > start
            else row
            for row in grid.rows
        ]
        return replace(grid, rows=weighed)

    def _is_word(self, cell: str) -> bool:
        return is_text(cell) and cell not in self and cell not in CROSSES

    def _header(self, grid: Grid, rows: list[Row], left: int) -> Row | None:
        widest = max(row.width for row in rows[-TITLE_ROWS:])
        at = next((k for k, row in enumerate(rows) if row.width >= widest - 1 > left), 0)
        first, below = rows[at], rows[at + 1 :]
        if grid.hints.heading is not None:
            return first if grid.hints.heading else None
        corner, *names = first.cells[left : first.width] or [""]
        if not names or not all(names) or len(set(names)) < len(names):
            return None
        labels = [row.at(left) for row in below]
        if any(not self.is_value(name) and name not in BLANKS | CROSSES for name in names):
            repeats = loose(names[-1]) in map(loose, labels)
            return first if repeats or 2 * sum(map(self._is_word, names)) > len(names) else None
        if not set(names) <= set(labels) or corner in CROSSES | (BLANKS - {""}):
            return None
        if self._is_word(corner) or corner in labels or not any(name in self for name in names):
            return first
        if corner or len(names) < 3:
            return None
        raise grid.refuse(
            first,
            "the letters of the first row and column could be names or ratings: write "
            f"{grid.choosing('heading=yes')} if they are names, and heading=no if they are ratings",
        )


def unweighed(grid: Grid, weights: Weights) -> str | None:
    """A cause for refusal, if `grid` is a chart with letters that have no weight."""
    rows = grid.filled[:200]
    headed = {cell for row in rows for cell in row.cells[:1]} - USUAL.keys()
    inner = [cell for row in rows[1:] for cell in row.cells[1:] if cell not in BLANKS]
    if rows and max(row.width for row in rows) == 3 and len(rows) > 4:
        inner, headed = [row.at(2) for row in rows[1:]], set()
    letters = Counter(cell for cell in inner if _RATING.fullmatch(cell) and cell not in headed)
    missing = [letter for letter in letters if letter not in weights]
    if set(missing) <= CROSSES - {"X"} or 2 * letters.total() <= len(inner):
        return None
    if 5 * sum(map(is_number, inner)) > len(inner) or (not weights and set(missing) <= CROSSES):
        return None
    if not weights and {letter.upper() for letter in missing} <= USUAL.keys():
        missing = list(USUAL)
    order = sorted(missing, key=lambda letter: (-USUAL.get(letter.upper(), -9), letter))[:8]
    example = ",".join(f"{letter}={USUAL.get(letter.upper(), 1)}" for letter in order)
    lead = f"these letters have no weight ({', '.join(order)})"
    lead = lead if weights else "this is a chart of letters"
    return f"{lead}: give each a number with --weights {example} (`weights:` in a config)"
