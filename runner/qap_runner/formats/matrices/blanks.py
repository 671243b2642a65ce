"""Blank cells, read as people mean them."""

from dataclasses import replace

import numpy as np

from qap_heuristics.instance import Matrix
from qap_runner.formats.edges import undirected
from qap_runner.formats.grids.grid import Grid
from qap_runner.formats.tables.cells import Table


def as_stated(table: Table, grid: Grid) -> Table:
    """A matrix that is said to be directed is not mirrored, and one that is not, is."""
    if (directed := grid.hints.directed) is False:
        values, mirrored = undirected(table.values, grid.source)
        if mirrored and table.blank is not None:
            blank = table.blank & table.blank.T
            return replace(table, values=values, mirrored=True, blank=blank, is_triangle=False)
    return replace(table, is_triangle=False) if directed else table


def as_flows(table: Table, grid: Grid) -> Table:
    """An empty triangle is the mirror of the other. Any other blank is 0."""
    if (blank := table.blank) is None:
        return table
    if table.is_triangle:
        note = "an empty triangle is read as the mirror of the other: each pair counts twice"
        both = np.count_nonzero(blank & blank.T) - blank.trace()
        note += ", and other blank cells are 0" * bool(both)
        notes = (*table.notes, f"{note}; {grid.choosing('directed=yes')} reads it one way")
        return replace(table, values=_mirrored(table.values, blank), notes=notes, mirrored=True)
    if count := np.count_nonzero(blank):
        return replace(
            table, notes=(*table.notes, f"blank cells are read as 0 ({count:,} of them)")
        )
    return table


def as_distances(table: Table, grid: Grid, maximize: bool) -> Table:
    """A distance of 0 would draw facilities together, so a blank is one only if maximized."""
    if (blank := table.blank) is None:
        return table
    apart = ~np.eye(len(blank), dtype=bool)
    unknown, notes = blank & blank.T & apart, []
    if unknown.any() and maximize:
        if not table.is_triangle:
            return as_flows(table, grid)
        notes.append("pairs that are blank both ways are read as 0")
    elif unknown.any():
        i, j = divmod(int(unknown.argmax()), len(blank))
        a, b = (repr(table.names[k]) if table.names else f"location {k + 1}" for k in (i, j))
        graph = "; with --maximize, as for matching graphs, it is 0" * (
            table.taken.amount is not None
        )
        raise grid.refuse(
            table.lines[i],
            f"the distance between {a} and {b} is blank both ways (pairs without a distance: "
            f"{np.count_nonzero(unknown) // 2:,}). Write 0 if that is meant{graph}",
        )
    if table.is_triangle:
        notes.append("one triangle is empty, and is read as the mirror of the other")
    elif count := np.count_nonzero(blank & apart):
        notes.append(f"a blank distance is read as that of the way back ({count:,} of them)")
    elif len(apart) > 2 and np.tril(table.values, -1).any() != np.triu(table.values, 1).any():
        notes.append("one triangle is all 0, and is read so; leave it blank to have it mirrored")
    if blank.diagonal().any() and table.taken.amount is None:
        notes.append("blank cells on the diagonal are read as 0")
    return replace(table, values=_mirrored(table.values, blank), notes=(*table.notes, *notes))


def _mirrored(values: Matrix, blank: Matrix) -> Matrix:
    return np.where(blank, values.T, values)
