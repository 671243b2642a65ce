"""What a user says about files that do not say it themselves."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from qap_runner.errors import InputError, near_match
from qap_runner.formats.numbers import Mark

_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}
_KEYS = ("format", "heading", "row_names", "directed")
_SPELLINGS = {"header": "heading", "row-names": "row_names", "rownames": "row_names"}
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False}
_LAST = re.compile(r"(?:^|[:!,])\s*([A-Za-z_-]{1,20})\s*=\s*([\w.-]{0,30})\s*$")


@dataclass(frozen=True)
class Dialect:
    """What a user may say about all the files of a problem.

    weights: the numbers for the letters of a relationship chart.
    maximize: distances are then rewards, and one that is not given is 0.
    """

    mark: Mark | None = None
    encoding: str | None = None
    case_sensitive: bool = False
    weights: Mapping[str, int | float] = field(default_factory=dict)
    maximize: bool = False

    @classmethod
    def named(cls, decimal: str | None, encoding: str | None) -> "Dialect":
        if decimal is not None and decimal.lower() not in _MARKS:
            raise InputError(f"decimal must be point or comma, not {decimal!r}")
        try:
            codecs.lookup(encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {encoding!r}; one is 'cp1250'") from None
        return cls(_MARKS[decimal.lower()] if decimal else None, encoding)


@dataclass(frozen=True)
class Hints:
    """What follows one file's name, as in `games.csv:heading=yes,directed=no`.

    None, or "" for `format`, leaves the matter to the file.

    cells, columns: the range and the columns that were chosen, as written. Advice repeats them.
    """

    format: str = ""
    heading: bool | None = None
    row_names: bool | None = None
    directed: bool | None = None
    cells: str = ""
    columns: str = ""

    def __or__(self, other: "Hints") -> "Hints":
        """With all that `other` says in its place."""
        return replace(self, **{k: v for k, v in vars(other).items() if v not in (None, "")})

    def extended(self, choice: str) -> str:
        """All that a user has to write to add `choice`, which is a hint, a range or columns."""
        said = {key: getattr(self, key) for key in _KEYS if f"{key}=" not in choice}
        words = {True: "yes", False: "no"}
        hints = [f"{k}={words.get(v, v)}" for k, v in said.items() if v not in (None, "")]
        is_range = re.fullmatch(r"[A-Z]+\d*:[A-Z]+\d*", choice)
        columns = self.columns if is_range or "=" in choice else ""
        rest = ",".join(filter(None, [columns, "" if is_range else choice, *hints]))
        return "!".join(filter(None, [choice if is_range else self.cells, rest]))


def split_hints(choice: str, source: str) -> tuple[str, Hints]:
    """The hints at the end of `choice`, and what stands before them."""
    hints = Hints()
    while found := _LAST.search(choice):
        key, value = _SPELLINGS.get(found[1].lower(), found[1].lower()), found[2].lower()
        if key not in _KEYS:
            if hint := near_match(key, _KEYS):
                raise InputError(f"{source}: {found[1]!r} cannot be said of a file.{hint}")
            break  # a sheet may be called n=12
        if key != "format" and value not in _ANSWERS:
            raise InputError(f"{source}: {key} must be yes or no, not {found[2]!r}")
        said = value if key == "format" else _ANSWERS[value]
        hints, choice = replace(hints, **{key: said}), choice[: found.start()]  # type: ignore[arg-type]
    return choice.strip(), hints
