"""A matrix laid out in rows and columns, with or without names, among titles and totals."""

from collections import Counter

import numpy as np

from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.numbers import Mark, is_number
from qap_runner.formats.tables.cells import (
    BLANKS,
    CROSSES,
    Table,
    Taken,
    check_names,
    check_size,
    is_nothing,
    is_text,
    is_total,
    is_units,
    loose,
    parse_cells,
    tidy,
)
from qap_runner.formats.tables.headings import (
    find_header,
    is_staggered,
    names_first,
    without_margins,
)
from qap_runner.formats.tables.labels import by_name, is_index, joined_names


def read_square(grid: Grid, mark: Mark | None) -> Table:
    as_written, margin = without_margins(grid)
    rows, places = names_first(as_written)
    header, body, labelled, notes = find_header(grid, rows)
    columns = None if header is None else header.cells
    if body and body[-1].line < rows[-1].line:
        notes += (f"the words below line {body[-1].line} are left out",)
    is_prose = header and grid.separator == " " and not labelled and any(map(is_text, header.cells))
    is_prose = is_prose and not grid.hints.heading
    has_subtitle = header and len(body) > 1 and is_units(body[0]) and body[0].width < header.width
    if header and is_prose and (has_subtitle or header.cells[-1] == "="):
        header = columns = None  # a title with as many words as there are columns
        while len(body) > 1 and is_units(body[0]):
            body = body[1:]
    elif header and is_prose:
        notes += (f"the words of line {header.line} are read as the names",)
    if columns and len(body) > 1 and is_units(body[0]) and not _names_a_column(body[0], columns):
        notes += (f"line {body[0].line} holds no numbers, and is left out",)
        body = body[1:]
    while labelled and columns and _ends_in_extra_column(columns, body):
        columns = columns[:-1]
        body = [Row(row.line, row.cells[: len(columns) + 1]) for row in body]
    if labelled and len(body) > 1 and is_total(body[-1].cells[0]):
        body = body[:-1]
    if not body:
        raise grid.refuse(rows[-1], "the table has no rows of numbers")
    labels = [row.cells[0] for row in body] if labelled else None
    if labelled:
        body = [Row(row.line, row.cells[1:]) for row in body]
    if header is None and not labelled:
        filled, body = len(body), _with_empty_rows(grid, body)
        if len(body) > filled:
            notes += (f"{filled:,} rows with numbers are read as {len(body):,}, the rest blank",)
    n = len(columns) if columns else _width(body)
    check_size(grid, body[0], n)
    for names in (columns, labels):
        check_names(grid, names, [header] * n if header and names is columns else body)
    lines, names, order = [row.line for row in body], columns or labels, np.arange(n)
    is_whole = True  # a triangle that is empty for want of rows or columns is no mirror
    if columns and labels and not is_index(grid, columns, labels, body):
        names, said = joined_names(grid, columns, labels, body)
        body, order = by_name(names, columns, labels, _filled_out(grid, body, n))
        notes, is_whole = notes + said, not said or is_staggered(columns, labels)
    else:
        _check_height(grid, body, n)
        body = _filled_out(grid, body, n)
    for row, diagonal in zip(body, order, strict=True):
        cell = row.cells[diagonal]
        if getattr(cell, "written", cell) in CROSSES:
            row.cells[diagonal] = ""
    numbers, spelling = parse_cells(grid, body, mark)
    blank = np.array([[cell in BLANKS for cell in row.cells] for row in body])
    above = [row for row in rows if row.line < lines[0]][-1:]
    size = [row.line for row in above if row.cells[: row.width] == [str(n)]]
    used = [margin + k for k in places[: labelled + n]]
    return Table(
        np.array(numbers)[:, order],
        Taken({*lines, *size}, used, used[labelled:], header.line if header else None),
        tuple(map(tidy, names)) if names else None,
        (*notes, *spelling),
        blank[:, order],
        [row.line for row in body],
        is_whole and (_is_triangle(blank[:, order]) or _is_triangle(blank[np.argsort(order)])),
    )


def _names_a_column(row: Row, columns: list[str]) -> bool:
    return loose(row.cells[0]) in map(loose, columns)


def _ends_in_extra_column(columns: list[str], body: list[Row]) -> bool:
    """Totals, or remarks: a column without numbers and without a row of its name."""
    if is_total(columns[-1]):
        return True
    cells = [cell for row in body for cell in row.cells[len(columns) : len(columns) + 1]]
    named = any(_names_a_column(row, columns[-1:]) for row in body)
    return not named and any(map(is_text, cells)) and not any(map(is_number, cells))


def _width(body: list[Row]) -> int:
    """The n of a table without a header: that of most rows, or the height of a triangle."""
    widths = [row.width for row in body]
    widest, height = max(widths), len(body)
    if widest <= height and (min(len(row.cells) for row in body) >= height or _slope(body, height)):
        return height
    usual, count = Counter(widths).most_common(1)[0]
    return usual if 2 * count > height else height if height in widths else widest


def _with_empty_rows(grid: Grid, body: list[Row]) -> list[Row]:
    """Without names, a row of blanks is an empty row. It counts where the matrix needs it."""
    n, first, last = max(row.width for row in body), body[0].line, body[-1].line
    width = min(len(row.cells) for row in body)
    growing = [row.width for row in body] == list(range(1, n + 1))
    if growing and width != n and _ends_in_values(body):
        return [Row(first, [""] * (width if width > n else 0)), *body]
    if all(len(row.cells) == n - k for k, row in enumerate(body)) and _starts_with_values(body):
        return [*body, Row(last, [])]
    if len(body) >= max(n, width if grid.separator else n):
        return body
    kept = {row.line: row for row in body}
    spans = [
        [
            kept.get(row.line) or Row(row.line, [""] * width)
            for row in grid.rows
            if low <= row.line <= high and (row.line in kept or (row.cells and not row.width))
        ]
        for low, high in ((first, last), (first - 1, last), (first, last + 1))
    ]
    fitting = [span for span in spans if len(span) == max(n, width) and len(span) > len(body)]
    if fitting and all(
        [row.line for row in span] == [r.line for r in fitting[0]] for span in fitting
    ):
        return fitting[0]
    if len(body) == n - 1 and all(not any(row.cells[: k + 1]) for k, row in enumerate(body)):
        return [*body, Row(last, [""] * n)]
    return body


def _ends_in_values(body: list[Row]) -> bool:
    """A lower triangle whose edge is not zero lacks its diagonal, and so its first row."""
    return len(body) > 1 and not all(is_nothing(row.cells[row.width - 1]) for row in body)


def _starts_with_values(body: list[Row]) -> bool:
    return len(body) > 1 and not all(is_nothing(row.cells[0]) for row in body)


def _slope(body: list[Row], n: int) -> str | None:
    """Which triangle the rows make, if they grow or shrink by one cell each."""
    lengths = [len(row.cells) for row in body]
    for extra in (0, 1):
        if lengths == list(range(extra, n + extra)):
            return "lower"
        if lengths == list(range(n - 1 + extra, extra - 1, -1)):
            return "upper"
    return None


def _filled_out(grid: Grid, body: list[Row], n: int) -> list[Row]:
    """Rows of n cells. Only a triangle may have shorter ones: elsewhere a cell has been lost."""
    slope = _slope(body, n)
    lower = all(row.width <= k + 1 and len(row.cells) >= k for k, row in enumerate(body))
    rows = []
    for row in body:
        if row.width > n or (len(row.cells) < n and not (slope or lower)):
            count = max(row.width, min(len(row.cells), n))
            cause = f"this row has {count:,} values, and a {n} x {n} matrix needs {n:,}"
            raise grid.refuse(row, cause)
        padding = [""] * (n - len(row.cells))
        cells = padding + row.cells if slope == "upper" else row.cells + padding
        rows.append(Row(row.line, cells[:n]))
    return rows


def _check_height(grid: Grid, body: list[Row], n: int) -> None:
    if len(body) != n:
        cause = f"the table has {len(body):,} rows and {n:,} columns, and a matrix must be square"
        raise grid.refuse(body[min(n, len(body) - 1)], cause)


def _is_triangle(blank: np.ndarray) -> bool:
    below = np.tri(len(blank), k=-1, dtype=bool)
    return bool(blank[below].all() != blank[below.T].all())
