"""Which instances are worth a tree, judged without compiling anything."""

import math
from functools import lru_cache

import numpy as np

from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.matrices.relabelling import twin_leaders
from qap_heuristics.proving.model import placed_first

MOST_LOCATIONS = 1000

# Entries of the nodes' linear terms, which is also the work of bounding the root: 128 facilities.
_LARGEST_TREE = 2**21
_MOST_ARRANGEMENTS = math.factorial(25)


def has_tree(instance: Instance) -> bool:
    """Whether a path of nodes is small enough to hold, and one node quick enough for a budget."""
    n = instance.n
    return n <= MOST_LOCATIONS and placed_first(instance)[1] ** 2 * n <= _LARGEST_TREE


def may_be_provable(instance: Instance) -> bool:
    """False where there are so many different arrangements that a proof would be a fluke."""
    if not has_tree(instance):
        return False
    facility_kinds, location_kinds = kinds_of(instance)
    n, placed = instance.n, len(facility_kinds)
    by_facility = math.perm(n, placed) // _reorderings(facility_kinds)
    by_location = math.factorial(n) // _reorderings(location_kinds)
    return min(by_facility, by_location) <= _MOST_ARRANGEMENTS


@lru_cache(maxsize=2)
def kinds_of(instance: Instance) -> tuple[Permutation, Permutation]:
    """For each placed facility of the model, and each location, a number that its twins share."""
    facilities, placed = placed_first(instance)
    rows, linear = facilities[:placed], instance.linear
    return (
        twin_leaders(instance.flow[np.ix_(rows, rows)], None if linear is None else linear[rows]),
        twin_leaders(instance.distance, None if linear is None else linear.T),
    )


def _reorderings(kinds: Permutation) -> int:
    return math.prod(map(math.factorial, np.bincount(kinds).tolist()))
