"""Text with commas, semicolons, tabs or blanks between its cells, as a grid."""

import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice

from qap_heuristics.instance import MAX_FLOWS, MAX_SIZE
from qap_runner.errors import InputError
from qap_runner.formats.grids.grid import Chunk, Grid, Row, limited, trimmed
from qap_runner.formats.numbers import is_number
from qap_runner.formats.text import lines_of

HELD_ROWS = 2 * MAX_SIZE + 200
"""Enough for two matrices and their titles. What follows can only be more of a list."""
_CHUNK_ROWS = 4096
_SAMPLE_LINES = 40
_COMMENT = re.compile(r"#\s|//|```")
_RULE = re.compile(r"(:?[-=]{3,}:?\s*)?")


def delimited(text: str, source: str, separator: str = "") -> Grid:
    """Without a `separator`, the one that the file declares or that its numbers show."""
    if declared := re.match(r'"?sep=([^"\n])"?[^\w\n]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    separator = separator or _separator(text)
    comments: list[Row] = []
    rows, room = [], HELD_ROWS
    with _quotes_checked(source):
        for row in limited(_rows(text, separator, comments), source):
            rows.append(row)
            if not (room := room - any(row.cells)):
                break
    tail = None if room else partial(_tail, text, source, separator, rows[-1].line)
    return Grid(source, rows, separator, comments=comments, tail=tail)


def is_markup(cells: list[str]) -> bool:
    """A comment, a code fence or a ruled line. A lone # may head a column of names."""
    if _COMMENT.match(cells[0]) or cells == ["#"]:
        return True
    return any(cells) and all(map(_RULE.fullmatch, cells))


@contextmanager
def _quotes_checked(source: str) -> Iterator[None]:
    try:
        yield
    except csv.Error as error:
        raise InputError(f"{source}: a quote is not closed, or this is no table: {error}") from None


def _lines(text: str, separator: str) -> Iterator[str]:
    if separator != " ":
        return lines_of(text)
    return map(str.strip, lines_of(text.replace("\t", " ")))


def _rows(text: str, separator: str, comments: list[Row]) -> Iterator[Row]:
    reader = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        row = Row(reader.line_num, list(map(trimmed, cells)))
        if cells and is_markup(cells):
            if len(comments) < HELD_ROWS:
                comments.append(row)
            row = Row(row.line, [])
        yield row


def _tail(text: str, source: str, separator: str, last: int) -> Iterator[Chunk]:
    if (count := text.count("\n") - text.count("\n\n")) > MAX_FLOWS + 100:
        raise InputError(f"{source}: it has {count:,} lines; the limit is {MAX_FLOWS:,} flows")
    lines = islice(_lines(text, separator), last, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    with _quotes_checked(source):
        while cells := list(islice(reader, _CHUNK_ROWS)):
            end = last + reader.line_num + 1
            yield range(end - len(cells), end), cells


def _separator(text: str) -> str:
    """Tabs and semicolons win where most lines have them. Commas may be decimal marks."""
    head = text[: 2**20].split("\n")
    lines = list(islice((line for line in head if re.search(r"\d", line)), _SAMPLE_LINES))
    if len(lines) < 2:  # letters for numbers, or a list without amounts
        lines = list(islice(filter(str.strip, head), _SAMPLE_LINES))
    unquoted = [re.sub(r'"[^"]*"', "q", line) for line in lines]
    counts = {mark: sum(mark in line.strip(" ") for line in unquoted) for mark in ";\t|"}
    best = max(counts, key=lambda mark: counts[mark])

    def numbers(separator: str) -> int:
        try:
            rows = list(_rows("\n".join(line[:2000] for line in lines), separator, []))
        except csv.Error:
            return 0
        return sum(is_number(cell) - (cell == ",") for row in rows for cell in row.cells)

    blanks, commas = numbers(" "), numbers(",")
    usual = 2 * counts[best] >= max(len(lines), 1)
    if usual and (best != "\t" or numbers(best) or not (blanks or commas)):
        return best
    # As in `apart,Guest 1,Guest 2`, whose names end in numbers.
    if len(lines) > 1 and all(
        re.search(r"[^\s,],[^\W\d]|[^\W\d],[^\s,]", line) for line in unquoted
    ):
        return ","
    has_commas = commas or 2 * sum("," in line for line in unquoted) > len(lines)
    return " " if blanks > commas or not has_commas else ","
