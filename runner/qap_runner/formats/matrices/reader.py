"""Flows, distances, sites and fixed costs from the files that a problem names."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.forms import Form
from qap_heuristics.instance import Matrix
from qap_runner.errors import InputError
from qap_runner.formats.containers.parts import Array, Contents, Part
from qap_runner.formats.containers.shapes import as_cells, fitted
from qap_runner.formats.grids.grid import Grid
from qap_runner.formats.hints import Dialect, Hints
from qap_runner.formats.ledger import Ledger
from qap_runner.formats.matrices.choice import PAIR, Choice, choose_part, no_such_part
from qap_runner.formats.matrices.from_grid import Wanted, read_table
from qap_runner.formats.readers import open_contents, place_of, read_file
from qap_runner.formats.tables.cells import TITLE_ROWS

_NAME_KEYS = {
    "flow": ("facilities", "facility_names", "departments", "names", "labels"),
    "distance": ("locations", "location_names", "sites", "names", "labels"),
    "sites": ("locations", "location_names", "names", "labels"),
}


@dataclass(frozen=True, eq=False)
class NamedMatrix:
    """`columns` and `forbidden` are for fixed costs, whose columns are locations.

    floors, zones: those of each site, if the file has such a column.
    """

    path: Path
    source: str
    values: Form
    names: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    mirrored: bool = False
    columns: tuple[str, ...] | None = None
    forbidden: NDArray[np.bool_] | None = None
    is_list: bool = False
    floors: Matrix | None = None
    zones: tuple[str, ...] | None = None


class Reader:
    """Reads for one problem. `written` has the file, and what is chosen in it, by role."""

    def __init__(self, written: Mapping[str, str], base: Path, dialect: Dialect) -> None:
        self._places = {role: place_of(text, base) for role, text in written.items()}
        self.base, self.dialect, self._label = base, dialect, ""
        self._ledger = Ledger()
        self._shared: dict[Hashable, Contents] = {}
        self._ahead: dict[str, tuple[Contents, Choice, Part, Grid | Array]] = {}
        self._directed: dict[str, bool | None] = {}

    def hold_both(self, path: Path, contents: Contents) -> None:
        """Take flow and distance from a file that is open already."""
        self._places |= dict.fromkeys(PAIR, (path, "", Hints()))
        self._shared[_identity(path), ""] = contents

    def read(self, role: str, shape: tuple[int, int] = (0, 0)) -> NamedMatrix:
        """`shape` is that of the fixed costs: the numbers of facilities and of locations."""
        path, written, hints = self._places[role]
        contents, choice, part, loaded = (
            self._ahead.pop(role) if role in self._ahead else self._load(role)
        )
        notes = [f"{path}: {note}" for note in contents.notes]
        tables = sum(p.is_table and not p.role for p in contents.parts)
        if not choice.part and part.name and tables > 1:
            notes.append(f"{path}: the {contents.noun} {part.name!r} is read as the {role}")
        if isinstance(loaded, Array):
            if choice.cells or choice.columns:
                cause = f"it is read whole, so {written!r} cannot be chosen"
                raise InputError(f"{loaded.source}: {cause}")
            self._ledger.take(_identity(path), part.name, role + self._label, None, None)
            loaded, barred = fitted(loaded, role, self.dialect.maximize, hints)
            facts = loaded.values, loaded.names, (), loaded.mirrored, None, barred
            matrix = NamedMatrix(path, loaded.source, *facts)
        else:
            wanted = Wanted(role, self.dialect, choice.columns, self._is_paired(role), shape)
            matrix = self._from_grid(path, part, loaded, choice, self._matched(wanted))
        notes += (f"{matrix.source}: {note}" for note in (*loaded.notes, *matrix.notes))
        names = matrix.names or _names_beside(contents, role, matrix.values.shape[0])
        return replace(matrix, names=names, notes=tuple(notes))

    def beside(self, role: str, written: str, label: str) -> "Reader":
        """A reader of one more matrix, which keeps the same account of what was used."""
        other = Reader({role: written}, self.base, self.dialect)
        other._ledger, other._label = self._ledger, label
        return other

    def count_as_read(self, written: str, part: str) -> None:
        """For a sheet that was read in another way, so that it is not reported as left out."""
        self._ledger.skip(_identity(place_of(written, self.base)[0]), part)

    def left_out(self) -> tuple[str, ...]:
        """Notes on all that no reading so far has used."""
        return tuple(self._ledger.notes())

    def _is_paired(self, role: str) -> bool:
        places = [self._places[one] for one in PAIR if one in self._places]
        is_one = len({(_identity(path), written) for path, written, _ in places}) == 1
        return role in PAIR and len(places) == 2 and is_one

    def _matched(self, wanted: Wanted) -> Wanted:
        """Of two graphs to match, one that does not say its direction follows the other."""
        other = {"flow": "distance", "distance": "flow"}.get(wanted.role, "")
        if not self.dialect.maximize or other not in self._places:
            return wanted
        if other not in self._directed:
            self._ahead[other] = self._load(other)
        return replace(wanted, other=self._directed[other])

    def _load(self, role: str) -> tuple[Contents, Choice, Part, Grid | Array]:
        path, written, hints = self._places[role]
        file = _identity(path)
        contents = self._shared.get((file, hints.format)) or open_contents(
            read_file(path), str(path), self.dialect, hints
        )
        if sum(_identity(other) == file for other, *_ in self._places.values()) > 1:
            self._shared[file, hints.format] = contents
        self._ledger.open(file, str(path), contents)
        choice = Choice.written(written, contents)
        part, loaded = _load(choice, contents, str(path), role, self._is_paired(role))
        self._directed[role] = hints.directed
        if isinstance(loaded, Array) and (
            hints.heading or hints.row_names or hints.format == "list"
        ):
            loaded = as_cells(loaded)
        if isinstance(loaded, Grid):
            own = Hints(directed=loaded.graph.directed if loaded.graph else None)
            said = replace(hints, cells=str(choice.cells or ""), columns=choice.columns)
            loaded = replace(loaded, hints=own | loaded.hints | said)
            self._directed[role] = loaded.hints.directed
        return contents, choice, part, loaded

    def _from_grid(
        self, path: Path, part: Part, grid: Grid, choice: Choice, wanted: Wanted
    ) -> NamedMatrix:
        chosen = choice.cells.cut(grid) if choice.cells else grid
        if choice.cells and not chosen.filled:
            raise InputError(f"{grid.source}: the range {choice.cells} is empty")
        table = read_table(chosen, wanted)
        self._ledger.take(_identity(path), part.name, wanted.role + self._label, grid, table.taken)
        forbidden = table.blank if wanted.role == "linear" else None
        facts = (table.names, table.notes, table.mirrored, table.columns, forbidden)
        is_list = table.taken.amount is not None
        return NamedMatrix(
            path, grid.source, table.values, *facts, is_list, table.floors, table.zones
        )


def _identity(path: Path) -> Hashable:
    return os.path.realpath(path)


def _load(
    choice: Choice, contents: Contents, source: str, role: str, paired: bool
) -> tuple[Part, Grid | Array]:
    """A word that is no part's name may be a column's."""
    is_doubtful = choice.columns and not (choice.part or choice.cells)
    is_doubtful = is_doubtful and any(part.name for part in contents.parts if not part.role)
    try:
        part = choice.part or choose_part(contents, source, role, paired)
    except InputError:
        if is_doubtful and not set(choice.columns) & {",", "*"}:
            raise no_such_part(choice.columns, contents, source) from None
        raise
    loaded = part.load()
    if is_doubtful and ("!" in choice.columns or not set(choice.columns) & {",", "*"}):
        rows = loaded.filled[:TITLE_ROWS] if isinstance(loaded, Grid) else []
        if not any(choice.columns.casefold() in map(str.casefold, row.cells) for row in rows):
            raise no_such_part(choice.columns, contents, source)
    return part, loaded


def _names_beside(contents: Contents, role: str, n: int) -> tuple[str, ...] | None:
    lists = {key.lower(): names for key, names in contents.names.items()}
    for key in _NAME_KEYS.get(role, ()):
        names = lists.get(key, ())
        if len(names) == len(set(names)) == n and all(names):
            return names
    return None
