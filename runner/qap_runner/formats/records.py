"""A small table with known columns, such as rules or sizes, from any file that has cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from qap_heuristics.instance import MAX_SPARSE_SIZE, Cost
from qap_runner.errors import InputError
from qap_runner.formats.containers.parts import Array
from qap_runner.formats.containers.shapes import as_cells
from qap_runner.formats.grids.grid import Exact, Grid, Row
from qap_runner.formats.hints import Dialect
from qap_runner.formats.ledger import left_out
from qap_runner.formats.matrices.choice import Choice
from qap_runner.formats.numbers import BadNumber, choose_mark, is_number, parse_number
from qap_runner.formats.readers import open_contents, place_of, read_file
from qap_runner.formats.tables.cells import TITLE_ROWS, Taken, is_text
from qap_runner.formats.tables.list_columns import find_column
from qap_runner.text.places import listed


@dataclass(frozen=True)
class Records:
    """`rows` have their cells as text, in the order of the columns that were asked for."""

    grid: Grid
    rows: list[Row]
    notes: tuple[str, ...]
    mark: str | None
    part: str = ""

    @property
    def source(self) -> str:
        return self.grid.source

    def refuse(self, row: Row, cause: object) -> InputError:
        return self.grid.refuse(row, cause)

    def number(self, row: Row, column: int) -> Cost:
        cell = row.cells[column]
        try:
            mark = "." if isinstance(cell, Exact) else self.mark
            return parse_number(cell, mark or choose_mark([cell], self.grid.separator or "\t")[0])
        except BadNumber as error:
            raise self.refuse(row, error) from None


def read_records(
    written: str, base: Path, dialect: Dialect, columns: Sequence[str], optional: int = 0
) -> Records:
    """By their headings, or else in their order. The last `optional` columns may be absent.

    Where two columns are asked for and the file has one, that is the second.
    """
    grid, chosen, notes, part = _open(written, base, dialect, columns)
    rows = grid.whole(MAX_SPARSE_SIZE).filled
    if not rows:
        raise InputError(f"{grid.source}: the table is empty")
    header = _header(grid, rows, chosen or columns)
    body = [row for row in rows if header is None or row.line > header.line]
    margin, width = min(row.indent for row in rows), max(row.width for row in rows)
    headings = [_singular(cell) for cell in header.cells] if header else []
    places: list[int | None] = [find_column(grid, header, name, width) for name in chosen]
    if not chosen:
        places = [headings.index(c) if c in headings else None for c in map(_singular, columns)]
        free = [k for k in range(margin, width) if k not in places]
        free = [k for k in free if any(row.at(k) for row in body)]
        is_lone = len(columns) == 2 and width - margin == 1
        places = [None, margin] if is_lone else [_next(free) if k is None else k for k in places]
    places += [None] * (len(columns) - len(places))
    if len(places) > len(columns) or None in places[width - margin == 1 : len(columns) - optional]:
        raise grid.refuse(rows[0], f"this table needs the columns {listed(columns)}")
    used = {k for k in places if k is not None}
    taken = Taken({row.line for row in body}, used, (), header.line if header else None)
    if words := left_out(grid, [taken]):
        notes += (f"{grid.source}: left out: {words}",)
    cells = [Row(row.line, ["" if k is None else row.at(k) for k in places]) for row in body]
    typed = [c for row in cells for c in row.cells[-1:] if not isinstance(c, Exact)]
    try:
        mark, note = (dialect.mark, None) if dialect.mark else choose_mark(typed, grid.separator)
    except BadNumber:
        mark, note = None, None
    return Records(grid, cells, (*notes, *([f"{grid.source}: {note}"] if note else [])), mark, part)


def _open(
    written: str, base: Path, dialect: Dialect, columns: Sequence[str]
) -> tuple[Grid, list[str], tuple[str, ...], str]:
    """The cells, the columns that were chosen, notes, and the name of the part."""
    path, text, hints = place_of(written, base)
    contents = open_contents(read_file(path), str(path), dialect, hints)
    choice = Choice.written(text, contents)
    titled = [part for part in contents.parts if _singular(part.name) in map(_singular, columns)]
    parts = (
        [choice.part]
        if choice.part
        else titled or list({p.name: p for p in contents.parts}.values())
    )
    if len(parts) != 1:
        names = listed([part.name for part in parts[:20] if part.name] or ["none"])
        raise InputError(f"{path}: name its {contents.noun}, as in {path}:NAME. It has {names}")
    loaded = parts[0].load()
    if isinstance(loaded, Array):
        loaded = as_cells(loaded)
    grid = replace(choice.cells.cut(loaded) if choice.cells else loaded, hints=hints)
    chosen = [name.strip() for name in choice.columns.split(",")] if choice.columns else []
    notes = tuple(f"{path}: {note}" for note in (*contents.notes, *grid.notes))
    return grid, chosen, notes, parts[0].name


def _header(grid: Grid, rows: list[Row], columns: Sequence[str]) -> Row | None:
    """A row with the columns' names, or with a word above a last column of numbers."""
    if grid.hints.heading is not None:
        return rows[0] if grid.hints.heading else None
    # A facility may well be called a or b.
    known = {_singular(name) for name in columns if len(name) > 1 and not name.isdecimal()}
    for row in rows[:TITLE_ROWS]:
        if row.width > (rows[-1].width > 1) and not known.isdisjoint(map(_singular, row.cells)):
            return None if any(map(is_number, row.cells)) else row
    last = rows[-1].width - 1
    is_numeric = len(rows) > 1 and all(is_number(row.at(last)) for row in rows[1:])
    return rows[0] if is_numeric and is_text(rows[0].at(last)) else None


def _singular(word: str) -> str:
    return word.casefold().replace("ies", "y").removesuffix("s")


def _next(free: list[int]) -> int | None:
    return free.pop(0) if free else None
