"""Several tables on one sheet or in one text, told apart by gaps and by their headings."""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.grids.ranges import Range
from qap_runner.formats.tables.cells import BLANKS, CROSSES, is_text, is_total, loose
from qap_runner.formats.tables.letters import Weights
from qap_runner.formats.tables.list_columns import named_ends

_DEPTH = 3
_MOST_GUTTERS = 50


@dataclass(frozen=True)
class Block:
    """A table with its titles, the nearest first."""

    grid: Grid
    titles: list[str]

    @property
    def place(self) -> str:
        return str(Range.around(self.grid))


def find_blocks(grid: Grid, weights: Weights, expect_two: bool) -> list[Block]:
    """What could be a table, in reading order."""
    pieces = [grid]
    for _ in range(_DEPTH):
        count = len(pieces)
        sides = (side for piece in pieces for side in _beside(piece, weights))
        pieces = [piece for side in sides for piece in _stacked(side, weights)]
        if len(pieces) == count:
            break
    tables = [piece for piece in pieces if _is_table(piece.rows, weights)]
    if expect_two and len(tables) == 1:
        tables = [replace(tables[0], rows=half) for half in _halves(tables[0].rows, weights)]
    return [Block(_trimmed(table), _titles(table, weights)) for table in tables]


def _trimmed(grid: Grid) -> Grid:
    """Empty cells beside and below a table come from its neighbours, and are no blanks of it."""
    rows = grid.filled
    right = grid.left + max(row.width for row in rows) - 1
    return Range(rows[0].line, grid.left, rows[-1].line, right).cut(grid)


def _values(row: Row, weights: Weights) -> int:
    return sum(map(weights.is_value, row.cells))


def _is_table(rows: list[Row], weights: Weights) -> bool:
    valued = [row for row in rows if any(map(weights.is_value, row.cells))]
    wide = sum(sum(map(bool, row.cells)) > 2 or _values(row, weights) > 1 for row in valued)
    # A title with numbers and a size are no table, but the smallest triangle is.
    return wide > 1 or (wide == 1 and len(valued) > 1 and sum(map(bool, valued[-1].cells)) > 1)


def _beside(grid: Grid, weights: Weights) -> list[Grid]:
    """Cut at empty columns. A piece keeps those before it: a triangle's first column is empty."""
    used: set[int] = set()
    for row in grid.rows:
        used.update(k for k, cell in enumerate(row.cells) if cell)
    ends = [k for k in sorted(used) if k + 1 not in used]
    if not 1 < len(ends) <= _MOST_GUTTERS:
        return [grid]
    pieces, start = [], 0
    for end in ends:
        piece = Range(0, grid.left + start, grid.rows[-1].line, grid.left + end).cut(grid)
        rows = piece.filled
        # Words alone may be the names of the rows to their right.
        are_names = len(rows) > 1 and not any(_values(row, weights) for row in rows)
        if end == ends[-1] or not are_names:
            pieces.append(piece)
            start = end + 1
    return pieces


@dataclass
class _Stack:
    """The rows of one table so far."""

    rows: list[Row] = field(default_factory=list)
    words: set[str] = field(default_factory=set)
    height: int = 0
    width: int = 0
    indent: int = 0
    is_list: bool = False
    has_names: bool = False

    def is_heading(self, row: Row, values: int) -> bool:
        first = row.cells[row.indent]
        if first in BLANKS | CROSSES or is_total(first):
            return False
        labelled = bool(self.height) and row.indent == self.indent
        if labelled and loose(first) in self.words:
            return False
        words = sum(map(is_text, row.cells))
        return not values or (is_text(first) and words >= values and self.is_complete)

    @property
    def is_complete(self) -> bool:
        return not self.is_list and 1 < self.width <= self.height <= self.width + 1

    def add(self, row: Row, values: int, is_heading: bool) -> None:
        words = [cell for cell in row.cells if is_text(cell) and cell not in CROSSES]
        self.rows.append(row)
        if len(words) > 1 or not is_heading:
            self.words.update(map(loose, words))
        if is_heading:
            if named_ends(row, [Row(0, [""])]):
                self.is_list = True
                self.words -= set(map(loose, words))
        elif values:
            self.indent = min(self.indent, row.indent) if self.height else row.indent
            self.height += 1
            self.has_names |= len(words) > 1
            self.width = max(self.width, sum(map(bool, row.cells)) - len(words))
            self.is_list |= len(words) > 1 and values < 3 and is_text(row.at(row.indent + 1))


def _stacked(grid: Grid, weights: Weights) -> list[Grid]:
    """Cut before headings, and at a gap under a table that is whole."""
    lines = [row.line for row in grid.filled]
    steps = Counter(below - above for above, below in pairwise(lines))
    # Where every row is followed by an empty one, a gap is wider than that.
    step = next((step for step, count in steps.items() if count > max(len(lines) * 0.7, 3)), 1)
    stacks, gapped, last = [_Stack()], set(), 0
    for row in grid.rows:
        stack = stacks[-1]
        if not any(row.cells):
            stack.rows.append(row)
            continue
        values, after_gap, last = _values(row, weights), row.line > last + step, row.line
        is_heading = stack.is_heading(row, values)
        is_bare = values > 1 and not any(map(is_text, row.cells))
        # In a list, two names without a number are a row that went wrong.
        is_pair = is_text(row.at(stack.indent)) and is_text(row.at(stack.indent + 1))
        if stack.is_list and stack.height and is_pair and not after_gap:
            is_heading = named_ends(row, [Row(0, [""])]) is not None
        other_kind = stack.is_list and is_bare and (values > 3 or stack.has_names)
        if stack.height > 1 and (is_heading or (after_gap and (stack.is_complete or other_kind))):
            if after_gap:
                gapped.add(len(stacks))
            stacks.append(stack := _Stack())
            is_heading = stack.is_heading(row, values)
        stack.add(row, values, is_heading)
    merged: list[list[Row]] = []
    for k, stack in enumerate(stacks):
        # What follows a table closely and is none itself may be a row of it that went wrong.
        if (
            merged
            and not _is_table(stack.rows, weights)
            and (k not in gapped or stacks[k - 1].is_list)
        ):
            merged[-1] += stack.rows
        else:
            merged.append(stack.rows)
    return [replace(grid, rows=rows) for rows in merged]


def _halves(rows: list[Row], weights: Weights) -> list[list[Row]]:
    """Two bare matrices with nothing between them."""
    runs = groupby(rows, lambda row: _values(row, weights))
    for n, run in ((n, list(run)) for n, run in runs):
        if n > 1 and len(run) == 2 * n and all(row.width - row.indent == n for row in run):
            middle = run[n].line
            return [[r for r in rows if r.line < middle], [r for r in rows if r.line >= middle]]
    return [rows]


def _titles(grid: Grid, weights: Weights) -> list[str]:
    rows = grid.filled
    width = max(row.width - row.indent for row in rows[-2:])
    top = next(
        (row for row in rows if _values(row, weights) > (not is_text(row.at(row.indent)))), rows[0]
    )
    above = [row for row in rows if row.line < top.line]
    titles = {row.line: " ".join(filter(None, row.cells)) for row in above}
    for row in above[-1:]:
        # Of a matrix's header only the corner counts, since the rest are names.
        if sum(map(bool, row.cells)) >= max(width - 1, 2) and not named_ends(row, [top]):
            titles[row.line] = row.at(top.indent) if row.indent <= top.indent else ""
    for row in grid.comments:
        if rows[0].line - 6 <= row.line < top.line and not _is_between(grid, row):
            titles[row.line] = " ".join(row.cells)
    return [titles[line] for line in sorted(titles, reverse=True)]


def _is_between(grid: Grid, comment: Row) -> bool:
    """Whether another table's rows lie between `comment` and this one."""
    lines = {row.line for row in grid.comments}
    return any(line not in lines for line in range(comment.line, grid.rows[0].line - 1))
