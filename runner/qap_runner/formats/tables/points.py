"""The coordinates of locations, a row each."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from qap_heuristics.instance import MAX_SPARSE_SIZE, Matrix
from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.numbers import Mark, is_number
from qap_runner.formats.tables.cells import (
    BLANKS,
    TITLE_ROWS,
    Table,
    Taken,
    check_names,
    counts_rows,
    is_text,
    is_total,
    is_units,
    parse_cells,
    tidy,
)
from qap_runner.formats.tables.doubts import doubt
from qap_runner.formats.tables.list_columns import find_column, header_with
from qap_runner.formats.tables.roles import axis_of, is_degrees, is_identifier

_FLOOR = re.compile(r"(floor|level|stor[e]?y|etage|stockwerk)s?([ _]?(no\.?|nr\.?|number))?")
_FLOORS = "If it counts floors, head it floor and give --floor-cost"
_ZONE = re.compile(r"zones?")


def axes_header(grid: Grid) -> Row | None:
    """The row that heads columns with x and y, or with latitude and longitude."""
    for row in grid.rows[: 3 * TITLE_ROWS]:
        cells = row.cells[:20]
        if {"x", "y"} <= set(map(axis_of, cells)) or sum(map(is_degrees, cells)) == 2:
            return row
    return None


def read_points(grid: Grid, mark: Mark | None, choice: str = "") -> Table:
    """`choice` names the columns of the coordinates, after that of the names if it is text."""
    grid = grid.whole(MAX_SPARSE_SIZE)
    chosen = [name.strip() for name in choice.split(",")] if choice else []
    rows, said = grid.filled, grid.hints.heading
    header = None if chosen or said is False else axes_header(grid)
    header = header or header_with(rows, chosen, said)
    body = _body(grid, rows, header)
    width = max(row.width for row in body)
    if header and header.width == width - 1 and header.cells[0] and len(header.cells) < width:
        header = Row(header.line, ["", *header.cells])  # R and pandas leave out the corner
    label, axes, notes = _columns(grid, header, body, chosen, width)
    names = None if label is None else [row.at(label) for row in body]
    check_names(grid, names, body)
    cells = [Row(row.line, list(map(row.at, axes))) for row in body]
    if lacking := next((row for row in cells if not BLANKS.isdisjoint(row.cells)), None):
        raise grid.refuse(lacking, "a coordinate is missing")
    numbers, spelling = parse_cells(grid, cells, mark)
    values, notes = np.array(numbers), notes + spelling
    if len(axes) == 1:
        notes += ("it has one coordinate, so the locations lie on a line",)
    headings = [cell.lower() for cell in header.cells] if header else []
    floor, zone = (
        next((k for k, word in enumerate(headings) if k not in axes and kind.fullmatch(word)), None)
        for kind in (_FLOOR, _ZONE)
    )
    floor = floor if len(axes) < 3 else None
    columns = {k for k in (*axes, label, floor, zone) if k is not None}
    levels = ["" if floor is None else row.at(floor) for row in body]
    spots = list(zip(map(tuple, values.tolist()), levels, strict=True))
    if repeats := len(spots) - (distinct := len(set(spots))):
        notes += (f"some locations have the coordinates of another ({repeats:,} of them)",)
        for k in () if chosen else sorted(set(range(width)) - columns):
            if len({(spot, row.at(k)) for spot, row in zip(spots, body, strict=True)}) > distinct:
                kept, extra = ",".join(grid.column(header, j) for j in axes), grid.column(header, k)
                ways = {kept: "they are one place"}
                ways |= {f"{kept},{extra}": "it is a height"} if is_number(body[0].at(k)) else {}
                seen = f"only column {extra} tells some locations apart"
                doubt(grid, header or body[0], f"{seen}. {_FLOORS}", ways, True)
    taken = Taken({row.line for row in body}, columns, axes, header.line if header else None)
    table = Table(values, taken, tuple(map(tidy, names)) if names else None, notes)
    zones = None if zone is None else tuple(tidy(row.at(zone)) for row in body)
    return replace(table, floors=None if floor is None else _floors(grid, body, floor), zones=zones)


def _floors(grid: Grid, body: list[Row], column: int) -> Matrix | None:
    if len({row.at(column) for row in body}) == 1 and not is_number(body[0].at(column)):
        return None
    if odd := next((row for row in body if not is_number(row.at(column))), None):
        raise grid.refuse(odd, f"the floor {odd.at(column)!r:.40} is no number: count 0, 1, 2")
    return np.concatenate(parse_cells(grid, [Row(r.line, [r.at(column)]) for r in body], None)[0])


def _body(grid: Grid, rows: list[Row], header: Row | None) -> list[Row]:
    """Without titles, units and the words below."""
    body = [row for row in rows if header is None or row.line > header.line]
    while body and _is_footer(body[-1], header is not None):
        body.pop()
    if header and body and is_units(body[0]):
        body = body[sum(map(bool, body[0].cells)) >= min(2, body[-1].width) :]
    while not header and len(body) > 1 and _is_title(body[0], body[-1]):
        body = body[1:]
    if not body:
        raise grid.refuse(rows[-1], "the table has no rows of coordinates")
    return body


def _is_footer(row: Row, has_header: bool) -> bool:
    """Under a header, a word or two alone is a name that lacks its coordinates."""
    first = row.cells[row.indent]
    if is_total(first) or first.lower() in ("mean", "average", "eof"):
        return True
    is_alone = row.width - row.indent == 1 and is_text(first)
    return is_alone and (not has_header or len(first.split()) > 2)


def _is_title(row: Row, last: Row) -> bool:
    """A row that has words where the last has numbers, or is a lone count."""
    numeric = [k for k, cell in enumerate(last.cells) if is_number(cell)]
    return any(is_text(row.at(k)) for k in numeric[:1]) or row.width - row.indent == 1 < len(
        numeric
    )


def _columns(
    grid: Grid, header: Row | None, body: list[Row], chosen: list[str], width: int
) -> tuple[int | None, list[int], tuple[str, ...]]:
    """The column of the names, those of the coordinates, and a note if that took a convention."""
    sample = body[:200]
    heading = (header or Row(0, [])).at
    filled = [k for k in range(width) if any(row.at(k) for row in sample)]
    numeric = [k for k in filled if 2 * sum(is_number(row.at(k)) for row in sample) >= len(sample)]
    labels = [k for k in filled if is_identifier(heading(k))]
    labels.sort(key=lambda k: k in numeric)
    labels += [k for k in filled[:1] if k not in numeric or (header and not heading(k))]
    worded = [k for k in filled if k not in numeric and not _FLOOR.fullmatch(heading(k).lower())]
    labels += [k for k in worded if not _ZONE.fullmatch(heading(k).lower()) and _differ(body, k)]
    labels.sort(key=lambda k: (not _differ(body, k), k in numeric and not heading(k)))
    if grid.hints.row_names is not None:
        labels = (labels or filled[:1]) if grid.hints.row_names else []
    if chosen:
        axes = [find_column(grid, header, name, width) for name in chosen]
        if len(axes) > 1 and (axes[0] not in numeric or axes[0] in labels):
            return axes[0], axes[1:], ()
        return next((k for k in labels if k not in axes), None), axes, ()
    if header and sum(map(is_degrees, header.cells)) == 2 and not any(map(axis_of, header.cells)):
        cause = "these are degrees, and a degree east is shorter than one north: convert to metres"
        raise grid.refuse(header, cause)
    named = sorted((axis, k) for k in range(width) if (axis := axis_of(heading(k))))
    if len(named) > 1 and len({axis for axis, _ in named}) == len(named):
        return (labels[0] if labels else None), [k for _, k in named], ()
    notes: tuple[str, ...] = ()
    if not labels and len(numeric) > 2 and grid.hints.row_names is None:
        first, *rest = (grid.column(header, k) for k in numeric)
        ways = {"row_names=yes": "it holds their names", "row_names=no": "it is a coordinate"}
        starts = [row.at(numeric[0]) for row in body]
        if all(map(str.isdecimal, starts)) and all(
            float(a) < float(b) for a, b in pairwise(starts)
        ):
            is_merging = len({tuple(map(row.at, numeric[1:])) for row in body}) < len(body)
            strong = is_merging or (not counts_rows(starts) and len(body) > 4)
            labels = numeric[: counts_rows(starts)]
            ways = ways if labels else dict(reversed(ways.items()))
            notes = doubt(grid, body[0], "the first column counts up", ways, strong)
        elif len(body) > 3 and counts_rows([row.at(numeric[-1]) for row in body]):
            ways = {
                ",".join([first, *rest[:-1]]): "it holds names",
                "row_names=no": "it is a height",
            }
            doubt(grid, body[0], "the last column counts the rows", ways, True)
    axes = [k for k in numeric if k not in labels]
    if not axes or len(axes) > (2 if header else 3):
        raise grid.refuse(
            header or body[0],
            f"{len(axes):,} columns hold numbers, where the coordinates of a location are needed: "
            f"head them x, y and z, or choose them, as in {grid.choosing('X,Y')}",
        )
    if header or len(axes) == 3:
        names = ",".join(grid.column(header, k) for k in axes)
        notes += (f"the columns {names} are read as the coordinates",)
    return (labels[0] if labels else None), axes, notes


def _differ(body: list[Row], column: int) -> bool:
    return len({row.at(column) for row in body} - {""}) == len(body)
