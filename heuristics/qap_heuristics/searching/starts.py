"""A search from a given permutation, by any heuristic."""

from dataclasses import replace
from typing import Any

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import abilities_of
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.solution import Solution, TracePoint


def solve_from(
    heuristic: Any,
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    start: Permutation | None,
) -> Any:
    """Only the compiled searches can begin at `start`. Pass the result through `no_worse`."""
    if start is not None and abilities_of(heuristic).takes_start:
        return heuristic.solve(instance, budget, rng, start)
    return heuristic.solve(instance, budget, rng)


def no_worse(found: Solution, instance: Instance, start: Permutation | None) -> Solution:
    """`start` also wins a tie, so that nothing moves in vain."""
    if start is None or (cost := instance.cost(start)) > found.cost:
        return found
    trace = (TracePoint(0.0, 0, cost),)
    return replace(found, permutation=start.copy(), cost=cost, trace=trace, trace_evaluations=())
