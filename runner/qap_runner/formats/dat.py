"""QAPLIB's format: the size n, then the flow and distance matrices row by row."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from qap_heuristics.instance import MAX_SIZE, Cost, Instance, Matrix
from qap_heuristics.programs.qaplib_text import format_dat as format_dat
from qap_runner.errors import InputError
from qap_runner.formats.compression import plain_name
from qap_runner.formats.numbers import (
    BadNumber,
    Mark,
    choose_mark,
    is_number,
    parse_number,
    parse_row,
)
from qap_runner.formats.text import read_text
from qap_runner.text.places import spans

_COMMENT = re.compile(r"#|//|^\s*%")
_SIZE_LABEL = re.compile(r"^\s*(n|size|dimension)\s*[=:]\s*", re.IGNORECASE)
MAXIMIZE = "# sense: maximize"
_MAXIMIZE = re.compile(
    r"^[ \t]*#[ \t]*sense[ \t]*:[ \t]*maximi[sz]e\b", re.IGNORECASE | re.MULTILINE
)
Line = tuple[int, str]


@dataclass(frozen=True)
class DatFile:
    """An instance, and what its file says about its optimum. With `maximize`, that is a value."""

    instance: Instance
    best_known: Cost | None = None
    proven_optimal: bool = False
    lower_bound: Cost | None = None
    notes: tuple[str, ...] = ()
    maximize: bool = False


def read_dat(path: Path, mark: Mark | None = None) -> DatFile:
    return parse_dat(read_text(path), str(path), mark)


def parse_dat(text: str, source: str, mark: Mark | None = None) -> DatFile:
    lines = numbered_lines(text)
    dat = _parse(lines, source, mark)
    above = text.split("\n", lines[0][0] - 1)[:-1]
    worded = [k for k, line in enumerate(above, 1) if re.search(r"\d", _COMMENT.split(line)[0])]
    notes = (f"left out: {spans('line', worded)}", *dat.notes) if worded else dat.notes
    if not _MAXIMIZE.search("\n".join(above)):
        return replace(dat, notes=notes)
    return replace(dat, lower_bound=None, notes=notes, maximize=True)


def begins_with_size(text: str) -> bool:
    """Whether its first line of numbers could be `n` or `n OPT BKS`, and no row of a matrix."""
    lines = [list(_pieces(line)) for _, line in numbered_lines(text[: 2**16])[:2]]
    if len(lines) < 2 or not lines[0]:
        return False
    return len(lines[0]) == 1 or len(lines[1]) != len(lines[0]) <= 3


def _parse(lines: list[Line], source: str, mark: Mark | None) -> DatFile:
    if not lines:
        raise InputError(f"{source}: the file holds no numbers; it should begin with the size n")
    n = _size(lines[0], source)
    separator = _separator(lines, n)
    note = None
    rows: list[Matrix] = []
    try:
        if mark is None:
            marked = (line for _, line in lines if "." in line or "," in line)
            tokens = (token for line in marked for token in _split(line, separator))
            mark, note = choose_mark(tokens, separator)
        rows.extend(parse_row(_split(line, separator), mark) for _, line in lines)
    except BadNumber as error:
        number = next(k for k, line in lines if error.token in _split(line, separator))
        raise InputError(f"{source}:{number}: {error}") from None

    # Up to two more numbers on the line of n are a header. More than that start the matrices.
    in_header = len(rows[0]) if len(rows[0]) <= 3 and len(rows) > 1 else 1
    header, rows[0] = rows[0][1:in_header].tolist(), rows[0][in_header:]
    counts = {k: len(row) for (k, _), row in zip(lines, rows, strict=True) if len(row)}
    last = rows.pop().item() if _ends_with_cost(list(counts.values()), n) else None
    if last is None:
        _check_counts(counts, n, source)
    try:
        instance = Instance(*np.concatenate(rows).reshape(2, n, n))
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None

    notes: tuple[str, ...] = (note,) if note else ()
    if len(header) == 1:
        notes += (f"left out: the {header[0]} after n, whose meaning differs among collections",)
    if last is not None and len(header) == 2:
        notes += (f"left out: the number after the matrices, {last}",)
    if last is not None and not _could_cost(instance, last):
        raise InputError(
            f"{source}:{lines[-1][0]}: n = {n} needs {2 * n * n:,} numbers after it, but there are "
            f"{2 * n * n + 1:,}, and the last one, {last}, cannot be the optimum of these matrices"
        )
    if len(header) == 2:
        return _with_header(
            instance, header[0], header[1], notes, plain_name(source).lower().endswith(".qap")
        )
    if last is not None:
        notes += (f"the number after the matrices, {last}, is taken as the best known cost",)
    return DatFile(instance, last, notes=notes)


def numbered_lines(text: str) -> list[Line]:
    """The lines from the first that holds only numbers, without comments and empty rows."""
    lines: list[Line] = []
    for number, line in enumerate(text.split("\n"), 1):
        if "#" in line or "/" in line or "%" in line:
            line = _COMMENT.split(line, maxsplit=1)[0]
        if not line.strip(' \t\u00a0\u200b\f\v,;"'):
            continue
        if not lines:
            line = _SIZE_LABEL.sub("", line)
            if not all(is_number(match[0]) for match in _pieces(line)):
                continue
        lines.append((number, line))
    return lines


def _pieces(line: str) -> Iterator[re.Match[str]]:
    return re.finditer(r'[^\s,;"]+', line)


def _size(first: Line, source: str) -> int:
    token = next((match[0] for match in _pieces(first[1])), "")
    try:
        n = parse_number(token)
    except BadNumber:
        n = 0
    if not isinstance(n, int) or n < 1:
        raise InputError(
            f"{source}:{first[0]}: an instance begins with its size n, not {token[:40]!r}. "
            "If the file holds one matrix, give it as flow or distance"
        )
    if n > MAX_SIZE:
        raise InputError(f"{source}:{first[0]}: n is {n:,}; the limit is {MAX_SIZE:,}")
    return n


def _separator(lines: list[Line], n: int) -> str:
    """What stands between numbers. Blanks always do; the question is whether commas do."""
    if any(";" in line for _, line in lines):
        return ";"
    blank = "\t" if any("\t" in line for _, line in lines) else " "
    if not any("," in line for _, line in lines):
        return " "
    off = {
        separator: abs(sum(len(_split(line, separator)) for _, line in lines[1:]) - 2 * n * n)
        for separator in (blank, ",")
    }
    return blank if off[blank] < off[","] else ","


def _split(line: str, separator: str) -> list[str]:
    if separator == "," and '"' in line:
        return [piece for cell in next(csv.reader([line])) for piece in cell.split()]
    return line.replace(separator, " ").replace('"', " ").split()


def _ends_with_cost(counts: list[int], n: int) -> bool:
    """Whether one number stands alone after two matrices that are laid out alike."""
    if sum(counts) != 2 * n * n + 1 or counts[-1] != 1:
        return False
    half = (len(counts) - 1) // 2
    return counts[:half] == counts[half:-1]


def _check_counts(counts: dict[int, int], n: int, source: str) -> None:
    found, needed = sum(counts.values()), 2 * n * n
    # Where most lines are rows, the first that is not shows the place of the fault.
    odd = [number for number, count in counts.items() if count != n]
    by_rows = bool(odd) and sum(count == n for count in counts.values()) >= max(n, len(odd))
    shifted = by_rows and len(counts) == 2 * n and n > 2
    if found == needed and not shifted:
        return
    if by_rows:
        place = odd[0]
        cause = f"this row has {counts[place]:,} numbers, not {n}"
    elif found < needed:
        place, cause = max(counts, default=1), "the file ends early"
    else:
        ends = np.cumsum(list(counts.values()))
        place = list(counts)[int(np.searchsorted(ends, needed, side="right"))]
        cause = "there are numbers past the second matrix"
    hint = ". If the file holds one matrix, give it as flow or distance" * (found == n * n)
    raise InputError(
        f"{source}:{place}: {cause}: n = {n} needs two {n} x {n} matrices, {needed:,} numbers, "
        f"and the file has {found:,}{hint}"
    )


def _could_cost(instance: Instance, cost: Cost) -> bool:
    """Whether `cost` lies within the bounds of the rearrangement inequality."""
    diagonal = np.eye(instance.n, dtype=bool)
    low = high = 0.0
    for part in (diagonal, ~diagonal):
        flows = np.sort(instance.flow[part]).astype(float)
        distances = np.sort(instance.distance[part]).astype(float)
        low, high = low + flows @ distances[::-1], high + flows @ distances
    slack = 1e-9 * max(abs(low), abs(high))
    return bool(low - slack <= cost <= high + slack)


def _with_header(
    instance: Instance, first: Cost, best: Cost, notes: tuple[str, ...], is_qap: bool
) -> DatFile:
    """`n OPT BKS`: a negative OPT is minus a lower bound, and 0 stands for unknown.

    An optimum that is known by construction may lie below BKS. Only in a .qap file is that sure.
    """
    first, best = (int(x) if x == int(x) else x for x in (first, best))
    if first == best == 0:
        return DatFile(instance, notes=notes)
    if first < 0 and best == 0:
        return DatFile(instance, lower_bound=-first, notes=notes)
    proven = first == best or (first > 0 and best == 0) or (is_qap and 0 < first < best)
    best = first if proven else best
    if not _could_cost(instance, best) or not (proven or 0 <= -first <= best):
        note = f"the header's {first} and {best} cannot be the optimum and best known cost: ignored"
        return DatFile(instance, notes=(*notes, note))
    return DatFile(instance, best, proven, best if proven else (-first or None), notes)
