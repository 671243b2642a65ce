"""Matrices between brackets, as NumPy, MATLAB and R print them or as code spells them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from qap_runner.errors import InputError
from qap_runner.formats.containers.nested import rows_part
from qap_runner.formats.containers.parts import Contents, Part
from qap_runner.formats.grids.grid import Exact
from qap_runner.text.places import spans

MAX_PRINTED = 2**26
_OPENING = re.compile(
    r"^[ \t]*(?:(?P<name>[^\n=:<\[{,;]{1,60}(?:\[\w*\]){0,2})[ \t]{0,9}(?:=|<-|:)[ \t]*)?"
    r"(?:[\w.]{1,30}\([ \t]*){0,3}"
    r"(?P<bracket>[\[{](?=[\s\[{|]{0,200}(?:[-+.\d]|np\.|True|False|nan|inf))"
    r"|(?<=[(])c\()",
    re.MULTILINE,
)
_TYPED = re.compile(r"\b(?:np|numpy)\.\w+\(([^()]*)\)")
_COMMENT = re.compile(r"(?:%|#|//).*")
_TRUTH = {"True": "1", "False": "0", "TRUE": "1", "FALSE": "0"}


@dataclass
class _Literal:
    name: str
    first: int
    last: int
    rows: list[list[str]]


def open_printed(text: str, source: str) -> Contents | None:
    """None unless `text` holds a matrix in brackets."""
    if len(text) > MAX_PRINTED or not re.search(r"[\[{]|c\(", text[: 2**16]):
        return None
    literals: list[_Literal] = []
    for literal in _literals(text, source):
        before = literals[-1] if literals else None
        # A loop prints a row at a time.
        if (
            before
            and len(literal.rows) == 1
            and not literal.name
            and literal.first == before.last + 1
            and len(before.rows) == before.last - before.first + 1
        ):
            before.rows += literal.rows
            before.last = literal.last
        else:
            literals.append(literal)
    matrices = [one for one in literals if len(one.rows) > 1 and max(map(len, one.rows)) > 1]
    if not matrices:
        return None
    lines = text.split("\n")
    inside = {k for one in matrices for k in range(one.first, one.last + 1)}
    others = {k: _COMMENT.sub("", line) for k, line in enumerate(lines, 1) if k not in inside}
    parts: list[Part] = []
    for number, one in enumerate(matrices, 1):
        _refuse_computing(one.name, others, source)
        title = others.get(one.first - 1, "").strip(" \t=:")
        name = one.name or (title if len(title) < 60 else "") or str(number)
        if any(part.name == name for part in parts):
            name = f"{name} {number}"
        parts.append(rows_part(name if len(matrices) > 1 or one.name else "", one.rows, source))
    unread = [k for k, line in others.items() if re.search(r"\d", line)]
    return Contents(parts, "matrix", (f"left out: {spans('line', unread)}",) if unread else ())


def _literals(text: str, source: str) -> Iterator[_Literal]:
    end, line, counted = 0, 1, 0
    while opening := _OPENING.search(text, end):
        start = opening.start("bracket")
        line, counted = line + text.count("\n", counted, start), start
        is_r = opening["bracket"] == "c("
        end = _closed(text, start, "()" if is_r else "[]{}")
        if not end:
            if "\n" in text[start : start + 10**5] and re.match(
                r"[\[{]\s*[\[{]|[^\n\]]*;", text[start : start + 999]
            ):
                raise InputError(f"{source}:{line}: this bracket is never closed")
            return
        body = text[start + 1 + is_r : end - 1]
        if is_r:
            close = _closed(text, text.rindex("(", 0, start), "()") or end
            rows, end = _r_rows(body, text[end:close], f"{source}:{line}"), close
        else:
            rows = _rows(body, f"{source}:{line}")
        after = _COMMENT.sub("", text[end : end + 200].partition("\n")[0])
        after = re.sub(r",\s*(dtype|shape)=(\([^)]*\)|[^,)]*)|,\s*(int|float)\b", "", after)
        if len(rows) > 1 and after.strip(" \t);,"):
            raise InputError(
                f"{source}:{line + body.count(chr(10))}: {after.strip(' );')[:40]!r} follows the "
                "matrix, and nothing is computed here: print or save the result"
            )
        name = re.sub(r"\[.*", "", opening["name"] or "").strip()
        yield _Literal(name, line, line + text.count("\n", start, end), rows)


def _closed(text: str, start: int, brackets: str) -> int:
    """The place after the bracket that closes the first, or 0."""
    depth = 0
    for match in re.compile(f"[{re.escape(brackets)}]").finditer(text, start):
        depth += 1 if match[0] in brackets[::2] else -1
        if not depth:
            return match.end()
    return 0


def _rows(body: str, place: str) -> list[list[str]]:
    body = _COMMENT.sub("", _TYPED.sub(r"\1", body))
    if "[" in body or "{" in body:
        inner = r"[\[{]([^\[\]{}]*)[\]}]"
        rows = re.findall(inner, body)
        between = re.sub(inner, "", body)
    else:
        rows, between = re.split(r"[;|\n]", re.sub(r"\.\.\.[ \t]*\n", " ", body)), ""
    if "..." in between or any("..." in row for row in rows):
        raise InputError(
            f"{place}: the matrix was printed with ... for its middle: save it with numpy.save"
        )
    if stray := between.strip(" \t\n,;"):
        raise InputError(f"{place}: between the rows of this matrix stands {stray[:20]!r}")
    return [cells for row in rows if (cells := _cells(row))]


def _cells(row: str) -> list[str]:
    words = (_TRUTH.get(word, word.strip("'\"")) for word in row.replace(",", " ").split())
    return [Exact(word) if "." in word else word for word in words]


def _r_rows(body: str, arguments: str, place: str) -> list[list[str]]:
    """`matrix(c(...), nrow = 3)`, or what `dput` writes. R fills column by column."""
    cells = _cells(re.sub(r"(?<=\d)L", "", _COMMENT.sub("", body)))
    dim = re.search(r"dim\s*=\s*c\((\d{1,9})L?,", arguments, re.IGNORECASE)
    height = dim or re.search(r"nrow\s*=\s*(\d{1,9})|^\s*,\s*(\d{1,9})", arguments)
    width = re.search(r"ncol\s*=\s*(\d{1,9})", arguments)
    if not (height or width or re.search(r"nrow|ncol", arguments)):
        return [cells]
    n = math.isqrt(len(cells))
    if height:
        n = int(height[height.lastindex or 1])
    elif width:
        n = len(cells) // max(int(width[1]), 1)
    if not 0 < n <= len(cells) or len(cells) % n:
        raise InputError(f"{place}: {len(cells):,} numbers do not fill {n:,} rows")
    step = len(cells) // n
    if re.search(r"byrow\s*=\s*T", arguments):
        return [cells[k * step : (k + 1) * step] for k in range(n)]
    return [cells[k::n] for k in range(n)]


def _refuse_computing(name: str, lines: dict[int, str], source: str) -> None:
    """A script often types a triangle, and then adds its transpose."""
    if not name.isidentifier():
        return
    changed = re.compile(rf"(^|;)\s*{re.escape(name)}\s*(\(.*\)|\[.*\])?\s*([-+*/]?=|<-)")
    for number, line in lines.items():
        if name in line and changed.search(line[:500]):
            raise InputError(
                f"{source}:{number}: this line changes {name}, and nothing is computed here: "
                "print or save the result"
            )
