"""A matrix given as a list: from, to, amount."""

import re
from collections import defaultdict

import numpy as np

from qap_heuristics.instance import MAX_SIZE, MAX_SPARSE_SIZE, Matrix
from qap_runner.formats.edges import Clash, as_matrix, combined, direction, with_ways_back
from qap_runner.formats.grids.grid import Grid
from qap_runner.formats.hints import Dialect
from qap_runner.formats.tables.cells import Table, Taken, loose, tidy
from qap_runner.formats.tables.doubts import of_columns, of_first_row
from qap_runner.formats.tables.entries import Entries, read_entries
from qap_runner.formats.tables.letters import Weights
from qap_runner.formats.tables.list_columns import Listing, stated_direction
from qap_runner.formats.tables.roles import role_of
from qap_runner.text.plain_text import counted

_WORD = re.compile(r"\w+", re.ASCII)  # has no other spelling but by letter case
_SPARSE_FROM = 200  # below this, importing SciPy takes longer than a table does


def read_pairs(
    grid: Grid, listing: Listing, role: str, dialect: Dialect, weights: Weights, other: bool | None
) -> Table:
    """Flows that are not listed are 0. Distances that are not are blank, unless maximized.

    other: whether the graph that this one is matched with says that it is directed.
    """
    entries = read_entries(grid, listing, dialect.mark, weights)
    doubts = of_first_row(grid, listing, entries) + of_columns(grid, listing, entries, role)
    names, places, notes = _names(grid, entries, dialect.case_sensitive)
    n, graph, is_flow = len(names), grid.graph, role == "flow"
    rest_is_zero = is_flow or dialect.maximize
    if n > (limit := MAX_SPARSE_SIZE if rest_is_zero else MAX_SIZE):
        raise grid.refuse(entries.lines[-1], f"the list is for n = {n:,}; the limit is {limit:,}")
    amounts, given, taken = entries.amounts, ~entries.blank, _taken(grid, listing, entries)
    if not listing.amounts:
        notes += ("it has no amounts, so each pair counts 1",)
    elif graph and not given.all():
        notes += (f"links without a weight count 1 ({np.count_nonzero(~given):,} of them)",)
        amounts, given = np.where(given, amounts, 1), np.ones_like(given)
    elif not given.all():
        notes += (f"rows without an amount are passed over ({np.count_nonzero(~given):,} of them)",)
    has_others = listing.header and sum(map(bool, listing.header.cells)) > 3
    if listing.amounts and (has_others or role_of(taken.amount or "") not in (None, role)):
        notes += (f"the column {taken.amount!r} is read as the {role}",)
    ends, amounts, rows = places[entries.ends[given]], amounts[given], entries.lines[given]
    said = stated_direction(grid, listing)
    directed, is_twice = direction(n, ends, amounts, said, other, is_flow)
    blank, lines = None, np.full(n, entries.lines[0])
    lines[ends[:, 0]] = rows
    try:
        pairs, totals = combined(names, ends, amounts, directed is False and not is_twice, is_flow)
    except Clash as clash:
        raise grid.refuse(rows[clash.edge], clash) from None
    if is_flow and (repeats := len(ends) - len(pairs)):
        notes += (f"pairs that are listed again are added up ({counted(repeats, 'row')})",)
    both_ways = directed is False or (directed is None and rest_is_zero and not is_flow)
    if both_ways:
        pairs, totals = with_ways_back(n, pairs, totals)
    if rest_is_zero:
        ways = "both ways" if both_ways and not is_twice else "one way"
        way = grid.choosing(f"directed={'yes' if both_ways else 'no'}")
        advice = f"; {way} reads it otherwise" * (said is None and not is_twice)
        listed = counted(len(entries.lines), "row")
        notes += (f"read as a from-to list of {listed}: each counts {ways}, the rest is 0{advice}",)
    else:
        blank = np.ones((n, n), bool)
        blank.flat[pairs] = False
    values = as_matrix((n, n), pairs, totals, rest_is_zero and n >= _SPARSE_FROM)
    notes = (*entries.notes, *doubts, *notes)
    return Table(values, taken, names, notes, blank, lines.tolist(), mirrored=directed is False)


def _taken(grid: Grid, listing: Listing, entries: Entries) -> Taken:
    held = set(entries.lines[entries.lines <= max(row.line for row in grid.rows)].tolist())
    header = listing.header.line if listing.header else None
    amount = "*".join(map(listing.heading, listing.amounts))
    values = listing.amounts or listing.ends
    return Taken(held, {*listing.ends, *listing.amounts}, values, header, amount)


def _names(
    grid: Grid, entries: Entries, case_sensitive: bool
) -> tuple[tuple[str, ...], Matrix, tuple[str, ...]]:
    """The names, the place among them of each spelling, and a note if spellings were merged."""
    if grid.graph:
        index = {name: k for k, name in enumerate(grid.graph.nodes)}
        if not index.keys() >= set(entries.spellings):
            raise grid.refuse(0, "the columns that are read as from and to do not hold its nodes")
        return grid.graph.nodes, np.array([index[s] for s in entries.spellings], np.int64), ()
    uses = np.bincount(entries.ends.ravel()).tolist()
    keys = [_key(spelling, case_sensitive) for spelling in entries.spellings]
    spelled: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for key, spelling, count in zip(keys, entries.spellings, uses, strict=True):
        name = spelling if _WORD.fullmatch(spelling) else tidy(spelling)
        spelled[key][name] = spelled[key].get(name, 0) + count
    usual = {key: max(counts, key=counts.__getitem__) for key, counts in spelled.items()}
    order = list(usual)
    # Numbers go in their order, and words in the order of appearance.
    if all(name.isdecimal() and len(name) < 19 for name in usual.values()):
        order.sort(key=lambda key: int(usual[key]))
    place = {key: k for k, key in enumerate(order)}
    notes: tuple[str, ...] = ()
    if varied := next((counts for counts in spelled.values() if len(counts) > 1), None):
        notes = (
            f"spellings like {' and '.join(map(repr, varied))} are read as one name; "
            "--case-sensitive (`case_sensitive: true`) keeps them apart",
        )
    return tuple(usual[key] for key in order), np.array([place[k] for k in keys], np.int64), notes


def _key(spelling: str, case_sensitive: bool) -> str:
    if _WORD.fullmatch(spelling) and spelling[0] != "0":
        return spelling if case_sensitive else spelling.lower()
    return tidy(spelling) if case_sensitive else loose(spelling)
