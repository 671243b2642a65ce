"""Whether a table is a list of pairs, and which of its columns are from, to and amount."""

import re
from dataclasses import dataclass, replace
from itertools import chain, dropwhile

from qap_runner.errors import InputError, near_match
from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.grids.ranges import column_number
from qap_runner.formats.numbers import is_number
from qap_runner.formats.refusals import Ambiguous
from qap_runner.formats.tables.cells import (
    BLANKS,
    CROSSES,
    TITLE_ROWS,
    is_text,
    is_units,
    mostly_text,
)
from qap_runner.formats.tables.letters import Weights
from qap_runner.formats.tables.roles import is_amount, is_identifier, is_no_amount, role_of

_FROM = re.compile(r"[#% ]*(from|source|src|origin|von)([ _-].*|(node)?(id)?)", re.IGNORECASE)
_TO = re.compile(r"(?i)[#% ]*(to|target|tgt|dst|dest|destination|nach)([ _-].*|(node)?(id)?)")


@dataclass(frozen=True)
class Listing:
    """The rows of a list, `width` cells wide. A row's amount is the product of its `amounts`."""

    header: Row | None
    rows: list[Row]
    ends: tuple[int, int]
    amounts: tuple[int, ...]
    width: int

    def heading(self, column: int) -> str:
        return (self.header.at(column) if self.header else "") or str(column + 1)


def find_listing(grid: Grid, role: str, weights: Weights, choice: str = "") -> Listing | None:
    """None if `grid` is no list. `choice` is AMOUNT, FROM,TO or FROM,TO,AMOUNT."""
    rows, said = grid.filled, grid.hints
    if said.format == "matrix" or (said.row_names and said.format != "list"):
        return None
    if choice:
        return _chosen(grid, rows, weights, choice)
    for at, header in enumerate(rows[: TITLE_ROWS * (said.heading is not False)]):
        if ends := named_ends(header, [Row(0, [""])] if grid.graph else rows[at + 1 :]):
            amounts = _amount(grid, header, rows[at + 1 :], ends, role, weights)
            return _under(header, rows[at + 1 :], ends, amounts)
    found = None if said.heading is not None else _inferred(grid, rows, role, weights)
    is_told = role != "linear" and (said.heading, said.directed) != (None, None)
    if found or not (is_told or said.format == "list"):
        return found
    top, below = _split(grid, rows, [])
    a, width, to = below[0].indent, below[0].width, below[0].at(below[0].indent + 1)
    is_list = len(below) > width - a or (is_text(to) and to not in weights)
    if said.format != "list" and not (is_list and width - a in (2, 3)):
        return None
    if width - a in (2, 3):
        return Listing(top, below, (a, a + 1), (a + 2,) * (width - a - 2), width)
    raise grid.refuse(below[0], f"name its columns, as in {grid.choosing('FROM,TO,AMOUNT')}")


def _inferred(grid: Grid, rows: list[Row], role: str, weights: Weights) -> Listing | None:
    if grid.is_bare and not mostly_text(rows[0].cells[2:]) and role != "linear":
        width = len(rows[0].cells)
        if width == 3 or (width == 2 and _names_recur([row.cells for row in rows])):
            return Listing(None, rows, (0, 1), (2,) * (width - 2), width)
    if role == "linear":  # where rows of three numbers are costs at three locations
        found = _unnamed(rows, 3, weights)
        places = [row.at(found.ends[1]) for row in found.rows] if found else []
        return found if all(map(is_text, places)) and not set(places) <= CROSSES else None
    return _unnamed(rows, 3, weights) or _unnamed(rows, 2, weights)


def named_ends(header: Row, below: list[Row]) -> tuple[int, int] | None:
    cells = header.cells[: header.width]
    origins, ends = ([k for k, c in enumerate(cells) if word.fullmatch(c)] for word in (_FROM, _TO))
    if not origins and {"facility", "location"} <= set(folded := [c.lower() for c in cells]):
        origins, ends = [folded.index("facility")], [folded.index("location")]
    if not header.line and cells[:2] == ["from", "to"]:
        return 0, 1
    if len(origins) != 1 or len(ends) != 1 or not below:
        return None
    # A matrix may have "from" and "to" as its captions, or among its names.
    if any(cells[k] == row.cells[0] for k in origins + ends for row in below if k):
        return None
    if sum(map(bool, cells)) == 2 and any(row.width > len(cells) for row in below[:3]):
        return None
    return origins[0], ends[0]


def stated_direction(grid: Grid, listing: Listing) -> bool | None:
    """By a hint or a comment, or else by a column of Directed or Undirected, as Gephi writes."""
    for k in range(listing.width if listing.header and grid.hints.directed is None else 0):
        words = {row.at(k).lower() for row in listing.rows}
        if words == {"directed", "undirected"}:
            way = f"save it as GEXF, or write {grid.choosing('directed=yes')}"
            raise grid.refuse(listing.rows[0], f"it has both kinds of edge: {way}", Ambiguous)
        if words in ({"directed"}, {"undirected"}):
            return "directed" in words
    return grid.hints.directed


def find_column(grid: Grid, header: Row | None, name: str, width: int) -> int:
    """By its heading, its number from 1, or its letter."""
    headings = header.cells[: header.width] if header else []
    for spell in (str, str.casefold):
        found = [k for k, heading in enumerate(headings) if spell(heading) == spell(name)]
        if len(found) == 1 and name:
            return found[0]
    column = -1
    if re.fullmatch("[0-9]{1,5}", name):
        column = int(name) - 1
    elif re.fullmatch("[A-Z]{1,2}", name):
        column = column_number(name) - grid.left
    if 0 <= column < width:
        return column
    known = ", ".join(filter(None, headings[:20])) or f"1 to {width}"
    count = "there is more than one" if name and found else "there is no"
    hint = near_match(name, [h for h in headings if h != name]) or f" The columns are {known}."
    raise InputError(f"{grid.source}: {count} column {name!r}.{hint}")


def header_with(rows: list[Row], names: list[str], heading: bool | None) -> Row | None:
    """The row of words that has most of `names`, or else the last above the numbers."""
    top = rows[:TITLE_ROWS]
    wanted = {name.casefold() for name in names if not name.isdecimal()}
    worded = [row for row in top if not any(map(is_number, row.cells))]
    shared = [len(wanted.intersection(map(str.casefold, row.cells))) for row in worded or top]
    if heading is False or not top:
        return None
    if any(shared):
        return (worded or top)[shared.index(max(shared))]
    first = top[at := _first_full(top)]
    if heading and at and top[at - 1].width > 1 and all(map(is_number, top[at - 1].cells[:2])):
        return top[at - 1]  # the list's size, which is narrower
    return first if heading or (first in worded and len(worded) < len(top)) else None


def _first_full(rows: list[Row]) -> int:
    return next(k for k, row in enumerate(rows) if row.width >= rows[:TITLE_ROWS][-1].width)


def _split(grid: Grid, rows: list[Row], names: list[str]) -> tuple[Row | None, list[Row]]:
    """The heading, and the rows of the list."""
    header = header_with(rows, names, grid.hints.heading)
    if below := rows[rows.index(header) + 1 if header else _first_full(rows) :]:
        return header, below
    raise grid.refuse(rows[-1], "the list has no rows")


def _chosen(grid: Grid, rows: list[Row], weights: Weights, choice: str) -> Listing:
    whole = any(choice in row.cells for row in rows[:TITLE_ROWS])
    items = [choice] if whole else [item.strip() for item in choice.split(",")]
    if len(items) > 3:
        raise InputError(f"{grid.choosing(choice)}: choose AMOUNT, FROM,TO or FROM,TO,AMOUNT")
    ends = items[:2] if len(items) > 1 else []
    factors = items if whole else [f.strip() for i in items[len(ends) :] for f in i.split("*")]
    header, below = _split(grid, rows, ends + factors)
    width = max(row.width for row in rows)
    amounts = tuple(find_column(grid, header, name, width) for name in factors)
    if ends:
        a, b = (find_column(grid, header, name, width) for name in ends)
    elif header and (named := named_ends(header, below)):
        a, b = named
    elif width - (a := below[0].indent) > 2 and below[0].at(a + 1) and not _is_square(below):
        b = a + 1
    else:
        raise InputError(f"{grid.choosing(choice)}: columns are chosen only in a from-to list")
    if len({a, b, *amounts}) < 2 + len(set(amounts)):
        raise InputError(f"{grid.choosing(choice)}: from, to and amount need a column each")
    if header:
        return replace(_under(header, below, (a, b), amounts), width=width)
    return Listing(None, below, (a, b), amounts, width)


def _is_square(rows: list[Row]) -> bool:
    labelled = is_text(rows[0].cells[rows[0].indent])
    numbers = not any(is_text(row.at(row.indent + 1)) for row in rows)
    return numbers and max(row.width for row in rows) - rows[0].indent - labelled == len(rows)


def _under(
    header: Row, below: list[Row], ends: tuple[int, int], amounts: tuple[int, ...]
) -> Listing:
    first_two = map(below[0].at, ends)
    has_units = bool(header.line) and is_units(below[0])
    has_units = has_units and any(end in BLANKS or end[0] in "([" for end in first_two)
    return Listing(header, below[has_units:], ends, amounts, header.width)


def _amount(
    grid: Grid, header: Row, below: list[Row], ends: tuple[int, int], role: str, weights: Weights
) -> tuple[int, ...]:
    cells = header.cells[: header.width]
    others = [k for k, cell in enumerate(cells) if cell and k not in ends]
    numeric = [k for k in others if any(weights.is_value(row.at(k)) for row in below[:50])]
    if grid.graph and "weight" in cells and role != "distance":
        return (cells.index("weight"),)
    if not others or (grid.graph and not numeric):
        return ()
    likely = [k for k in numeric if not (is_identifier(cells[k]) or is_no_amount(cells[k], role))]
    own = [k for k in likely if role_of(cells[k]) == role]
    free = [k for k in likely if role_of(cells[k]) is None]
    usual = [k for k in own + free if is_amount(cells[k])]
    usual = [k for k in usual if grid.graph and cells[k].lower() == "weight"] or usual
    likeliest = (usual or own) if role == "flow" else (own or usual)
    for amounts in (numeric, likeliest or free):
        if len(amounts) == 1:
            return (amounts[0],)
    a, b, *names = (grid.column(header, k) for k in (*ends, *likely))
    cause = f"which of {', '.join(names)} is the amount?" if names else "no column has amounts."
    ways = [grid.choosing(name) for name in names[:8]]
    ways += [f"{grid.choosing('*'.join(names[:2]))} for a product"] * (len(names) > 1)
    ways += [f"{grid.choosing(f'{a},{b}')} to count each row as 1"]
    raise grid.refuse(
        header, f"{cause} Write {', or '.join(ways)}", Ambiguous if names else InputError
    )


def _unnamed(rows: list[Row], count: int, weights: Weights) -> Listing | None:
    """From, to and amount in that order or, with a `count` of 2, from and to alone."""
    margin = min(row.indent for row in rows)
    width = margin + count
    entries = [
        at
        for at, row in enumerate(rows)
        if row.width == width
        and all(row.cells[margin : margin + 2])
        and (count == 2 or weights.is_value(row.cells[-1 + width]))
    ]
    if count == 2 and entries and rows[entries[-1]].cells[margin].isdecimal():
        entries = list(
            dropwhile(lambda at: all(map(is_text, rows[at].cells[margin:width])), entries)
        )
    if not entries or 2 * len(entries) < sum(row.width >= width for row in rows):
        return None
    ends = [rows[at].cells[margin : margin + 2] for at in entries]
    by_name = 2 * sum(is_text(to) and to not in weights for _, to in ends) >= len(ends)
    if count == 2 or (len(ends) > 4 and not by_name):
        by_name = all(is_text(to) for _, to in ends)
        by_name |= count == 2 < len(ends) - 1 and all(map(str.isalnum, chain(*ends)))
    # Up to four rows of three numbers may be a matrix and its header.
    by_number = len(ends) > count + 1 and all(cell.isdecimal() for pair in ends for cell in pair)
    # In lines like `a = 1` the middle is no name.
    if not (by_name or by_number) or {to for _, to in ends} <= {"=", ":", ":=", "<-", "->"}:
        return None
    if count == 2 and (len(ends) < 3 or not _names_recur(ends) or _has_more(rows, entries, width)):
        return None
    above = [row for row in rows[: entries[0]] if row.width >= width]
    if count == 3 and any(row.width > width for row in above[-1:] if row.cells[0][:1] not in "#%"):
        return None
    # A row above the first entry is a header if its amount is a word.
    slips = (row for row in above if row.width == width and not is_text(row.cells[width - 1]))
    first = rows[entries[0]] if count == 2 else next(slips, rows[entries[0]])
    header = next((row for row in above[::-1] if row.line < first.line), None)
    body = [row for row in rows if row.line >= first.line]
    size = [*ends[0][:1] * 2, str(len(body) - 1)]
    if by_number and body[0].cells[margin:width] == size:
        # The size and the number of entries, as in Matrix Market.
        body = body[all(float(end) <= float(ends[0][0]) for pair in ends for end in pair) :]
    header = header if header and header.width == width else None
    return Listing(header, body, (margin, margin + 1), (margin + 2,) * (count - 2), width)


def _names_recur(ends: list[list[str]]) -> bool:
    """As in any connected graph, and unlike in two columns of other words."""
    return len({name for pair in ends for name in pair}) <= len(ends) + len(ends) // 2


def _has_more(rows: list[Row], entries: list[int], width: int) -> bool:
    """Whether other rows stand among or below the pairs."""
    return len(entries) < sum(row.width >= width for row in rows[entries[0] :])
