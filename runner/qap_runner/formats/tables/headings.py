"""Where a matrix begins and ends in a table, and which of its cells are names."""

import re
from itertools import pairwise

from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.numbers import is_number
from qap_runner.formats.tables.cells import (
    BLANKS,
    CROSSES,
    TITLE_ROWS,
    Letter,
    counts_rows,
    is_text,
    loose,
    mostly_text,
)
from qap_runner.formats.tables.doubts import doubt

Layout = tuple[Row | None, list[Row], bool, tuple[str, ...]]
"""The names of the columns, the rows below, whether those begin with a name, and notes."""


def without_margins(grid: Grid) -> tuple[list[Row], int]:
    """The rows that are not empty, without the empty columns to their left; and their count."""
    rows = grid.filled
    numeric = [row for row in rows if any(map(is_number, row.cells))] or rows
    starts = [row.indent for row in numeric]
    # The first column of an upper triangle is empty too, if its diagonal is.
    steps = starts == list(range(starts[0], starts[0] + len(starts)))
    above_diagonal = steps and numeric[0].cells[starts[0]].strip("0.,") not in BLANKS | CROSSES
    margin = min(starts)
    if margin and not is_text(numeric[-1].cells[starts[-1]]):
        square = len(numeric) == max(row.width for row in numeric) - margin + 1
        margin -= (above_diagonal and len(starts) > 1) or square or len(starts) == 1
    return [
        Row(row.line, row.cells[margin:] if any(row.cells[margin:]) else [row.cells[0] or "title"])
        for row in rows
    ], margin


def find_header(grid: Grid, rows: list[Row]) -> Layout:
    if (grid.hints.heading, grid.hints.row_names) != (None, None):
        return _as_stated(rows, grid.hints.heading, grid.hints.row_names)
    if indexed := _indexed_without_corner(rows):
        return indexed
    for at, row in enumerate(rows[:TITLE_ROWS]):
        if _repeats_first_column(row, rows[at + 1 :]):
            notes = _numbers_as_names(grid, row, rows[at + 1 :])
            if notes is None:
                break
            names = row.cells[1 : row.width]
            if len(row.cells) == row.width and _lacks_corner(row, rows[at + 1 :]):
                names = row.cells
            return Row(row.line, names), _without_remarks(rows[at + 1 :], names), True, notes
    header = _worded_header(rows)
    if header is not None:
        names = header.cells[: header.width]
        body = _without_remarks(rows[rows.index(header) + 1 :], names)
        labelled = not names[0] or mostly_text([row.cells[0] for row in body])
        if labelled and not _lacks_corner(header, body):
            names = names[1:]
        return Row(header.line, names), body, labelled, ()
    return _without_header(rows)


def _as_stated(rows: list[Row], heading: bool | None, labelled: bool | None) -> Layout:
    """What the user has left open of the two follows from the shape."""
    while rows[1:] and rows[0].width == 1 and (heading or not labelled) and _is_remark(rows[0]):
        rows = rows[1:]
    rows, width = _without_remarks(rows, rows[0].cells), max(row.width for row in rows)
    if heading is None:
        is_named = mostly_text(rows[0].cells[1 : rows[0].width]) or not rows[0].at(0)
        is_named = is_named or _repeats_first_column(rows[0], rows[1:])
        heading = is_named or len(rows) > width - bool(labelled)
    body, names = rows[heading:], rows[0].cells[: rows[0].width]
    starts = [row.at(0) for row in body]
    if labelled is None:
        labelled = width > len(names if heading else body) or mostly_text(starts)
        labelled |= heading and (not names[0] or len(names) == len(body) + 1)
    elif not labelled and heading and len(names) > len(body) and counts_rows(starts):
        return Row(rows[0].line, names[1:]), body, True, ()  # the rows are counted, not named
    names = names[labelled and (not names[0] or len(names) >= width) :]
    return Row(rows[0].line, names) if heading else None, body, labelled, ()


def is_staggered(columns: list[str], labels: list[str]) -> bool:
    """Rows 1 to 5 against columns 2 to 6, or the reverse: a triangle without its diagonal."""
    columns, labels = list(map(loose, columns)), list(map(loose, labels))
    return len(columns) > 1 and (columns[1:] == labels[:-1] or columns[:-1] == labels[1:])


def _indexed_without_corner(rows: list[Row]) -> Layout | None:
    """As R writes and pandas prints a table, with no cell above the names of the rows."""
    n = max(row.width for row in rows[-TITLE_ROWS:] + rows[:TITLE_ROWS][1:2]) - 1
    if not 1 < n < len(rows):
        return None
    header, *body = rows[-n - 1 :]
    labels, names = [row.cells[0] for row in body], header.cells
    if not len(names) == header.width == n == len(set(names)) or max(r.width for r in body) <= n:
        return None
    numbered = [re.sub(r"^[VX]", "", name) for name in names] == labels
    return (header, body, True, ()) if numbered or is_staggered(names, labels) else None


def names_first(rows: list[Row]) -> tuple[list[Row], list[int]]:
    """With the names of the rows in front, wherever they stand; and where each column was."""
    width = max(len(row.cells) for row in rows)
    others = {k for k in (0, 1, 2, 3, *range(rows[-1].width - 3, rows[-1].width)) if 0 <= k < width}
    for k in sorted(others):
        for at, row in enumerate(rows[:TITLE_ROWS][:-2]):
            labels = [loose(other.at(k)) for other in rows[at + 1 :]]
            known = set(labels) - BLANKS
            found = [j for j, cell in enumerate(row.cells) if j != k and loose(cell) in known]
            is_headed = mostly_text([row.at(k)]) and loose(row.at(k)) not in known
            is_sure = is_headed and len(found) == len(known)
            is_sure = is_sure or mostly_text([row.cells[j] for j in found])
            if is_sure and 2 * len(found) > len(labels) >= len(known) >= sum(map(bool, labels)):
                # An index before the names is left out, and so are words after them.
                start = 0 if found[0] < k else k + 1
                while start < found[0] and mostly_text([r.at(start) for r in rows[at + 1 :]]):
                    start += 1
                if k or start > 1:
                    order = [k, *(j for j in range(start, width) if j != k)]
                    moved = (Row(r.line, list(map(r.at, order))) for r in rows[at:])
                    return [r for r in moved if r.width], order
    return rows, list(range(max(width, len(rows)) + 2))


def _without_header(rows: list[Row]) -> Layout:
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    if len(numeric) > 1 and mostly_text([row.cells[0] for row in numeric]):
        n = max(row.width for row in numeric) - 1
        # A lower triangle begins with rows as short as titles, and may lack its diagonal.
        height = n + (sum(row.width == n + 1 for row in rows) == 1 and rows[-1].width == n + 1)
        while len(rows) > height and rows[0].width <= 2:
            rows = rows[1:]
        return None, _without_remarks(rows, []), True, ()
    while rows and _is_remark(rows[0]) and rows[0] is not (numeric or rows)[-1]:
        if 2 * sum(map(is_number, rows[0].cells)) > rows[0].width:
            break  # a row of the matrix, with a slip in it
        rows = rows[1:]
    rows = _without_remarks(rows, [])
    while len(rows) > 3 and rows[0].width == 1 and not any(map(is_number, rows[1].cells)):
        if not _is_remark(rows[1]):
            break
        rows = [rows[0], *rows[2:]]  # a title between the size and the matrix
    n = len(rows) - 1
    if n > 1 and max(row.width for row in rows) == n:
        first = rows[0].cells[: rows[0].width]
        if first == [str(n)]:
            return None, rows[1:], False, ()
        if first in ([str(k + start) for k in range(n)] for start in (0, 1)):
            note = f"line {rows[0].line} is read as the numbers of the columns"
            return Row(rows[0].line, first), rows[1:], False, (note,)
    return None, rows, False, ()


def _repeats_first_column(row: Row, below: list[Row]) -> bool:
    names = [loose(cell) for cell in row.cells[1 : row.width]]
    if not names or is_number(row.cells[0]) or not all(names):
        return False
    if re.fullmatch(r"(?i)from ?[/\\] ?to", row.cells[0]) and below and below[0].width > 1:
        return True
    labels = {loose(other.cells[0]) for other in below}
    shared = len(labels.intersection(names) - BLANKS)
    if not any(map(is_text, names)):
        sides = names, [other.cells[0] for other in below]
        rise = all(loose(a).zfill(9) < loose(b).zfill(9) for s in sides for a, b in pairwise(s))
        is_most = 2 * shared > len(names) > 2 or (rise and is_staggered(*sides))
        return shared == len(names) or ((is_text(row.at(0)) or rise) and is_most)
    return 2 * shared > max(len(names), len(labels) // 2)


def _numbers_as_names(grid: Grid, header: Row, body: list[Row]) -> tuple[str, ...] | None:
    """Notes if the first row and column are names, and None if they are values.

    A symmetric matrix with a blank diagonal looks just like one with numbers for names.
    """
    corner, names = header.cells[0], header.cells[1 : header.width]
    nothing = BLANKS | CROSSES
    if any(map(is_text, names)):
        return ()
    if corner not in nothing:
        is_slip = not is_text(corner) or re.search(r"^#\w|(?<!Unnamed: )\d|^\?", corner)
        return None if is_slip else (f"the numbers after {corner!r} are read as names",)
    names = list(map(loose, names)) if is_staggered(names, [r.at(0) for r in body]) else names
    if not all(name.isdecimal() and len(name) < 19 for name in names):
        return None
    if any(isinstance(name, Letter) for name in names):
        return None
    seen = "the first row and column could be names or values"
    ways = {"heading=yes,row_names=yes": "they are names", "heading=no": "they are values"}
    note = doubt(grid, header, seen, ways, strong=False)
    numbers = [int(name) for name in names]
    counting = all(b == a + 1 for a, b in pairwise(numbers))
    rooms = numbers == sorted(set(numbers)) and numbers[0] >= 100
    if all("".join(row.cells[k : k + 1]) in nothing for k, row in enumerate(body, 1)):
        on_a_line = body[0].cells[2 : len(names) + 1] == names[:-1]
        if len(names) > 1 and numbers[0] == 0 and counting:
            return note
        if len(names) < 3 or on_a_line:
            return None
        if counting:
            return note
        rest = (cell for row in body for cell in row.cells[1:] if cell.isdecimal())
        if not (rooms and all(int(cell[:19]) < numbers[0] for cell in rest)):
            return None
    elif len(set(names)) < len(names):
        return None
    elif counting or rooms or names != [row.cells[0] for row in body]:
        return note
    return doubt(grid, header, seen, ways, strong=True)


def _worded_header(rows: list[Row]) -> Row | None:
    """The widest row of words above the numbers."""
    header = None
    for row in rows[:TITLE_ROWS]:
        cells = [cell for cell in row.cells[1:] if cell not in BLANKS | CROSSES]
        if cells and mostly_text(cells):
            header = row if header is None or row.width >= header.width else header
        elif len(cells) > 1 or (cells and not is_text(row.cells[0])):
            break
    if header is None:
        return None
    below = rows[rows.index(header) + 1 :]
    widest = max((row.width for row in below), default=0)
    could_lack_corner = all(header.cells[: header.width]) and mostly_text(
        [row.cells[0] for row in below]
    )
    # A title with a comma in it is narrower than the table, and so are a title's words.
    is_wide = header.width >= widest - (could_lack_corner or not header.cells[0])
    return header if is_wide else None


def _lacks_corner(header: Row, body: list[Row]) -> bool:
    """R and aligned text leave out the cell above the names of the rows."""
    labels = {loose(row.cells[0]) for row in body}
    first, *others = map(loose, header.cells)
    return bool(first) and first in labels and first not in others


def _without_remarks(body: list[Row], names: list[str]) -> list[Row]:
    """Without the lines of words below the table."""
    known = {loose(name) for name in names}
    end = len(body)
    while end > 1 and _is_remark(last := body[end - 1]):
        if loose(last.cells[0]) in known or any(map(is_number, last.cells[1:])):
            break
        end -= 1
    return body[:end]


def _is_remark(row: Row) -> bool:
    first = next(cell for cell in row.cells if cell)
    return is_text(first) and first not in CROSSES
