"""Tables, paragraphs and times as plain text that fits 80 columns."""

import re
import textwrap
from collections.abc import Sequence

from rich.cells import cell_len, chop_cells

WIDTH = 80
_NARROWEST = 16


def text_table(header: Sequence[str], rows: Sequence[Sequence[str] | str]) -> str:
    """The first column is text, which wraps if it must; the others are set to the right.

    A row that is one string is a heading across the table.
    """
    cells = [header, *(row for row in rows if not isinstance(row, str))]
    first, *widths = (max(map(cell_len, column)) for column in zip(*cells, strict=True))
    first = min(first, max(WIDTH - sum(width + 2 for width in widths), _NARROWEST))
    lines = []
    for row in (header, "-" * (first + sum(width + 2 for width in widths)), *rows):
        if isinstance(row, str):
            lines += chop_cells(row, WIDTH) or [""]
            continue
        # A label that is too long has a line of its own, so that it is not cut in two.
        *above, last = [row[0]] if cell_len(row[0]) <= first else [*chop_cells(row[0], WIDTH), ""]
        figures = (cell.rjust(width + 2) for cell, width in zip(row[1:], widths, strict=True))
        lines += [*above, (last + " " * (first - cell_len(last)) + "".join(figures)).rstrip()]
    return "\n".join(lines)


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def duration(seconds: float) -> str:
    if seconds < 10:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(min(seconds, 1e15)), 60)
    hours, minutes = divmod(minutes, 60)
    if hours >= 48:
        return f"{hours // 24:,} d {hours % 24} h"
    return f"{hours} h {minutes} min" if hours else f"{minutes} min {rest} s".removeprefix("0 min ")


def first_line(error: str) -> str:
    line = error.strip().partition("\n")[0][:300]
    return "".join(character if character.isprintable() else " " for character in line)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts tai20a before tai100a."""
    parts = re.split(r"([0-9]{1,100})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
