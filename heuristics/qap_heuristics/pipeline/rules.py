"""Hard rules on where one facility stands, or on how two stand to each other."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.forms import Matrix
from qap_heuristics.pipeline.names import Names

PAIR_KINDS, PLACE_KINDS = ("together", "apart", "within", "beyond"), ("in", "not_in")

# So that 0.1 + 0.2 is within 0.3.
_TOLERANCE = 1e-12


@dataclass(frozen=True)
class PairRule:
    """Facilities `a` and `b` share a location or do not, or are within or beyond `value`."""

    kind: str
    a: int
    b: int
    value: int | float = 0

    def permits(self, same: Any, there: Matrix, back: Matrix) -> NDArray[np.bool_]:
        """For pairs of locations: whether they are one, and their distances both ways."""
        slack = _TOLERANCE * abs(self.value) if there.dtype.kind == "f" else 0
        if self.kind == "within":
            return np.asarray(np.maximum(there, back) <= self.value + slack)
        if self.kind == "beyond":
            return np.asarray(np.minimum(there, back) >= self.value - slack)
        return np.asarray(same == (self.kind == "together"))

    def text(self, facilities: Names) -> str:
        words = {
            "together": "together with",
            "apart": "apart from",
            "within": f"within {self.value:.10g} of",
            "beyond": f"at least {self.value:.10g} from",
        }
        return f"{facilities[self.a]!r} {words[self.kind]} {facilities[self.b]!r}"


@dataclass(frozen=True)
class PlaceRule:
    """Facility `a` is in one of `places`, or in none. `zone` is what the owner calls them."""

    kind: str
    a: int
    places: frozenset[int]
    zone: str

    def permits(self, count: int) -> NDArray[np.bool_]:
        """For each of `count` locations."""
        inside = np.zeros(count, bool)
        inside[list(self.places)] = True
        return inside if self.kind == "in" else ~inside

    def text(self, facilities: Names) -> str:
        return f"{facilities[self.a]!r} {self.kind.replace('_', ' ')} {self.zone}"


Rule = PairRule | PlaceRule
