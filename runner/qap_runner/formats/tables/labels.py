"""The rows of a matrix matched with its columns by name, also where some have no partner."""

import re

import numpy as np

from qap_runner.errors import near_match
from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.tables.cells import BLANKS, counts_rows, is_nothing, loose, name_key
from qap_runner.formats.tables.doubts import Notes, doubt
from qap_runner.formats.tables.headings import is_staggered
from qap_runner.text.places import listed

_FIGURE = re.compile(r"(?i).*(total|sum\b|mean|av(era)?g|median|\bm(in|ax)|\barea|size|count|flow)")


def is_index(grid: Grid, columns: list[str], labels: list[str], body: list[Row]) -> bool:
    """Whether `labels` merely count the rows. The empty diagonal tells, if they could be names."""
    if grid.hints.row_names is False:
        return True
    places = {loose(name): k for k, name in enumerate(columns)}
    shared = [(row, places[x]) for row, x in zip(body, labels, strict=True) if x in places]
    if not counts_rows(labels) or len(shared) == len(labels) or 2 * len(shared) < len(labels):
        return counts_rows(labels) and len(shared) < len(labels)
    if grid.hints.row_names or len(columns) != len(labels) or len(body[-1].cells) < len(labels):
        return False
    by_place = all(is_nothing(row.at(k)) for k, row in enumerate(body))
    if by_place == all(is_nothing(row.at(k)) for row, k in shared):
        ways = {"row_names=yes": "they are names", "row_names=no": "they only count the rows"}
        doubt(grid, body[0], "the numbers of the rows are not those of the columns", ways, True)
    return by_place


def joined_names(
    grid: Grid, columns: list[str], labels: list[str], body: list[Row]
) -> tuple[list[str], Notes]:
    """The names of rows and columns together. One that looks like a slip or a total is refused."""
    key = name_key(columns)
    tops, sides = ({key(name): k for k, name in enumerate(names)} for names in (columns, labels))
    rows = {k: labels[k] for name, k in sides.items() if name not in tops}
    rest = {k: columns[k] for name, k in tops.items() if name not in sides}
    if len(sides) < len(labels):
        raise grid.refuse(body[-1], "two rows have names that differ only in their spelling")
    if not (rows or rest):
        return labels, ()
    at, name = next(iter(rows.items()), (-1, next(iter(rest.values()), "")))
    hint = near_match(name, rest.values()) if rows and not name.isdecimal() else ""
    is_cut = not rows or (len(body) - 1 in rows and not BLANKS.isdisjoint(body[-1].cells))
    is_odd = hint or rows.keys() & rest.keys() or 2 * len(rows) > len(labels) or is_cut
    is_odd = is_odd or any(map(_FIGURE.match, [*rows.values(), *rest.values()]))
    if is_odd and not (is_staggered(list(tops), list(sides)) or grid.hints.row_names):
        lone = f"row {name!r} has no column" if rows else f"column {name!r} has no row"
        counts = f"the table has {len(labels):,} rows and {len(columns):,} columns"
        way = f" If each name is a facility, write {grid.choosing('row_names=yes')}"
        raise grid.refuse(body[at], f"the {lone}; {counts}.{hint}{way}")
    alone = listed([repr(name) for name in (*rows.values(), *rest.values())])
    note = f"rows and columns are matched by name, and these have only one of the two: {alone:.200}"
    return [*columns, *rows.values()] if 0 in rest else [*labels, *rest.values()], (note,)


def by_name(
    names: list[str], columns: list[str], labels: list[str], body: list[Row]
) -> tuple[list[Row], np.ndarray]:
    """A row for each of `names`, and the place of its column. What the table lacks is blank."""
    key = name_key(columns)
    rows = dict(zip(map(key, labels), body, strict=True))
    places = {name: k for k, name in enumerate(dict.fromkeys(map(key, [*columns, *names])))}
    found = [rows.get(key(name), Row(body[0].line, [])) for name in names]
    padded = [Row(row.line, row.cells + [""] * (len(names) - len(row.cells))) for row in found]
    return padded, np.array([places[key(name)] for name in names])
