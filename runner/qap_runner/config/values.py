"""What a scalar in a config means.

The YAML reader leaves unquoted scalars as text, and the field decides. So `label: 010` is the text
"010", `trials: 010` is ten, and `no` is never false.
"""

import math
import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, WithJsonSchema

from qap_runner.formats.scalars import NUMBER, value_of
from qap_runner.text import formula

MAX_COUNT = 2**63 - 1

_FORMULA = r"(^|[^a-zA-Z])[nN]([^a-zA-Z]|$)|[*/^(]"
_UNITS = {
    **dict.fromkeys(("ms",), Decimal("0.001")),
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), Decimal(1)),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), Decimal(60)),
    **dict.fromkeys(("h", "hr", "hour", "hours"), Decimal(3600)),
    **dict.fromkeys(("d", "day", "days"), Decimal(86400)),
}


def shown(value: Any) -> str:
    """A value as a message quotes it."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list):
        return "a list"
    return "nothing" if value is None else f"{value!r:.60}"


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"expected text, got {shown(value)}")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in value):
        raise ValueError(f"{shown(value)} holds a line break or another control character")
    return str(value).strip()


def whole(value: Any, least: int = 1) -> int:
    written = str(value).strip()
    if re.fullmatch(r"[1-9][0-9]{0,2}([.,' ][0-9]{3})+", written):
        raise ValueError(f"{written!r} is ambiguous: group digits with underscores, as in 10_000")
    if re.fullmatch(NUMBER, written):
        number = Decimal(written)
        if number > MAX_COUNT:
            raise ValueError(f"{written:.60} is past the limit of {MAX_COUNT:.2g}")
        if number >= least and number == int(number):
            return int(number)
    raise ValueError(f"expected a whole number of at least {least}, got {shown(value)}")


def seconds(value: Any) -> float:
    written = str(value).strip().lower()
    if re.fullmatch(r"[0-9]+(:[0-9]+)+", written):
        raise ValueError(f"{written!r} is ambiguous: give units, as in 90s, 10m30s or 1h")
    if re.fullmatch(r"[0-9]+,[0-9]+ *[a-z]*", written):
        raise ValueError(f"{written!r} has a comma: write a decimal point and no grouping, as 0.5")
    part = rf"({NUMBER}) *([a-z]*) *"
    parts = re.findall(part, written) if len(written) < 100 else []
    units = [unit for _, unit in parts]
    # In `1h30` the 30 could be minutes or seconds.
    readable = parts and not re.sub(part, "", written) and (len(parts) == 1 or all(units))
    if readable and all(unit in _UNITS for unit in units):
        amounts = [Decimal(number) * _UNITS[unit] for number, unit in parts]
        if min(amounts) >= 0 and 0 < float(sum(amounts)) < math.inf:
            return float(sum(amounts))
    raise ValueError(f"expected a positive time such as 90, 90s, 20m or 1h, got {shown(value)}")


def _or_formula(number: Callable[[Any], Any]) -> BeforeValidator:
    """Text with the variable n or a sign of arithmetic in it is a formula, and stays text."""

    def limit(value: Any) -> Any:
        if not isinstance(value, str) or not re.search(_FORMULA, value):
            return number(value)
        formula.check(written := " ".join(value.split()))
        return written

    return BeforeValidator(limit)


def _workers(value: Any) -> int | Literal["physical"] | None:
    if value is None or word(value) == "auto":
        return None
    if word(value) == "physical":
        return "physical"
    try:
        return whole(value)
    except ValueError:
        raise ValueError(
            f"expected auto, physical or a whole number of at least 1, got {shown(value)}"
        ) from None


def word(value: Any) -> Any:
    """A keyword, whatever its case."""
    return str(value).strip().lower() if isinstance(value, str) else value


def _number_or_text(number: dict[str, Any], pattern: str) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [number, {"type": "string", "pattern": f"^({pattern})$"}]})


_POSITIVE = {"type": "integer", "minimum": 1}
_TIME = "[0-9.][0-9._a-zA-Z +-]*"

Text = Annotated[str, BeforeValidator(text), WithJsonSchema({"type": ["string", "number"]})]
Value = Annotated[Any, BeforeValidator(value_of)]
Count = Annotated[int, BeforeValidator(whole), _number_or_text(_POSITIVE, NUMBER)]
Seed = Annotated[
    int,
    BeforeValidator(lambda value: whole(value, least=0)),
    _number_or_text({"type": "integer", "minimum": 0}, NUMBER),
]
Seconds = Annotated[
    float,
    BeforeValidator(seconds),
    _number_or_text({"type": "number", "exclusiveMinimum": 0}, _TIME),
]
CountLimit = Annotated[
    int | str, _or_formula(whole), _number_or_text(_POSITIVE, f"{NUMBER}|.*({_FORMULA}).*")
]
TimeLimit = Annotated[
    float | str,
    _or_formula(seconds),
    _number_or_text({"type": "number", "exclusiveMinimum": 0}, f"{_TIME}|.*({_FORMULA}).*"),
]
Workers = Annotated[
    int | Literal["physical"] | None,
    BeforeValidator(_workers),
    WithJsonSchema({"anyOf": [_POSITIVE, {"const": "auto"}, {"const": "physical"}]}),
]
