"""A generalized QAP with side constraints, in dense tables, to be minimised."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_CONSTRAINED_SIZE = 2000
"""The most facilities, and the most locations."""

LOAD_TOLERANCE = 1e-12
"""A load may pass its capacity by this share, so that sizes 0.1 and 0.2 fit into 0.3."""

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Locations = NDArray[np.int64]


class PairRule(NamedTuple):
    """Facility `a` at location `x` and `b` at `y` is permitted only where `allowed[x, y]`."""

    a: int
    b: int
    allowed: Mask


class Count(NamedTuple):
    """`marks[i, location of i]`, summed over the facilities, must be from `least` to `most`."""

    marks: NDArray[np.bool_ | np.int64]
    least: int
    most: int


class Broken(NamedTuple):
    """What a layout breaks: facilities where they may not be, overfull locations, and the
    positions of its problem's pair rules and counts. It is false if there is nothing."""

    facilities: tuple[int, ...]
    locations: tuple[int, ...]
    pair_rules: tuple[int, ...]
    counts: tuple[int, ...]

    def __bool__(self) -> bool:
        return any(self)


@dataclass(frozen=True, eq=False)
class ConstrainedProblem:
    """Give each of m facilities one of k locations, which several may share.

    terms: pairs of an m x m flow and a k x k distance, whose quadratic costs add up.
    linear, allowed: m x k. What a facility costs at a location, and whether it may be there.
    sizes, capacities: the sizes at a location may add up to its capacity. Neither is negative.
    """

    terms: tuple[tuple[Floats, Floats], ...]
    linear: Floats
    allowed: Mask
    sizes: Floats
    capacities: Floats
    pair_rules: tuple[PairRule, ...] = ()
    counts: tuple[Count, ...] = ()

    def __post_init__(self) -> None:
        terms = tuple((np.asarray(f, float), np.asarray(d, float)) for f, d in self.terms)
        object.__setattr__(self, "terms", terms)
        for name in ("linear", "sizes", "capacities"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), float))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sizes), len(self.capacities)

    @cached_property
    def limits(self) -> Floats:
        """The greatest load that counts as within each capacity."""
        return self.capacities * (1 + LOAD_TOLERANCE)

    @cached_property
    def own_costs(self) -> Floats:
        """The linear term, with each facility's flow to itself."""
        return self.linear + sum(np.outer(f.diagonal(), d.diagonal()) for f, d in self.terms)

    @cached_property
    def pair_terms(self) -> tuple[Floats, Floats]:
        """Stacked flows and distances: all between `i` at `x` and `j` at `y`, both ways, costs
        the sum over `t` of `flows[t, i, j] * distances[t, x, y]`. The flows' diagonals are 0."""
        m, k = self.shape
        pairs = []
        for flow, distance in self.terms:
            flow = flow * ~np.eye(m, dtype=bool)
            if np.array_equal(distance, distance.T):
                pairs.append((flow + flow.T, distance))
            elif np.array_equal(flow, flow.T):
                pairs.append((flow, distance + distance.T))
            else:
                pairs += [(flow, distance), (flow.T, distance.T)]
        flows, distances = zip(*pairs or [(np.zeros((m, m)), np.zeros((k, k)))], strict=True)
        return np.array(flows), np.array(distances)

    def cost(self, locations: Locations) -> float:
        total = self.linear[np.arange(len(locations)), locations].sum()
        for flow, distance in self.terms:
            total += (flow * distance.take(locations, 0).take(locations, 1)).sum()
        return float(total)

    def broken(self, locations: Locations) -> Broken:
        placed = np.arange(len(locations)), locations
        loads = np.bincount(locations, self.sizes, len(self.capacities))
        kept = (
            self.allowed[placed],
            loads <= self.limits,
            [allowed[locations[a], locations[b]] for a, b, allowed in self.pair_rules],
            [least <= marks[placed].sum() <= most for marks, least, most in self.counts],
        )
        return Broken(*(tuple(np.flatnonzero(np.logical_not(one)).tolist()) for one in kept))
