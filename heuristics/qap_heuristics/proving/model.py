"""An instance as the bounds see it: floats, with what it takes to allow for their rounding.

A sum of products whose exact value is T, and whose negative terms add up to at least -N, has terms
of total size at most T + 2 N. Its rounding error is a few ulps of that. So a huge positive entry,
such as the penalty of a forbidden pair, weakens only the bounds that it is part of.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qap_heuristics.instance import Instance, Matrix, Permutation

EPSILON = 2.0**-52


@dataclass(frozen=True, eq=False)
class Model:
    """The same costs, with zeros on both diagonals, and symmetric if either matrix is.

    facilities: those of the instance, with the `placed` ones first. The rest are spare: they cost
        the same anywhere, and `constant` is their sum.
    flow, linear: a row for each placed facility.
    negative: N, for any pairing of flows with distances.
    slack: the most that rounding can add to a bound, as a share of the size of its terms.
    """

    facilities: Permutation
    placed: int
    flow: Matrix
    distance: Matrix
    linear: Matrix
    constant: float
    negative: float
    slack: float

    def lowered(self, bound: float, roundings: int = 0) -> float:
        """`bound`, less what the usual roundings and this many more can have added to it."""
        return bound - (self.slack + roundings * EPSILON) * (abs(bound) + 2 * self.negative)


def placed_first(instance: Instance) -> tuple[Permutation, int]:
    """The facilities, and how many come before the spare ones: at least one."""
    flow, linear = instance.flow, instance.linear
    matters = flow.any(axis=0) | flow.any(axis=1)
    if linear is not None:
        matters |= (linear != linear[:, :1]).any(axis=1)
    return np.argsort(~matters, kind="stable"), max(int(matters.sum()), 1)


@lru_cache(maxsize=2)
def model_of(instance: Instance) -> Model:
    facilities, placed = placed_first(instance)
    rows = facilities[:placed]
    given = instance.flow[np.ix_(rows, rows)]
    flow, distance = given.astype(np.float64), instance.distance.astype(np.float64)
    linear = np.outer(flow.diagonal(), distance.diagonal())
    negative, constant = -linear.min(axis=1, initial=0).sum(), 0.0
    if instance.linear is not None:
        fixed = instance.linear.astype(np.float64)
        linear += fixed[rows]
        negative -= fixed.min(axis=1, initial=0).sum()
        constant = math.fsum(fixed[facilities[placed:], 0])
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)
    negative -= flow[flow > 0].sum() * distance.min() + flow[flow < 0].sum() * distance.max()
    if np.array_equal(instance.distance, instance.distance.T):
        flow = (flow + flow.T) / 2
    elif np.array_equal(given, given.T):
        distance = (distance + distance.T) / 2
    # No term passes through more than 5 n + 16 roundings, each of at most half an epsilon.
    slack = 8 * (instance.n + 2) * EPSILON
    return Model(facilities, placed, flow, distance, linear, constant, float(negative), slack)


@lru_cache(maxsize=2)
def cost_step(instance: Instance) -> int:
    """A number that divides the difference of any two costs of whole numbers; 1 for floats."""
    if not instance.is_integer:
        return 1
    others = ~np.eye(instance.n, dtype=bool)
    flow, distance = (matrix.astype(object) for matrix in (instance.flow, instance.distance))
    own = np.outer(flow.diagonal(), distance.diagonal())
    own += 0 if instance.linear is None else instance.linear.astype(object)
    # Against a symmetric matrix, only the sum of the two directions counts.
    if np.array_equal(distance, distance.T):
        flow = flow + flow.T
    elif np.array_equal(flow, flow.T):
        distance = distance + distance.T
    flows, distances = (math.gcd(*(m[others] - m[others][:1])) for m in (flow, distance))
    return math.gcd(flows * distances, *(own - own[:, :1]).ravel()) or 1
