"""The table that a grid holds for a role, or a refusal that says what was found."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qap_runner.errors import InputError
from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.grids.ranges import column_letters
from qap_runner.formats.hints import Dialect, split_hints
from qap_runner.formats.ledger import count_unused, left_out
from qap_runner.formats.matrices.blanks import as_distances, as_flows, as_stated
from qap_runner.formats.matrices.choice import PAIR, pick, which_one
from qap_runner.formats.refusals import Ambiguous, offer
from qap_runner.formats.tables.blocks import Block, find_blocks
from qap_runner.formats.tables.cells import TITLE_ROWS, Table, Taken, is_text
from qap_runner.formats.tables.doubts import of_matrix
from qap_runner.formats.tables.letters import Weights, unweighed
from qap_runner.formats.tables.list_columns import find_listing, named_ends
from qap_runner.formats.tables.pairs import read_pairs
from qap_runner.formats.tables.points import axes_header, read_points
from qap_runner.formats.tables.rectangle import MOST_COSTS, read_listed_costs, read_rectangle
from qap_runner.formats.tables.roles import axis_of, is_degrees, is_identifier
from qap_runner.formats.tables.square import read_square

_SITES = "give it with --sites (`sites:` in a config) in place of the distances"
_WAYS = {
    "format=list": "each row is a pair",
    "heading=yes": "the first row holds names",
    "row_names=yes": "the first column holds names",
}


@dataclass(frozen=True)
class Wanted:
    """`paired`: flow and distance are both sought here. `shape`: of the fixed costs.

    other: the word on direction of the graph that this one is matched with.
    """

    role: str
    dialect: Dialect
    columns: str = ""
    paired: bool = False
    shape: tuple[int, int] = (0, 0)
    other: bool | None = None

    @cached_property
    def weights(self) -> Weights:
        return Weights(self.dialect.weights if self.role == "flow" else {})


def read_table(grid: Grid, wanted: Wanted) -> Table:
    """All of `grid` as one table, unless that leaves another out or cannot be read."""
    if not any(any(row.cells) for row in grid.rows):
        raise InputError(f"{grid.source}: the table is empty")
    whole = _attempt(grid, wanted)
    if grid.tail or grid.unit or (isinstance(whole, Table) and _is_all(grid, whole, wanted)):
        blocks = []
    else:
        blocks = find_blocks(grid, Weights(wanted.dialect.weights), wanted.paired)
    if len(blocks) > 1 and (table := _among(grid, blocks, wanted, whole)):
        return table
    if isinstance(whole, InputError):
        alone = _attempt(blocks[0].grid, wanted) if len(blocks) == 1 else whole
        if doubted := [one for one in (whole, alone) if isinstance(one, Ambiguous)]:
            raise doubted[0]
        if isinstance(alone, InputError) or _uses_little(grid, alone):
            raise _with_ways(grid, wanted, whole)
        return alone
    if _uses_little(grid, whole):
        raise InputError(
            f"{grid.source}: a table of size {whole.values.shape[0]:,} was found, but most numbers "
            f"would be left out: {left_out(grid, [_shifted(whole.taken, -grid.left)])}. "
            f"A range picks a table, as in {grid.choosing('CELL:CELL')}"
        )
    return whole


def _with_ways(grid: Grid, wanted: Wanted, error: InputError) -> InputError:
    """Only advice that has been tried, and that uses every number, is given."""
    rows, ways = grid.filled, {}
    if wanted.role not in PAIR or wanted.columns or grid.graph or _is_headed_list(rows):
        return error
    for way, when in _WAYS.items() if len(rows) < 500 else ():
        table = _attempt(replace(grid, hints=grid.hints | split_hints(way, "")[1]), wanted)
        fits = way == "format=list" and isinstance(table, Table | Ambiguous)
        if isinstance(table, Table):
            n, taken = table.values.shape[0], _shifted(table.taken, -grid.left)
            is_matrix = taken.amount is None and n < len(taken.lines) + len(taken.values)
            fits = fits or (is_matrix and not table.values.diagonal().any())
            fits = fits and not any(count_unused(grid, taken))
        if fits and way not in str(error):
            ways[grid.choosing(way)] = f"if {when}"
    width, is_pair = rows[-1].width, all(map(is_text, rows[-1].cells[:2]))
    if not ways and (len(rows) > width > 2 or (width > 3 and is_pair)):
        ways[grid.choosing("FROM,TO,AMOUNT")] = "if it is a list, by heading or number"
    return InputError(f"{error}. {offer(ways)}") if ways else error


def _is_headed_list(rows: list[Row]) -> bool:
    return any(named_ends(row, rows[-1:]) for row in rows[:TITLE_ROWS])


def _is_all(grid: Grid, table: Table, wanted: Wanted) -> bool:
    taken = _shifted(table.taken, -grid.left)
    # Two matrices of three rows look like one list of numbers.
    could_be_two = (taken.amount or "").isdecimal() and len(taken.lines) == 6
    apart = len(taken.lines) <= max(taken.lines) - min(taken.lines)
    has_words = taken.amount is not None and not all(map(str.isdecimal, table.names or ()))
    could_end = could_be_two or has_words or wanted.role not in PAIR
    if (could_be_two and wanted.paired) or (apart and could_end):
        return False
    return sum(count_unused(grid, taken)) < 3


def _uses_little(grid: Grid, table: Table) -> bool:
    taken = _shifted(table.taken, -grid.left)
    return not grid.tail and count_unused(grid, taken)[0] > len(taken.lines) * len(taken.columns)


def _among(
    grid: Grid, blocks: list[Block], wanted: Wanted, whole: Table | InputError
) -> Table | None:
    """None where all of the grid reads as a table, and its pieces do not."""
    titles = [["sites"] if axes_header(block.grid) else block.titles for block in blocks]
    found = pick(titles, wanted.role, wanted.paired)
    if isinstance(whole, Table):
        readable = sum(isinstance(_attempt(b.grid, wanted), Table | Ambiguous) for b in blocks)
        takes_all = sum(count_unused(grid, _shifted(whole.taken, -grid.left))) < 3
        if (takes_all and readable < len(blocks)) or (found is None and readable < 2):
            return None
    if found is None and isinstance(whole, Ambiguous):
        return None
    if found is None:
        places = [block.place for block in blocks]
        cause = which_one(places, wanted.role, grid.choosing(places[0]))
        as_one = (
            f". As one table: {whole}" if isinstance(whole, InputError) and len(blocks) > 2 else ""
        )
        raise InputError(f"{grid.source}: {cause}{as_one}")
    hints = replace(grid.hints, cells=blocks[found].place)
    table = _attempt(replace(blocks[found].grid, hints=hints), wanted)
    if isinstance(table, InputError):
        raise table
    note = f"the table at {blocks[found].place} is read as the {wanted.role}"
    return replace(table, notes=(note, *table.notes))


def _attempt(grid: Grid, wanted: Wanted) -> Table | InputError:
    """Its `taken` counts the columns of the whole sheet."""
    try:
        table = _read(grid, wanted)
    except InputError as error:
        lines, width = {row.line for row in grid.rows}, max(len(row.cells) for row in grid.rows)
        everything = Taken(lines, range(grid.left, grid.left + width), ())
        return _unsaved(grid, everything) or _explained(grid, wanted, error)
    table = replace(table, taken=_shifted(table.taken, grid.left))
    return _unsaved(grid, table.taken) or table


def _read(grid: Grid, wanted: Wanted) -> Table:
    role, dialect, weights = wanted.role, wanted.dialect, wanted.weights
    if role == "sites":
        return read_points(grid, dialect.mark, wanted.columns)
    grid = grid.whole(MOST_COSTS) if role == "linear" else grid
    listing = find_listing(grid, role, weights, wanted.columns)
    if role == "linear":
        if listing:
            return read_listed_costs(grid, listing, dialect.mark, wanted.shape)
        return read_rectangle(grid, dialect.mark, wanted.shape)
    if listing:
        table = read_pairs(grid, listing, role, dialect, weights, wanted.other)
    elif grid.tail:
        raise grid.refuse(grid.rows[-1], "this is too long for a matrix, and is no from-to list")
    else:
        table = read_square(weights.applied(grid) if weights else grid, dialect.mark)
        table = as_stated(replace(table, notes=table.notes + of_matrix(grid, table)), grid)
    if not wanted.columns and _is_coordinates(grid, table):
        raise InputError(f"{grid.source}: this is no matrix")
    is_among_others = len(grid.filled) > 2 and table.taken.header is None
    if table.values.shape[0] == 1 and (is_among_others or np.any(table.blank)):
        raise grid.refuse(grid.filled[0], "no matrix and no from-to list begins here")
    return as_flows(table, grid) if role == "flow" else as_distances(table, grid, dialect.maximize)


def _is_coordinates(grid: Grid, table: Table) -> bool:
    """x, y and z may also be the names of three facilities."""
    header = axes_header(grid)
    if header is None or header.line != table.taken.header:
        return False
    if (amount := table.taken.amount) is not None:
        return bool(axis_of(amount) or is_degrees(amount) or not amount)
    headings = [cell for cell in header.cells if cell]
    if len(headings) > 4 or _names_rows(grid, header):
        return False
    return any(map(is_identifier, headings)) or bool(table.values.diagonal().any())


def _explained(grid: Grid, wanted: Wanted, error: InputError) -> InputError:
    """The error of a table that is something else than was asked for says what that is."""
    is_doubt = isinstance(error, Ambiguous)
    if (
        wanted.role == "flow"
        and not (is_doubt or grid.graph)
        and (cause := unweighed(grid, wanted.weights))
    ):
        return InputError(f"{grid.source}: {cause}")
    if wanted.role not in PAIR or wanted.columns:
        return error
    rows = grid.filled
    if _is_headed_list(rows):
        return error
    if (header := axes_header(grid)) and not _names_rows(grid, header):
        return grid.refuse(header, f"this table holds coordinates, and is no matrix: {_SITES}")
    if is_doubt:
        return error
    width, last = max(row.width - row.indent for row in rows), rows[-1]
    ends_in_pair = all(is_text(last.at(last.indent + k)) for k in (0, 1))
    if wanted.role == "distance" and not ends_in_pair and width <= min(4, len(rows)):
        return InputError(f"{error}. If the table holds coordinates, {_SITES}")
    return error


def _names_rows(grid: Grid, header: Row) -> bool:
    """Whether its last headings are the names of rows too, as in a matrix."""
    last = header.cells[: header.width][-2:]
    return any(row.at(row.indent) in last for row in grid.filled if row.line > header.line)


def _unsaved(grid: Grid, taken: Taken) -> InputError | None:
    for line, column in grid.unsaved:
        if column in taken.columns and (line in taken.lines or line == taken.header):
            return grid.refuse(
                line,
                f"the formula in {column_letters(column)}{line} has no saved value: open the "
                "workbook in a spreadsheet program, have it calculate everything anew, and save it",
            )
    return None


def _shifted(taken: Taken, by: int) -> Taken:
    if not by:
        return taken
    return replace(
        taken, columns={k + by for k in taken.columns}, values={k + by for k in taken.values}
    )
