"""The account of a problem's files: no number is used twice, or left out without a note."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace

from qap_runner.errors import InputError
from qap_runner.formats.containers.parts import Contents
from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.grids.ranges import column_letters
from qap_runner.formats.numbers import is_number
from qap_runner.formats.tables.cells import Taken, is_text
from qap_runner.formats.tables.roles import is_no_amount
from qap_runner.text.places import listed, spans

_DIGIT = re.compile(r"\d")
_MOST_NAMED = 20


class SameCells(InputError):
    """Flow and distance would be one set of numbers."""


@dataclass
class _Page:
    """A part of a file that was read. Its grid keeps only rows that still have something."""

    grid: Grid | None
    takes: dict[str, Taken | None] = field(default_factory=dict)


class Ledger:
    def __init__(self) -> None:
        self._files: dict[Hashable, tuple[str, str, list[str]]] = {}
        self._pages: dict[tuple[Hashable, str], _Page] = {}

    def open(self, file: Hashable, source: str, contents: Contents) -> None:
        parts = [part.name for part in contents.parts if part.has_numbers]
        self._files.setdefault(file, (source, contents.noun, parts))

    def take(
        self, file: Hashable, part: str, role: str, grid: Grid | None, taken: Taken | None
    ) -> None:
        """`taken` is by the columns of `grid`, which is all of the part. None takes it whole."""
        page = self._pages.setdefault((file, part), _Page(grid))
        for other, before in page.takes.items():
            if _overlap(before, taken):
                raise SameCells(self._same_cells(file, part, other, role, grid, taken))
        page.takes[role] = taken
        if page.grid and taken:
            lines = {row.line for row, _ in unused(page.grid, [taken])} | {taken.header}
            rows = [row for row in page.grid.rows if row.line in lines]
            page.grid = replace(page.grid, rows=rows, tail=None)

    def skip(self, file: Hashable, part: str) -> None:
        """For a part whose reader keeps its own account."""
        self._pages.setdefault((file, part), _Page(None))

    def notes(self) -> Iterator[str]:
        for file, (source, noun, parts) in self._files.items():
            if others := [repr(name) for name in parts if name and (file, name) not in self._pages]:
                others[_MOST_NAMED:] = ["others"] * (len(others) > _MOST_NAMED)
                plural = "matrices" if noun == "matrix" else f"{noun}s"
                yield f"{source}: left out: the {plural if others[1:] else noun} {listed(others)}"
        for page in self._pages.values():
            takes = [taken for taken in page.takes.values() if taken]
            if page.grid and (words := left_out(page.grid, takes)):
                yield f"{page.grid.source}: left out: {words}"

    def _same_cells(
        self, file: Hashable, part: str, a: str, b: str, grid: Grid | None, taken: Taken | None
    ) -> str:
        source, noun, parts = self._files[file]
        what, way = (
            "the same numbers",
            "If both are meant to be this matrix, give a copy of the file",
        )
        if grid and taken and taken.amount:
            what = f"the column {taken.amount!r}"
            way = f"Name the column of each, as in {grid.choosing('COLUMN')}"
        elif len(parts) > 1:
            way = f"Name the {noun} of each, as in {source}:{next(p for p in parts if p != part)}"
        elif grid:
            way = f"A range picks each, as in {grid.choosing('CELL:CELL')}. {way}"
        place = f"{source}:{part}" if part else source
        return f"{place}: {what} would be read as both {a} and {b}. {way}"


def unused(grid: Grid, takes: list[Taken]) -> Iterator[tuple[Row, list[int] | None]]:
    """Each row with its filled columns that nothing took, or with None if nothing took the row."""
    width = max((len(row.cells) for row in grid.rows), default=0)
    free: dict[tuple[bool, ...], list[int]] = {}
    for row in grid.rows:
        users = tuple(row.line in taken.lines or row.line == taken.header for taken in takes)
        if not any(users):
            if any(row.cells):
                yield row, None
            continue
        if users not in free:
            used = {
                k for taken, uses in zip(takes, users, strict=True) if uses for k in taken.columns
            }
            free[users] = [k for k in range(width) if k not in used]
        if columns := [k for k in free[users] if row.at(k)]:
            yield row, columns


def count_unused(grid: Grid, taken: Taken) -> tuple[int, int]:
    """The numbers on lines that were not read, and those beside the cells that were."""
    apart = beside = 0
    for row, columns in unused(grid, [taken]):
        if columns is None:
            apart += sum(map(is_number, row.cells))
        else:
            beside += sum(is_number(row.cells[k]) for k in columns)
    return apart, beside


def left_out(grid: Grid, takes: list[Taken]) -> str:
    """The lines and columns that have a digit and were not read, and the columns with a heading."""
    lines = [r.line for r in grid.comments if len(r.cells) > 1 and any(map(is_number, r.cells[1:]))]
    cells: defaultdict[int, list[tuple[int, str]]] = defaultdict(list)
    for row, columns in unused(grid, takes):
        if columns is None and any(map(_DIGIT.search, row.cells)):
            lines.append(row.line)
        for k in columns or ():
            cells[k].append((row.line, row.cells[k]))
    headers = {taken.header for taken in takes}
    names, numeric = [], []
    for k, found in sorted(cells.items()):
        heading = next((cell for line, cell in found if line in headers and is_text(cell)), None)
        if heading and len(found) > 1:
            names.append(repr(heading))
            is_other = not is_no_amount(heading, "flow") and any(
                is_number(cell) for _, cell in found
            )
            numeric += [heading] * is_other
        elif any(_DIGIT.search(cell) for _, cell in found):
            names.append(str(k + 1) if grid.unit else column_letters(k))
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 : -1] = ["others up to"]
    words = [spans(grid.unit or ("line" if grid.separator else "row"), lines)] if lines else []
    words += [f"the column{'s' * (len(names) > 1)} {listed(names)}"] if names else []
    amount = next((taken.amount for taken in takes if taken.amount), None)
    if numeric and amount:
        one, product = grid.choosing(numeric[0]), grid.choosing(f"{amount}*{numeric[0]}")
        words[-1] += (
            f". {amount!r} is read; {one} would read the other, and {product} their product"
        )
    return "; ".join(words).replace("others up to and", "others up to")


def _overlap(a: Taken | None, b: Taken | None) -> bool:
    if a is None or b is None:
        return True
    return not (set(a.values).isdisjoint(b.values) or set(a.lines).isdisjoint(b.lines))
