"""An assignment as a table of two columns: facility and location."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

from qap_heuristics.instance import MAX_SPARSE_SIZE
from qap_runner.errors import InputError, near_match
from qap_runner.formats.grids.delimited import delimited
from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.solution import MAX_SOLUTION_BYTES
from qap_runner.formats.tables.cells import BLANKS, is_text, name_key
from qap_runner.formats.text import decode, foreign_kind, read_bytes
from qap_runner.text.safe_text import spreadsheet_cell

COLUMNS = ["facility", "location"]
_Table = tuple[Grid, list[Row], list[int]]  # the rows from the header on, and the places of COLUMNS


class Names:
    """The facilities or the locations of a problem, found by name."""

    def __init__(self, role: str, names: Sequence[str]) -> None:
        self._role, self._names = role, names
        self._exact = {name: k for k, name in enumerate(names)}

    # Other spellings take seconds for many names, so they are worked out only on a miss.
    @cached_property
    def _key(self) -> Callable[[str], str]:
        return name_key(self._names)

    @cached_property
    def _index(self) -> dict[str, int]:
        spellings = (map(spreadsheet_cell, self._names), self._names)
        return {self._key(name): k for some in spellings for k, name in enumerate(some)}

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __contains__(self, name: str) -> bool:
        return name in self._exact or self._key(name) in self._index

    def index(self, name: str) -> int:
        if name in self._exact:
            return self._exact[name]
        if name not in self:
            known = f" They go from {self._names[0]!r} to {self._names[-1]!r}."
            hint = known if name.isdecimal() else near_match(name, self._names) or known
            raise InputError(f"there is no {self._role} {name!r}.{hint}")
        return self._index[self._key(name)]


def format_assignment(pairs: Iterable[tuple[str, str]], margins: Sequence[str] = ()) -> str:
    text, rows = io.StringIO(), [COLUMNS, *([*map(spreadsheet_cell, pair)] for pair in pairs)]
    if margins:
        rows = [[*row, margin] for row, margin in zip(rows, ("margin", *margins), strict=True)]
    csv.writer(text).writerows(rows)
    # Excel takes a file for UTF-8 only if it begins with the mark.
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()


def read_assignment(
    path: Path,
    facilities: Sequence[str],
    locations: Sequence[str],
    encoding: str | None,
    shared: bool = False,
    unmatched: int = 0,
) -> list[int] | None:
    """Each facility's location; None if the file is no such table.

    With `shared`, a location may repeat. Otherwise, facilities past the number of locations are
    unmatched, or as many as `unmatched` says: their cell is blank, and their location -1.
    """
    if not path.is_file():
        return None  # a pipe can be read only once
    data = read_bytes(path, MAX_SOLUTION_BYTES)
    text = "" if foreign_kind(data) else decode(data, str(path), encoding)[0]
    finders = Names("facility", facilities), Names("location", locations)
    table = _find_table(text, str(path)) or _bare_table(text, str(path), *finders)
    if table is None:
        return None
    grid, rows, columns = table
    placed: dict[int, int] = {}
    empty = set(range(len(locations)))
    unmatched = 0 if shared else max(unmatched, len(facilities) - len(locations))
    for row in rows[1:]:
        facility, location = ("".join(row.cells[k : k + 1]) for k in columns)
        if facility in BLANKS and facility not in finders[0]:
            continue  # an empty location
        stays_out = unmatched > 0 and location in BLANKS and location not in finders[1]
        try:
            i, place = finders[0].index(facility), -1 if stays_out else finders[1].index(location)
        except InputError as error:
            raise grid.refuse(row, error) from None
        if i in placed or not (place in empty or shared or stays_out):
            raise grid.refuse(row, f"{facility if i in placed else location!r} appears twice")
        placed[i], unmatched = place, unmatched - stays_out
        empty.discard(place)
    if missing := [name for i, name in enumerate(facilities) if i not in placed]:
        cause = (
            f"{len(placed):,} of {len(facilities):,} facilities are placed; {missing[0]!r} is not"
        )
        raise grid.refuse(rows[-1], cause)
    return [placed[i] for i in range(len(facilities))]


def _bare_table(text: str, source: str, facilities: Names, locations: Names) -> _Table | None:
    """Two columns with no heading, or with other words for one. Facilities come first.

    With fewer than three rows, numbers could as well be a cost and a permutation.
    """
    if text.count("\n") < 1 or text.lstrip().startswith(("{", "[")):
        return None
    grid = delimited(text, source).whole(MAX_SPARSE_SIZE + 1)
    rows = grid.filled
    if rows and all(
        is_text(c) and c not in facilities and c not in locations for c in rows[0].cells
    ):
        rows = rows[1:]
    pairs = [row for row in rows if row.width == 2]
    is_worded = any(is_text(cell) for row in pairs for cell in row.cells)
    if 2 * len(pairs) <= len(rows) or any(row.width > 2 for row in rows):
        return None
    if not is_worded and (len(rows) < 3 or len(pairs) != len(facilities)):
        return None
    known = [sum(row.cells[k] in facilities for row in pairs) for k in (0, 1)]
    ones = sorted(str(k + 1) for k in range(len(facilities)))
    if "0" in facilities and sorted(row.cells[0] for row in rows) == ones != sorted(facilities):
        if (
            any(row.at(1) == "0" or not row.at(1).isdecimal() for row in rows)
            or "0" not in locations
        ):
            raise grid.refuse(rows[0], "its facilities count from 1, and the problem's from 0")
        rows = [Row(row.line, [str(int(cell[:9]) - 1) for cell in row.cells[:2]]) for row in rows]
    elif 2 * max(known) < len(pairs):
        return None
    return grid, [Row(0, COLUMNS), *rows], [1, 0] if is_worded and known[1] > known[0] else [0, 1]


def _find_table(text: str, source: str) -> _Table | None:
    """The header tells the separator."""
    if text.lstrip().startswith("{") or not all(word in text.casefold() for word in COLUMNS):
        return None
    for separator in ",;\t| ":
        grid = delimited(text, source, separator)
        for at, row in enumerate(grid.filled):
            folded = [cell.casefold() for cell in row.cells]
            # Between spaces, a title could hold both words.
            if set(COLUMNS) <= set(folded) and (separator != " " or row.width == len(COLUMNS)):
                rows = grid.whole(MAX_SPARSE_SIZE).filled[at:]
                return grid, rows, [folded.index(column) for column in COLUMNS]
    return None
