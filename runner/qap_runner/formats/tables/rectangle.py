"""The cost of each facility at each location: a table that need not be square, or a list."""

import re

import numpy as np

from qap_heuristics.instance import MAX_SIZE
from qap_runner.formats.edges import as_matrix
from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.numbers import Mark, is_number
from qap_runner.formats.tables.cells import (
    BLANKS,
    Table,
    Taken,
    check_names,
    counts_rows,
    is_text,
    is_total,
    is_units,
    mostly_text,
    parse_cells,
    tidy,
)
from qap_runner.formats.tables.list_columns import Listing

MOST_COSTS = 10**6
FORBIDDEN = frozenset(("x", "X", "\u00d7", "inf", "Inf", "INF", "Infinity", ".inf", "\u221e"))


def read_rectangle(grid: Grid, mark: Mark | None, shape: tuple[int, int]) -> Table:
    """`blank` marks the forbidden pairs. The `shape` wanted tells numbered names from values."""
    filled = grid.filled
    margin = min(row.indent for row in filled)
    rows = [Row(row.line, row.cells[margin:]) for row in filled]
    width = max(row.width for row in list(filter(_has_values, rows)) or rows)
    while len(rows) > 1 and _is_title(rows[0], rows[1], width):
        rows = rows[1:]
    while len(rows) > 1 and _is_footer(rows[-1]):
        rows = rows[:-1]
    first, (k, n) = rows[0], shape
    numbered = len(rows) == k + 1 and not _is_value(first.at(0)) and first.width == n + 1
    numbered |= len(rows) == k + 1 and first.width == n and counts_rows(first.cells[:n])
    said, places = grid.hints, list(range(margin, margin + max(width, n) + 1))
    is_headed = mostly_text([c for c in first.cells[1:] if c]) or numbered
    header = first if (is_headed if said.heading is None else said.heading) else None
    body = rows[1:] if header else rows
    if header and len(body) > 1 and is_units(body[0]) and not _has_values(body[0]):
        body = body[body[0].at(0) in BLANKS or any(map(_is_word, body[0].cells[1:])) :]
    if not body:
        raise grid.refuse(first, "the table has no rows of numbers")
    worded = (j for j in range(width) if all(_is_word(row.at(j)) for row in body))
    if (at := next(worded, 0)) and not re.match("(?i)note|remark|comment", first.at(at)):
        # The names stand in another column. An index before them is left out.
        order = [at, *(j for j in range(at == 1 and width > n + 1, width) if j != at)]
        rows = [Row(row.line, list(map(row.at, order))) for row in rows]
        header, body, first = header and rows[0], rows[-len(body) :], rows[0]
        places = [margin + j for j in order]
    starts = [row.at(0) for row in body]
    width = max(row.width for row in rows)
    labelled = mostly_text(starts) or bool(header and not header.at(0))
    labelled |= width == n + 1 and (header is not None or counts_rows(starts))
    labelled = labelled if said.row_names is None else said.row_names
    columns = None
    if header:
        no_corner = labelled and len(header.cells) == header.width == width - 1
        columns = header.cells[labelled and not no_corner : header.width]
        while len(columns) > 1 and _is_aside(
            columns[-1], [r.at(labelled + len(columns) - 1) for r in body]
        ):
            columns = columns[:-1]
        check_names(grid, columns, [header] * len(columns))
    count = len(columns) if columns else max(width - labelled, min(n, len(first.cells) - labelled))
    if not count or max(count, len(body)) > MAX_SIZE:
        raise grid.refuse(first, f"the table must have 1 to {MAX_SIZE:,} rows and columns of costs")
    for row in body:
        extra = row.width > max(count + labelled, header.width if header else 0)
        if extra or len(row.cells) < count + labelled:
            cause = f"this row has {row.width - labelled:,} values, and the table {count:,} columns"
            raise grid.refuse(row, cause)
    check_names(grid, starts if labelled else None, body)
    cells = [Row(row.line, row.cells[labelled : labelled + count]) for row in body]
    numbers, forbidden, notes = _costs(grid, cells, mark)
    used, lines = places[: labelled + count], {row.line for row in body}
    return Table(
        numbers,
        Taken(lines, used, used[labelled:], header.line if header else None),
        tuple(map(tidy, starts)) if labelled else None,
        notes,
        forbidden,
        columns=tuple(map(tidy, columns)) if columns else None,
    )


def read_listed_costs(
    grid: Grid, listing: Listing, mark: Mark | None, shape: tuple[int, int]
) -> Table:
    """From rows of facility, location and cost. They are sparse if the `shape` wanted is large."""
    if len(listing.amounts) != 1 or not listing.rows:
        cause = "a list of costs needs one column of them"
        raise grid.refuse(listing.header or grid.filled[0], cause)
    facilities: dict[str, int] = {}
    locations: dict[str, int] = {}
    pairs: dict[tuple[int, int], int] = {}
    for row in listing.rows:
        a, b = (tidy(row.at(k)) for k in listing.ends)
        if not (a and b):
            raise grid.refuse(row, "a row of this list needs both a facility and a location")
        pair = facilities.setdefault(a, len(facilities)), locations.setdefault(b, len(locations))
        if pairs.setdefault(pair, row.line) != row.line:
            raise grid.refuse(row, f"{a} at {b} is also on line {pairs[pair]}")
    if max(size := (len(facilities), len(locations))) > max(*shape, MAX_SIZE):
        raise grid.refuse(listing.rows[-1], "the list has more names than the problem")
    cells = [Row(row.line, [row.at(listing.amounts[0])]) for row in listing.rows]
    *found, notes = _costs(grid, cells, mark)
    where, is_sparse = np.array(list(pairs)) @ [size[1], 1], max(shape) > MAX_SIZE
    values, forbidden = (as_matrix(size, where, np.ravel(one), is_sparse) for one in found)
    header = listing.header.line if listing.header else None
    columns, amount = {*listing.ends, *listing.amounts}, listing.heading(listing.amounts[0])
    taken = Taken(set(pairs.values()), columns, listing.amounts, header, amount)
    notes += ("read as a list of facility, location and cost; the rest is 0",)
    return Table(values, taken, tuple(facilities), notes, forbidden, columns=tuple(locations))


def _costs(
    grid: Grid, rows: list[Row], mark: Mark | None
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    forbidden = np.array([[cell in FORBIDDEN for cell in row.cells] for row in rows])
    allowed = [Row(r.line, ["0" if c in FORBIDDEN else c for c in r.cells]) for r in rows]
    numbers, notes = parse_cells(grid, allowed, mark)
    if blanks := sum(cell in BLANKS for row in rows for cell in row.cells):
        notes += (f"blank cells are read as a cost of 0 ({blanks:,} of them); x forbids a pair",)
    return np.array(numbers), forbidden, notes


def _is_value(cell: str) -> bool:
    return cell in FORBIDDEN or is_number(cell)


def _is_word(cell: str) -> bool:
    return is_text(cell) and cell not in FORBIDDEN


def _is_aside(heading: str, cells: list[str]) -> bool:
    """A column of totals or of remarks."""
    return is_total(heading) or (any(map(is_text, cells)) and not any(map(_is_value, cells)))


def _has_values(row: Row) -> bool:
    return any(map(_is_value, row.cells))


def _is_title(row: Row, below: Row, width: int) -> bool:
    """Words that are narrower than the table, above a header or where no row could be so short."""
    if not is_text(row.at(0)) or row.at(0) in FORBIDDEN or row.width >= max(width - 1, 2):
        return False
    return len(row.cells) < width or not _has_values(below) or not is_text(below.at(0))


def _is_footer(row: Row) -> bool:
    return is_total(row.at(0)) or (row.width == 1 and len(row.cells[0].split()) > 3)
