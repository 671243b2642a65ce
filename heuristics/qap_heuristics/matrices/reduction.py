"""An instance without all that cannot change its optimum, so that `auto` sees what is left.

Constants, terms of one row or column, scale, sign, a skew part against a symmetric matrix, and
which matrix comes first are all ways of writing. What is left has zeros on both diagonals, and:

- first the sparser matrix, or the one with the more uneven entries, mostly positive, from 0 up;
- second either another graph, whose common value is 0, or distances, from 1 up.

Up to `MAX_SIZE` only the numbers decide, whatever their form. Past it no table is made.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms import MAX_SIZE
from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.matrices import additive_terms
from qap_heuristics.matrices.rewriting import Rewriting
from qap_heuristics.solution import Solution, with_bound

_SMALLEST = 4
# Costs past this leave no room in 64 bits for the sums that are made on the way.
_ROOM = 2**57
_HUGE = Fraction(1e300)


@dataclass(frozen=True, eq=False)
class Reduction:
    """Each cost of `original` is `scale` times that of `instance`, plus one constant.

    exchanged: the two matrices have changed places, so permutations are inverted.
    """

    original: Instance
    instance: Instance
    scale: Fraction = Fraction(1)
    exchanged: bool = False

    def turned(self, permutation: Permutation) -> Permutation:
        """From a permutation of either instance to that of the other."""
        return np.argsort(permutation) if self.exchanged else permutation

    def target(self, target: Cost, anchor: Permutation) -> Cost:
        """The cost of `instance` at which the original's is `target`. Any `anchor` will do."""
        if self.instance is self.original or not abs(target) < _HUGE:
            return target
        above = Fraction(target) - Fraction(self.original.cost(self.turned(anchor)))
        cost = self.instance.cost(anchor)
        exact = Fraction(cost) + above / self.scale
        if not self.original.is_integer:
            exact += Fraction(additive_terms.ROUNDING * abs(cost))
        exact = min(max(exact, -_HUGE), _HUGE)
        return math.floor(exact) if self.instance.is_integer else float(exact)

    def restored(self, found: Solution) -> Solution:
        """A solution of `instance` as one of the original, with its cost worked out anew."""
        if self.instance is self.original:
            return found
        permutation = self.turned(found.permutation)
        cost = self.original.cost(permutation)
        top, bottom = self.scale.as_integer_ratio()

        def original(other: Cost) -> Cost:
            if self.original.is_integer:
                return cost + int(other - found.cost) * top // bottom
            return cost + (other - found.cost) * (top / bottom)

        # Floats that differed may no longer. The later point is kept.
        points = {
            point.cost: point for point in (p._replace(cost=original(p.cost)) for p in found.trace)
        }
        bound = None if found.lower_bound is None else original(found.lower_bound)
        trace = tuple(points.values())
        return with_bound(replace(found, permutation=permutation, cost=cost, trace=trace), bound)


@lru_cache(maxsize=2)
def reduced(instance: Instance) -> Reduction:
    """The instance itself where it is tiny, or its numbers are near the ends of their range."""
    if instance.n < _SMALLEST or not _has_room(instance):
        return Reduction(instance, instance)
    problem = Rewriting(instance)
    if not problem.take_out_diagonals():
        return Reduction(instance, instance)
    problem.take_out_terms_and_skew()
    exchanged = problem.rank(1) > problem.rank(0)
    if exchanged:
        problem.exchange()
    problem.take_out_units()
    if exchanged and (instance.pins is not None or instance.types is not None):
        problem.exchange()
        exchanged = False
    inner = instance.with_matrices(problem.sides[0], problem.sides[1], problem.linear)
    if not _has_room(inner, 16 * _ROOM):
        return Reduction(instance, instance)
    return Reduction(instance, inner, problem.scale, exchanged)


def _has_room(instance: Instance, room: int = _ROOM) -> bool:
    n, linear = instance.n, instance.linear_form
    terms = n * n if n <= MAX_SIZE else min(f.nnz for f in instance.forms if forms.is_sparse(f))
    flow, distance = map(forms.largest, instance.forms)
    reach = terms * flow * distance + (0 if linear is None else n * forms.largest(linear))
    if instance.is_integer:
        return max(reach, flow, distance) < room
    return max(reach, flow, distance) < 1e280 and flow * distance > 1e-280
