"""Facilities and locations by name or by position."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

from qap_heuristics.pipeline.names import Names


class Lookup:
    """Settles how whole numbers are read, and keeps a note of each that could mean two things."""

    def __init__(self, by: str | None) -> None:
        if by not in (None, "name", "position"):
            raise ValueError(f"by must be 'name' or 'position', not {by!r}")
        self.by, self.doubts = by, list[str]()

    def reading(
        self, names: Names, given: Sequence[Any], where: str, usual: str | None = None
    ) -> str:
        """`by`, or else `usual`, or else positions if all could be, except for a graph's nodes."""
        if self.by is not None:
            return self.by
        numbers = [int(one) for one in given if _is_position(one, names)]
        could_count = len(numbers) == len(given) and not names.from_graph
        reading = usual or ("position" if could_count else "name")
        doubtful = (k for k in numbers if names.labels and names.find(k) not in (None, k))
        if (one := next(doubtful, None)) is not None:
            self.doubts.append(
                f"{where}: the {names.role} {one} could be a name or a position. It is read as a "
                f"{reading}, which is the {names.role} named "
                f"{names[place_of(names, one, reading, where)]!r}. Settle it with by='name' or "
                "by='position'"
            )
        return reading


def place_of(names: Names, given: Any, reading: str, where: str) -> int:
    """Counted from 0. Only a whole number can be a position."""
    if not isinstance(given, Integral) or (reading == "name" and names.labels is not None):
        return names.places([given], where)[0]
    if not _is_position(given, names):
        raise ValueError(f"{where} {names.role} {given!r} is not one of 0 to {names.count - 1}")
    return int(given)


def _is_position(one: Any, names: Names) -> bool:
    return isinstance(one, Integral) and 0 <= int(one) < names.count
