"""A CSV file of published gaps: a row for each instance, a column for each method."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from qap_runner.errors import InputError, near_match
from qap_runner.formats.numbers import BadNumber, choose_mark, parse_number
from qap_runner.formats.text import read_text
from qap_runner.text.places import listed

_MAX_BYTES = 2**24
_MOST_NAMED = 8
_NO_FIGURE = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "nan"}


def instance_key(name: str) -> str:
    """Papers write Tai20a where QAPLIB has tai20a.dat."""
    return name.strip().lower().removesuffix(".dat")


def read_published(path: Path) -> dict[str, dict[str, float]]:
    """Gaps in percent, by column and instance. A cell without a figure is left out."""
    text = read_text(path, _MAX_BYTES)
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    rows = list(_rows(path, text, separator))
    titles = _titles(path, rows)
    cells = list(_figures(path, rows[1:], titles))
    try:
        # No gap is written with grouped thousands, so 1,012 and 1.012 are both about one.
        tokens = [token for *_, token in cells]
        mark, _ = choose_mark(tokens, ";" if any("," in token for token in tokens) else ",")
    except BadNumber as error:
        raise InputError(f"{path}: {error}") from None
    gaps: dict[str, dict[str, float]] = {title: {} for title in titles}
    for line, instance, title, token in cells:
        try:
            gaps[title][instance] = float(parse_number(token, mark))
        except BadNumber as error:
            raise InputError(f"{path}:{line}: column {title!r}: {error}") from None
    return gaps


def unmatched_rows(gaps: Mapping[str, Mapping[str, float]], instances: Sequence[str]) -> str:
    """A note on the rows that name none of `instances`, or nothing."""
    known = {instance_key(name): name for name in instances}
    rows = dict.fromkeys(name for column in gaps.values() for name in column)
    if not (unknown := [name for name in rows if instance_key(name) not in known]):
        return ""
    free = [known[key] for key in known.keys() - map(instance_key, rows)]
    hint = next(filter(None, (near_match(name, free) for name in unknown[:_MOST_NAMED])), "")
    more = [f"{len(unknown) - _MOST_NAMED:,} more"] * (len(unknown) > _MOST_NAMED)
    names = listed([*map(repr, unknown[:_MOST_NAMED]), *more])
    return f"left out, since the experiment has no such instance: {names}.{hint}"


def _rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [" ".join(cell.split()) for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: {error}") from None


def _titles(path: Path, rows: list[tuple[int, list[str]]]) -> list[str]:
    shape = "expected a heading such as 'instance,method_a,method_b', then a row for each instance"
    if len(rows) < 2:
        raise InputError(f"{path}: {shape}")
    line, (first, *titles) = rows[0]
    while titles and not titles[-1]:
        titles.pop()
    if not titles or first.lower() not in ("instance", "instances", "name", "problem", ""):
        raise InputError(f"{path}:{line}: {shape}")
    for place, title in enumerate(titles):
        if not title or title in titles[:place]:
            raise InputError(f"{path}:{line}: column {place + 2} needs a heading of its own")
    return titles


def _figures(
    path: Path, rows: list[tuple[int, list[str]]], titles: list[str]
) -> Iterator[tuple[int, str, str, str]]:
    """The line, instance, column and text of each cell that is not blank."""
    lines: dict[str, int] = {}
    for line, (instance, *cells) in rows:
        if not instance:
            raise InputError(f"{path}:{line}: the row names no instance")
        if (first := lines.setdefault(instance_key(instance), line)) != line:
            raise InputError(f"{path}:{line}: {instance} is already on line {first}")
        if len(cells) < len(titles) or any(cells[len(titles) :]):
            raise InputError(
                f"{path}:{line}: {len(cells) + 1} cells, where the heading has {len(titles) + 1}"
            )
        for title, cell in zip(titles, cells, strict=False):
            if cell.lower() not in _NO_FIGURE:
                yield line, instance, title, cell.removesuffix("%").strip()
