"""Facilities fixed to locations: the rest is a smaller instance with a linear term."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qap_heuristics.instance import MAX_SIZE, Instance, Permutation

_MOST_REDUCED = 150


@dataclass(frozen=True, eq=False)
class Pinned:
    """`instance` is the free part, or None if nothing is free. Its costs lack a constant.

    That part is dense, so for a large sparse search it is the whole instance, with its `pins`.
    """

    instance: Instance | None
    fixed: Permutation
    facilities: Permutation
    locations: Permutation

    def expand(self, permutation: ArrayLike) -> Permutation:
        """The whole assignment, from one of the free part."""
        whole = self.fixed.copy()
        whole[self.facilities] = self.locations[np.asarray(permutation, dtype=np.int64)]
        return whole

    def restrict(self, permutation: Permutation) -> Permutation:
        """The free part of a whole assignment, once swaps have put the pinned facilities right."""
        p, holder = permutation.copy(), np.argsort(permutation)
        for facility in np.flatnonzero(self.fixed >= 0):
            here, there = p[facility], self.fixed[facility]
            other = holder[there]
            p[other], holder[here] = here, other
            p[facility], holder[there] = there, facility
        return np.searchsorted(self.locations, p[self.facilities])


def pin(
    instance: Instance,
    pins: Mapping[int, int],
    keeps_pins: Callable[[Instance], bool] = lambda whole: False,
) -> Pinned:
    """Fix each facility in `pins` to a location of its own, both counted from 0.

    keeps_pins: whether the search would take a large instance whole, and read its `pins`.
    """
    n = instance.n
    fixed = np.full(n, -1, np.int64)
    if not pins:
        return Pinned(instance, fixed, np.arange(n), np.arange(n))
    fixed[list(pins)] = list(pins.values())
    free, held = np.flatnonzero(fixed < 0), np.flatnonzero(fixed >= 0)
    taken = fixed[held]
    vacant = np.setdiff1d(np.arange(n), taken)
    if not free.size:
        return Pinned(None, fixed, free, vacant)
    if n > MAX_SIZE or free.size > _MOST_REDUCED:
        whole = instance.with_pins(fixed)
        # With pins, only searches that keep them are asked: so ask without them first.
        if n > MAX_SIZE or (keeps_pins(instance) and keeps_pins(whole)):
            return Pinned(whole, fixed, np.arange(n), np.arange(n))
    flow, distance = instance.flow, instance.distance
    linear = flow[np.ix_(free, held)] @ distance[np.ix_(vacant, taken)].T
    linear += flow[np.ix_(held, free)].T @ distance[np.ix_(taken, vacant)]
    if instance.linear is not None:
        linear += instance.linear[np.ix_(free, vacant)]
    rest = Instance(flow[np.ix_(free, free)], distance[np.ix_(vacant, vacant)], linear)
    return Pinned(rest, fixed, free, vacant)
