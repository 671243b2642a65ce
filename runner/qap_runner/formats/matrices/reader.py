"""Flows, distances, sites and fixed costs from the files that a problem names."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.forms import Form, is_sparse
from qap_heuristics.instance import MAX_SIZE
from qap_runner.errors import InputError
from qap_runner.files.paths import split_choice
from qap_runner.formats.containers.parts import Array, Contents, Part
from qap_runner.formats.containers.recognition import open_contents, read_file
from qap_runner.formats.matrices.choice import PAIR, Choice, choose_part, no_such_part
from qap_runner.formats.matrices.from_grid import Wanted, read_table
from qap_runner.formats.matrices.ledger import Ledger
from qap_runner.formats.tables.cells import TITLE_ROWS
from qap_runner.formats.tables.grid import Dialect, Grid

_NAME_KEYS = {
    "flow": ("facilities", "facility_names", "departments", "names", "labels"),
    "distance": ("locations", "location_names", "sites", "names", "labels"),
    "sites": ("locations", "location_names", "names", "labels"),
}


@dataclass(frozen=True, eq=False)
class NamedMatrix:
    """`columns` and `forbidden` are for fixed costs, whose columns are locations."""

    path: Path
    source: str
    values: Form
    names: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    mirrored: bool = False
    columns: tuple[str, ...] | None = None
    forbidden: NDArray[np.bool_] | None = None
    is_list: bool = False


class Reader:
    """Reads for one problem. `written` has the file, and what is chosen in it, by role."""

    def __init__(self, written: Mapping[str, str], base: Path, dialect: Dialect) -> None:
        self._places = {role: split_choice(text, base) for role, text in written.items()}
        self._dialect = dialect
        self._ledger = Ledger()
        self._shared: dict[Hashable, Contents] = {}

    def hold_both(self, path: Path, contents: Contents) -> None:
        """Take flow and distance from a file that is open already."""
        self._places |= dict.fromkeys(PAIR, (path, ""))
        self._shared[_identity(path)] = contents

    def read(self, role: str, shape: tuple[int, int] = (0, 0)) -> NamedMatrix:
        """`shape` is that of the fixed costs: the numbers of facilities and of locations."""
        path, written = self._places[role]
        file, contents = _identity(path), self._open(path)
        self._ledger.open(file, str(path), contents)
        paired = role in PAIR and all(self._is_at(other, file, written) for other in PAIR)
        choice = Choice.written(written, contents)
        part, loaded = _load(choice, contents, str(path), role, paired)
        notes = [f"{path}: {note}" for note in contents.notes]
        if (
            not choice.part
            and part.name
            and sum(p.is_table and not p.role for p in contents.parts) > 1
        ):
            notes.append(f"{path}: the {contents.noun} {part.name!r} is read as the {role}")
        if isinstance(loaded, Array):
            if choice.cells or choice.columns:
                raise InputError(
                    f"{loaded.source}: it is read whole, so {written!r} cannot be chosen"
                )
            self._ledger.take(file, part.name, role, None, None)
            matrix = _from_array(path, loaded, role, self._dialect.maximize)
        else:
            wanted = Wanted(role, self._dialect, choice.columns, paired, shape)
            matrix = self._from_grid(path, part, loaded, choice, wanted)
        notes += (f"{matrix.source}: {note}" for note in (*loaded.notes, *matrix.notes))
        names = matrix.names or _names_beside(contents, role, matrix.values.shape[0])
        return replace(matrix, names=names, notes=tuple(notes))

    def left_out(self) -> tuple[str, ...]:
        """Notes on all that no reading so far has used."""
        return tuple(self._ledger.notes())

    def _is_at(self, role: str, file: Hashable, written: str) -> bool:
        place = self._places.get(role)
        return place is not None and (_identity(place[0]), place[1]) == (file, written)

    def _open(self, path: Path) -> Contents:
        file = _identity(path)
        contents = self._shared.get(file) or open_contents(
            read_file(path), str(path), self._dialect
        )
        if sum(_identity(other) == file for other, _ in self._places.values()) > 1:
            self._shared[file] = contents
        return contents

    def _from_grid(
        self, path: Path, part: Part, grid: Grid, choice: Choice, wanted: Wanted
    ) -> NamedMatrix:
        chosen = choice.cells.cut(grid) if choice.cells else grid
        if choice.cells and not chosen.filled:
            raise InputError(f"{grid.source}: the range {choice.cells} is empty")
        table = read_table(chosen, wanted)
        self._ledger.take(_identity(path), part.name, wanted.role, grid, table.taken)
        forbidden = table.blank if wanted.role == "linear" else None
        facts = (table.names, table.notes, table.mirrored, table.columns, forbidden)
        return NamedMatrix(path, grid.source, table.values, *facts, table.taken.amount is not None)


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


def _from_array(path: Path, array: Array, role: str, maximize: bool) -> NamedMatrix:
    values, source, notes = array.values, array.source, []
    if role not in PAIR and is_sparse(values):
        if values.shape[0] * values.shape[1] > MAX_SIZE**2:
            raise InputError(f"{source}: it is {values.shape}, and too large for the {role}")
        values = values.toarray()
    if role == "sites" and values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or (role in PAIR and values.shape[0] != values.shape[1]):
        is_narrow = role == "distance" and values.shape[-1] <= 3
        raise InputError(
            f"{source}: the array has the shape {values.shape}, and a matrix must be square"
            + ". Coordinates are given with --sites (`sites:` in a config)" * is_narrow
        )
    if role == "sites" and values.shape[1] > 3:
        raise InputError(f"{source}: the shape is {values.shape}, and sites are rows of x, y and z")
    forbidden = None
    if role == "linear":
        forbidden = values == (-np.inf if maximize else np.inf)
        values = np.where(forbidden, 0, values)
    _refuse_infinite(values, source)
    if role == "distance" and is_sparse(values) and not maximize:
        n = values.shape[0]
        if values.nnz < n * (n - 1):
            notes.append("pairs that it does not list are 0 apart, so the cost of their flows is 0")
    return NamedMatrix(path, source, values, None, tuple(notes), array.mirrored, None, forbidden)


def _refuse_infinite(values: Form, source: str) -> None:
    numbers = values.data if is_sparse(values) else values.ravel()
    if not (finite := np.isfinite(numbers)).all():
        k = int(finite.argmin())
        i, j = (values.row[k], values.col[k]) if is_sparse(values) else divmod(k, values.shape[1])
        raise InputError(f"{source}: the entry [{i}, {j}] is {numbers[k]}, not a finite number")


def _names_beside(contents: Contents, role: str, n: int) -> tuple[str, ...] | None:
    lists = {key.lower(): names for key, names in contents.names.items()}
    for key in _NAME_KEYS.get(role, ()):
        names = lists.get(key, ())
        if len(names) == len(set(names)) == n and all(names):
            return names
    return None
