"""Numbers as people write them: 1e3, 1,5 and 1 234.5. One decimal mark holds for a whole file."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

import numpy as np

from qap_heuristics.instance import Cost, Matrix

Mark = str  # "." or ","

_SPELLING = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
    | {"\uff0e": ".", "\uff0c": ",", "\uff0d": "-"}
)
_PLAIN = re.compile(r"[0-9eE.+\- ]*")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:{grouped})(?:[{mark}]\d*)?|(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d{1,4})?)"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class BadNumber(ValueError):
    """`token` cannot be read. The caller knows where it stands."""

    def __init__(self, token: str, reason: str) -> None:
        super().__init__(f"{token[:40]!r} {reason}")
        self.token = token


def is_number(token: str) -> bool:
    """Whether `token` is a number with either decimal mark."""
    return token.isdecimal() or _fits(token, ".") or _fits(token, ",")


def is_zero(token: str) -> bool:
    return re.fullmatch(r"[+-]?(0+[.,]?0*|[.,]0+)([eE][+-]?\d+)?", token) is not None


def parse_number(token: str, mark: Mark = ".") -> Cost:
    """An exact int if `token` is a whole number, else a float."""
    if not _fits(token, mark):
        if token.lower().lstrip("+-") in ("nan", "inf", "infinity"):
            raise BadNumber(token, "is not a finite number")
        if is_number(token):
            raise BadNumber(token, f"does not go with the decimal mark {mark!r} of this file")
        raise BadNumber(token, "is not a number")
    value = Decimal(token.translate(_SPELLING).translate(_TO_PLAIN[mark]))
    if abs(value) < 2**63:
        return int(value) if value == int(value) else float(value)
    raise BadNumber(token, "is past 64 bits: scale the matrix down")


def parse_row(tokens: Sequence[str], mark: Mark) -> Matrix:
    """int64 if all of `tokens` are whole numbers, else float64."""
    joined = " ".join(tokens)
    if _PLAIN.fullmatch(joined) and (mark == "." or "." not in joined):
        try:
            values = np.array(tokens, dtype=np.float64)
        except ValueError:
            pass
        else:
            if np.abs(values).max(initial=0) < 2**53:  # past that a float drops digits
                return values.astype(np.int64) if (values == np.rint(values)).all() else values
    return np.array([parse_number(token, mark) for token in tokens])


def choose_mark(tokens: Iterable[str], separator: str) -> tuple[Mark, str | None]:
    """The decimal mark of the numbers among `tokens`, and a note if that took a convention.

    Only numbers like 1,234 and 1.234 fit both marks. If there are no others, the separator of
    the cells decides, and BadNumber is raised where it cannot.
    """
    doubtful = None
    for token in tokens:
        if "." in token or "," in token:
            point, comma = _fits(token, "."), _fits(token, ",")
            if point != comma:
                return ("." if point else ","), None
            if point:
                doubtful = doubtful or token
    if doubtful is None or ("." in doubtful and separator in ", "):
        return ".", None
    if "," in doubtful and separator in ",;":
        mark = "." if separator == "," else ","
        return mark, f"numbers like {doubtful} are read as {parse_number(doubtful, mark)}"
    raise BadNumber(
        doubtful,
        f"could be {parse_number(doubtful, '.')} or {parse_number(doubtful, ',')}: give the "
        "decimal mark with --decimal point or --decimal comma (`decimal:` in a config)",
    )


def same_cost(a: Cost, b: Cost) -> bool:
    """Equal: exactly for integers, and up to the order of summing for floats."""
    if isinstance(a, int) and isinstance(b, int):
        return a == b
    return math.isclose(a, b, rel_tol=1e-9)


def _fits(token: str, mark: Mark) -> bool:
    return _PATTERNS[mark].fullmatch(token.translate(_SPELLING)) is not None


def reaches(cost: Cost, reference: Cost) -> bool:
    return cost <= reference or same_cost(cost, reference)
