"""What a search returns."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from qap_heuristics.instance import Cost, Matrix, Permutation

MAX_TRACE_POINTS = 64
PROOF_TOLERANCE = 1e-9


class TracePoint(NamedTuple):
    """The search held `cost` after this much CPU time and this many iterations."""

    seconds: float
    iterations: int
    cost: Cost


@dataclass(frozen=True, eq=False)
class Solution:
    """The best permutation of a search: facility `i` goes to location `permutation[i]`.

    The costs of `trace` fall strictly and end at `cost`. It has at most `MAX_TRACE_POINTS` points.

    lower_bound: no permutation costs less, where a bound was worked out.
    proven_optimal: the bound is the cost.
    evaluations: how many solutions had their cost looked at, where the search counts them.
    trace_evaluations: that count at each point of `trace`.
    notes: what is doubtful about the result, or was assumed about the input, a sentence each.
    margins: when two matrices are matched by maximising, the least that the value would fall if
        each facility swapped with another. It is 0 where they are interchangeable.

    `solve` also fills these:

    upper_bound: the optimum lies between the two bounds. When minimising this one is the cost,
        and when maximising the lower one is.
    assignment: for input with labels, each facility's location by name.
    locations: each facility's location, counted from 0, or -1 for one that is left unmatched.
        They repeat under a capacity, where `permutation` only puts the facilities in their order.
    loads: under a capacity, how much of it each location has in use.
    breakdown: the parts that add up to `cost`, by name.
    contributions: the pairs of facilities that add most to it, each with what it adds.
    savings: with a start, what the best layout of at most so many moves saves, by that number.
    alternatives: the layouts to choose from, if several were asked for. This one is the first.
    """

    permutation: Permutation
    cost: Cost
    iterations: int = 0
    cpu_seconds: float = 0.0
    trace: tuple[TracePoint, ...] = field(default=(), repr=False)
    lower_bound: Cost | None = None
    proven_optimal: bool = False
    assignment: dict[Any, Any] | None = field(default=None, repr=False)
    upper_bound: Cost | None = None
    locations: Permutation | None = field(default=None, repr=False)
    breakdown: dict[str, Cost] | None = field(default=None, repr=False)
    alternatives: tuple["Solution", ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()
    margins: Matrix | None = field(default=None, repr=False)
    loads: Matrix | None = field(default=None, repr=False)
    savings: dict[int, Cost] | None = field(default=None, repr=False)
    evaluations: int | None = field(default=None, kw_only=True)
    trace_evaluations: tuple[int, ...] = field(default=(), repr=False, kw_only=True)
    contributions: tuple[tuple[Any, Any, Cost], ...] = field(default=(), repr=False, kw_only=True)


def with_bound(solution: Solution, bound: Cost | None) -> Solution:
    """A float cost within `PROOF_TOLERANCE` of its bound counts as proven."""
    if bound is None:
        return solution
    cost = solution.cost
    proven = bound >= cost - (PROOF_TOLERANCE * abs(cost) if isinstance(cost, float) else 0)
    return replace(solution, lower_bound=cost if proven else bound, proven_optimal=proven)
