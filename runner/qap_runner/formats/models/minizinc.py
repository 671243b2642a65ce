"""MiniZinc's data: `F = [| 0, 1 | 1, 0 |];`, also with names, and `array2d(1..n, 1..n, [...])`."""

import math
import re
from dataclasses import replace
from functools import partial

from qap_runner.formats.containers.nested import rows_part
from qap_runner.formats.containers.parts import Array, Contents, Part, TextFile
from qap_runner.formats.containers.records import as_grid
from qap_runner.formats.grids.grid import Exact, Grid
from qap_runner.formats.hints import Hints
from qap_runner.formats.refusals import Malformed, Unsupported

MAX_MINIZINC = 2**26
_START = re.compile(r"=\s{0,200}(\[\||array2d\s*\()")
_COMMENT = re.compile(r"%.*|/\*(?s:.*?)(?:\*/|\Z)")
_NAME = re.compile(r"(\w{1,80})\s{0,80}$")
_RANGE = re.compile(r"(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})")
_TRUTH = {"true": "1", "false": "0"}


def open_minizinc(file: TextFile) -> Contents | None:
    if not (
        file.is_named or _START.search(file.head) or (file.suffix == ".dzn" and "=" in file.head)
    ):
        return None
    source = file.source
    if len(file.text) > MAX_MINIZINC:
        raise Unsupported(f"{source}: MiniZinc is read up to {MAX_MINIZINC:,} characters: use CSV")
    values: dict[str, str] = {}
    for statement in _COMMENT.sub("", file.text).split(";"):
        left, _, value = statement.partition("=")
        if (found := _NAME.search(left[-200:])) and value.strip() and "constraint" not in left:
            if found[1] in values:
                raise Malformed(source, 0, f"{found[1]} is given twice")
            values[found[1]] = value.strip()
    tables = [name for name, value in values.items() if value.startswith(("[|", "array2d"))]
    # Models without a table keep their matrices as lists of n * n numbers.
    sizes = {value.count(",") + 1 for value in values.values() if value.startswith("[")}
    squares = {int(v) ** 2 for v in values.values() if re.fullmatch("[0-9]{1,5}", v)} & sizes
    parts = []
    for name, value in values.items():
        is_flat = not tables and value.startswith("[") and value.count(",") + 1 in squares - {1}
        load = partial(_table, name, values, source)
        is_size = name.lower() == "n" or value.startswith("{")
        has_numbers = re.search(r"\d", value) is not None and not is_size
        parts.append(Part(name, load, name in tables or is_flat, has_numbers))
    return Contents(parts, "parameter")


def _cells(text: str) -> list[str]:
    words = (_TRUTH.get(word, word) for word in text.replace(",", " ").split())
    return [Exact(word) if "." in word else word for word in words]


def _members(index: str, values: dict[str, str]) -> list[str] | int | None:
    """The names of an enumeration, the length of a range, or None if only the model knows."""
    index = values.get(index.strip(), index).strip()
    if index.startswith("{"):
        return [word.strip("'") for word in _cells(index.strip("{}"))]
    bounds = _RANGE.fullmatch(re.sub(r"[A-Za-z]\w*", lambda m: values.get(m[0], m[0])[:20], index))
    return int(bounds[2]) - int(bounds[1]) + 1 if bounds else None


def _table(name: str, values: dict[str, str], source: str) -> Grid | Array:
    place, value = f"{source}:{name}", values[name]
    before, _, rest = value.partition("[")
    body, closed, after = rest.rpartition("]")
    if not closed or after.strip() != ")" * ("(" in before) or "[" in body:
        raise Malformed(place, 0, "expected [| ... |] or array2d(ROWS, COLUMNS, [...]), then ;")
    indices = re.findall(r"\{[^{}]*\}|[^,{}]+", before.partition("(")[2].strip())
    sides = [_members(index, values) for index in indices if index.strip()]
    height, width = (len(s) if isinstance(s, list) else s for s in [*sides, None, None][:2])
    if "|" in body:
        rows = [cells for row in body.split("|") if (cells := _cells(row.replace(":", ": ")))]
    else:
        cells = _cells(body)
        step = width or (len(cells) // height if height else math.isqrt(len(cells)))
        if step < 1 or len(cells) != step * (height or (len(cells) // step if width else step)):
            raise Malformed(place, 0, f"its {len(cells):,} numbers do not fill the array")
        rows = [cells[k : k + step] for k in range(0, len(cells), step)]
    if not rows:
        raise Malformed(place, 0, "the array is empty")
    heading, row_names = rows[0][-1].endswith(":"), rows[-1][0].endswith(":")
    rows = [[c.removesuffix(":") if c.endswith(":") else c for c in row] for row in rows]
    if len(sides) == 2 and isinstance(sides[0], list) and isinstance(sides[1], list):
        rows = [sides[1], *([a, *row] for a, row in zip(sides[0], rows, strict=False))]
        heading = row_names = True
    if not (heading or row_names):
        return rows_part(name, rows, source).load()
    rows[0][:0] = [""] * (heading and row_names)
    hints = Hints(heading=heading, row_names=row_names)
    return replace(as_grid(None, rows, place, True, "row"), hints=hints)
