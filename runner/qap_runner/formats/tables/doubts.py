"""Evidence that a table has a second reading. Strong evidence is a refusal, and weak a note."""

import re

import numpy as np

from qap_heuristics.instance import Matrix
from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.numbers import is_number
from qap_runner.formats.refusals import Ambiguous, offer
from qap_runner.formats.tables.cells import Table, loose
from qap_runner.formats.tables.entries import Entries
from qap_runner.formats.tables.list_columns import Listing
from qap_runner.formats.tables.roles import is_amount, is_identifier, is_no_amount

Notes = tuple[str, ...]
# Years, dates as YYYYMMDD, and Unix times from 1990 to 2038 in seconds and finer units.
_TIMES = ((1900, 2100), (19e6, 21e6), *((6.3e8 * 1000**k, 2.2e9 * 1000**k) for k in range(4)))


def doubt(grid: Grid, row: Row | int, seen: str, ways: dict[str, str], strong: bool) -> Notes:
    """`ways` has each choice, and when it is right. The first is what was assumed."""
    (_, assumed), *others = pairs = [(grid.choosing(way), f"if {w}") for way, w in ways.items()]
    if strong:
        raise grid.refuse(row, f"{seen}. {offer(dict(pairs))}", Ambiguous)
    return (f"{seen}; it is assumed that {assumed[3:]}. {offer(dict(others))}",)


def of_first_row(grid: Grid, listing: Listing, entries: Entries) -> Notes:
    """The first row of a list may be a pair, a heading, or the list's size."""
    if grid.hints.heading is not None or grid.graph or len(entries.ends) < 2:
        return ()
    first, rest, row = entries.ends[0], entries.ends[1:], listing.header or listing.rows[0]
    ways = {"heading=no": "that line is a pair", "heading=yes": "it is a heading"}
    if listing.header:
        recurs = not listing.amounts and not set(row.cells).isdisjoint(entries.spellings)
        return doubt(grid, row, "its words are among the names", ways, True) if recurs else ()
    names, others = ([entries.spellings[k] for k in np.unique(ends)] for ends in (first, rest))
    if all(name.isdecimal() and len(name) < 19 for name in names + others):
        a, b = (int(entries.spellings[k]) for k in first)
        top, m = max(map(int, others)), len(rest)
        counts, n = (m, m / 2, 2 * m) if m > 4 else (m,), min(top, len(others))
        is_size = (a >= top and b in counts) or (b >= top and a == m) or (a, b) == (n, m)
        is_size |= a == b >= top and m in entries.amounts[:1]
        if is_size or (a - top in (0, 1) and b > top + 1):
            return doubt(grid, row, f"{a} and {b} could count the nodes and edges", ways, True)
        is_frame = row.cells == ["0", "1", "2"] and grid.separator != " "
        return doubt(grid, row, "pandas heads columns 0,1,2", ways, False) if is_frame else ()
    if len(rest) < 2 or not set(map(loose, names)).isdisjoint(map(loose, others)):
        return ()
    is_unlike = set(map(_shape, names)).isdisjoint(map(_shape, others))
    if listing.amounts:
        is_year = _are_times(entries.amounts[:1]) and not _are_times(entries.amounts[1:2])
        if not (is_year or is_unlike):
            return ()
        strong = is_year or all(map(is_number, names))
    else:
        strong = is_unlike or bool((np.bincount(entries.ends.ravel())[rest] > 1).any(1).all())
    return doubt(grid, row, f"no other line has {' or '.join(map(repr, names))}", ways, strong)


def of_columns(grid: Grid, listing: Listing, entries: Entries, role: str) -> Notes:
    """Of a list whose columns were not chosen: what was taken for the amount may be none."""
    if len(listing.amounts) != 1 or grid.hints.columns:
        return ()
    columns, values = (*listing.ends, *listing.amounts), entries.amounts[~entries.blank]
    a, b, c = (grid.column(listing.header, k) for k in columns)
    heading, row = listing.heading(columns[2]), listing.header or listing.rows[0]
    ways = {f"{a},{b},{c}": f"column {c} holds the amounts"}
    if is_amount(heading) or not len(values):
        return ()
    starts = [entries.spellings[k] for k in entries.ends[:1000, 0]]
    is_path = np.mean(entries.ends[1:, 0] == entries.ends[:-1, 1]) > 0.5 if starts[1:] else True
    counts = any(starts == [str(k + one) for k in range(len(starts))] for one in (0, 1))
    top = listing.header.at(columns[0]) if listing.header else None
    if top == "" or is_amount(top or "") or (counts and not is_path and is_identifier(top or "id")):
        other = f"{b},{c},{a}" if is_amount(top or "") else f"{b},{c}"
        ways[other] = f"the pairs are in columns {b} and {c}"
        strong = top is not None or (len(starts) > 4 and values.max() < len(starts) > values.min())
        if strong or len(starts) > 4:
            return doubt(grid, row, f"column {a} may hold no names", ways, strong)
        del ways[other]
    ways[f"{a},{b}"] = "each row counts 1"
    if is_no_amount(heading, role):
        return doubt(grid, row, f"the heading {heading!r} does not name an amount", ways, True)
    if role == "flow" and heading.lower() in ("t", "hour", "day", "week"):
        return doubt(grid, row, f"column {c} may hold times", ways, all(np.diff(values) >= 0))
    if _are_times(values):
        return doubt(grid, row, f"column {c} looks like dates or times", ways, len(values) > 2)
    if len(values) > 2 and values[0] in (0, 1) and (np.diff(values) == 1).all():
        return doubt(grid, row, f"column {c} counts the rows", ways, len(values) > 4)
    return ()


def of_matrix(grid: Grid, table: Table) -> Notes:
    """Three rows may be three pairs, and a first row or column of numbers may be names."""
    values, n, said = np.asarray(table.values), len(table.lines), grid.hints
    is_odd = values.diagonal().any() and (values != values.T).any()
    if said.format == "matrix" or said.row_names is not None:
        return ()
    ways = {"format=matrix": "it is a matrix", "format=list": "each row is a pair"}
    if n == 2 == len(table.taken.columns) and values.trace() and is_number((table.names or " ")[0]):
        return doubt(grid, table.lines[0], "three rows of two numbers may be pairs", ways, True)
    if n == 3 and is_odd and (values[:, 0] != values[:, 1]).all():
        ends, headings = set(values[:, :2].flat), table.names or ()
        is_headed = any(is_amount(name) or name in ("n", "w") for name in headings)
        if is_headed or (len(ends) < 5 and len(table.taken.columns) == n):
            strong = is_headed or ends <= set(range(5))
            return doubt(grid, table.lines[0], "three rows may be three pairs", ways, strong)
    if n in (3, 4) and _are_times(values[:, -1]) and values[:, :2].max() < values[:, -1].min() / 2:
        return doubt(grid, table.lines[0], "the last column looks like times", ways, True)
    top, side, steps = values[0, 1:], values[1:, 0], np.arange(n)
    if n < 4 or table.names or said.heading is not None:
        return ()
    if is_odd and (values[:, 0] - steps == (values[0, 0] > 0)).all() and (top != side).any():
        ways = {"format=matrix": "it holds values", "FROM,TO,AMOUNT": "it counts a list's rows"}
        return doubt(grid, table.lines[0], "the first column counts up", ways, True)
    if (top == side).all() and (np.diff(top) == 1).all() and values[0, 0] == 0 and top[0] in (0, 1):
        ways = {"heading=no": "they are values", "heading=yes,row_names=yes": "they are names"}
        if (values != np.abs(steps - steps[:, None])).any():
            seen = "the first row and column count up, as names do"
            return doubt(grid, table.lines[0], seen, ways, n > 5 or top[0] == 0)
    return ()


def _are_times(values: Matrix) -> bool:
    return any(low <= values.min() and values.max() <= high for low, high in _TIMES)


def _shape(name: str) -> str:
    """Aa9 for Gene12."""
    for pattern, mark in ((r"[a-z]+", "a"), (r"[A-Z]+", "A"), (r"\d+", "9")):
        name = re.sub(pattern, mark, name)
    return name
