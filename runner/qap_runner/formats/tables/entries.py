"""The rows of a list as arrays, a chunk at a time, so that millions of them fit."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from operator import itemgetter

import numpy as np

from qap_heuristics.instance import MAX_FLOWS, MAX_SPARSE_SIZE, Matrix
from qap_runner.formats.grids.delimited import is_markup
from qap_runner.formats.grids.grid import Chunk, Exact, Grid, Row, trimmed
from qap_runner.formats.numbers import BadNumber, Mark, choose_mark, is_number
from qap_runner.formats.tables.cells import BLANKS, is_total, parse_amounts
from qap_runner.formats.tables.letters import Weights
from qap_runner.formats.tables.list_columns import Listing

_MARKUP_START = re.compile(r"\n[#/`=:-]")


@dataclass(frozen=True, eq=False)
class Entries:
    """For each row: its line, its `ends` as places in `spellings`, and its amount or a blank."""

    spellings: list[str]
    lines: Matrix
    ends: Matrix
    amounts: Matrix
    blank: Matrix
    notes: tuple[str, ...]


def read_entries(grid: Grid, listing: Listing, mark: Mark | None, weights: Weights) -> Entries:
    gatherer = _Gatherer(grid, listing, mark, weights)
    held = [row.line for row in listing.rows], [row.cells for row in listing.rows]
    parts, total = [], 0
    for lines, cells in _sound(grid, listing, held, gatherer.notes):
        parts.append(gatherer.arrays(lines, cells))
        if (total := total + len(lines)) > MAX_FLOWS:
            raise grid.refuse(lines[-1], f"the list is past the limit of {MAX_FLOWS:,} flows")
    if not parts:
        raise grid.refuse(grid.filled[-1], "the list has no rows")
    lines_, ends, amounts, blank = (np.concatenate(part) for part in zip(*parts, strict=True))
    spellings = list(map(trimmed, gatherer.spellings))
    return Entries(spellings, lines_, ends, amounts, blank, tuple(dict.fromkeys(gatherer.notes)))


@dataclass
class _Gatherer:
    grid: Grid
    listing: Listing
    mark: Mark | None
    weights: Weights
    spellings: defaultdict[str, int] = field(default_factory=lambda: defaultdict(count().__next__))
    notes: list[str] = field(default_factory=list)

    def arrays(self, lines: Sequence[int], rows: list[list[str]]) -> tuple[Matrix, ...]:
        known, names = (
            self.spellings,
            chain.from_iterable(map(itemgetter(*self.listing.ends), rows)),
        )
        ends = np.fromiter(map(known.__getitem__, names), np.int32, 2 * len(rows))
        # A name has a few spellings at most.
        if len(known) > 4 * MAX_SPARSE_SIZE:
            raise self.grid.refuse(lines[-1], f"the list has more than {MAX_SPARSE_SIZE:,} names")
        amounts, blank = np.ones(len(rows), np.int64), np.zeros(len(rows), bool)
        for column in self.listing.amounts:
            factors, missing = self._numbers(lines, list(map(itemgetter(column), rows)))
            if (large := np.abs(amounts * factors.astype(float)) >= 2**63).any():
                raise self.grid.refuse(lines[large.argmax()], "the amount is past 64 bits")
            amounts, blank = amounts * factors, blank | missing
        return np.array(lines, np.int32), ends.reshape(-1, 2), amounts, blank

    def _numbers(self, lines: Sequence[int], written: list[str]) -> tuple[Matrix, Matrix]:
        if all(map(str.isdecimal, written)) and max(map(len, written)) < 16:
            return np.fromiter(map(int, written), np.int64), np.zeros(len(written), bool)
        cells = [c if type(c) is Exact else self.weights.of(c.strip()) for c in written]
        try:
            if self.mark is None:
                typed = [c for c in cells if ("." in c or "," in c) and not isinstance(c, Exact)]
                if any(map(is_number, typed)):
                    self.mark, note = choose_mark(typed, self.grid.separator or "\t")
                    self.notes += [note] if note else []
            numbers = parse_amounts(cells, self.mark or ".")
        except BadNumber as error:
            raise self.grid.refuse(lines[cells.index(error.token)], error) from None
        return numbers, np.array([cell in BLANKS for cell in cells])


def _sound(grid: Grid, listing: Listing, held: Chunk, notes: list[str]) -> Iterator[Chunk]:
    """Without totals and remarks. Only a chunk with something odd is gone through row by row."""
    needed = max(*listing.ends, *listing.amounts) + 1
    for lines, rows in chain([held], grid.tail() if grid.tail else ()):
        if not rows or not (grid.graph or _is_regular(rows, listing, needed)):
            kept = []
            for line, cells in zip(lines, rows, strict=True):
                row = Row(line, cells if rows is held[1] else list(map(trimmed, cells)))
                if not row.width:
                    continue
                if not _is_aside(row, line == lines[-1]):
                    kept.append(_checked(grid, row, listing, needed))
                elif rows is not held[1] and len(notes) < 20 and any(map(is_number, row.cells)):
                    notes.append(f"line {line} is left out")
            lines, rows = [row.line for row in kept], [row.cells for row in kept]
        if rows:
            yield lines, rows


def _is_regular(rows: list[list[str]], listing: Listing, needed: int) -> bool:
    lengths = set(map(len, rows))
    if min(lengths) < needed:
        return False
    if max(lengths) > listing.width and any(any(row[listing.width :]) for row in rows):
        return False
    if not all(all(map(str.strip, map(itemgetter(end), rows))) for end in listing.ends):
        return False
    if not listing.amounts and is_total(rows[-1][listing.ends[0]]):
        return False
    return not _MARKUP_START.search("\n" + "\n".join(map(itemgetter(0), rows)))


def _is_aside(row: Row, is_last: bool) -> bool:
    filled = [cell for cell in row.cells if cell]
    remark = len(filled) == 1 and is_last and len(filled[0].split()) > 3
    return remark or (is_total(filled[0]) and len(filled) <= 2) or is_markup(row.cells)


def _checked(grid: Grid, row: Row, listing: Listing, needed: int) -> Row:
    if len(row.cells) < needed or row.width > listing.width:
        raise grid.refuse(row, f"this row has {row.width} cells, and the list has {listing.width}")
    if not all(map(row.at, listing.ends)):
        raise grid.refuse(row, "a row of a from-to list needs both a from and a to")
    return row
