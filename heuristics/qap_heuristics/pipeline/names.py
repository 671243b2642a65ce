"""What the owner of a problem calls its facilities and locations."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

_MOST_NAMED = 30


@dataclass(frozen=True)
class Names:
    """Of the facilities or of the locations. Without `labels`, they are numbers from 0."""

    role: str
    count: int
    labels: tuple[Hashable, ...] | None = None
    from_graph: bool = False

    def __post_init__(self) -> None:
        if self.labels is not None and len(self._places) < self.count:
            twice = next(one for k, one in enumerate(self.labels) if self._places[one] != k)
            raise ValueError(f"the {self.role} {twice!r} is named twice")

    def __getitem__(self, place: int) -> Any:
        return place if self.labels is None else self.labels[place]

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        return {label: place for place, label in enumerate(self.labels or ())}

    @cached_property
    def _by_text(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place in range(self.count):
            places.setdefault(" ".join(str(self[place]).casefold().split()), []).append(place)
        return places

    def find(self, name: Hashable) -> int | None:
        """The name itself, or else the only one that reads the same in any letter case."""
        if name in self._places:
            return self._places[name]
        alike = self._by_text.get(" ".join(str(name).casefold().split()), ())
        return alike[0] if len(alike) == 1 else None

    def places(self, names: Sequence[Hashable], where: str) -> list[int]:
        seen: dict[int, Hashable] = {}
        for name in names:
            if (place := self.find(name)) is None:
                close = get_close_matches(str(name), list(map(str, self.labels or ())), n=1)
                hint = f". Did you mean {close[0]!r}?" if close else ""
                raise ValueError(f"{where}: there is no {self.role} {name!r}{hint}")
            if place in seen:
                raise ValueError(f"{where}: the {self.role} {name!r} comes twice")
            seen[place] = name
        return list(seen)

    def listed(self, places: Sequence[int]) -> str:
        """As in `'a', 'b' and 'c'`, for a message."""
        return in_words([repr(self[place]) for place in places])


class Assignment(dict[Any, Any]):
    """Each facility's location. Given back to `solve`, its numbers are always read as names."""

    def copy(self) -> "Assignment":
        return Assignment(self)

    def __or__(self, other: Any) -> Any:
        return Assignment({**self, **other})


def in_words(items: Sequence[str]) -> str:
    more = [f"{len(items) - _MOST_NAMED:,} more"] * (len(items) > _MOST_NAMED)
    *some, last = [*items[:_MOST_NAMED], *more]
    return f"{', '.join(some)} and {last}" if some else last
