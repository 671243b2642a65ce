"""Facilities that must share a location become one, so that a search can move them together."""

import numpy as np

from qap_heuristics.constrained.problem import (
    ConstrainedProblem,
    Count,
    Floats,
    Locations,
    PairRule,
)


def contracted(problem: ConstrainedProblem) -> tuple[ConstrainedProblem, Locations]:
    """A problem with the same feasible layouts and costs, and each facility's group in it.

    No rule of the result ties a facility to itself.
    """
    groups = np.arange(problem.shape[0])
    for a, b, allowed in problem.pair_rules:
        if np.count_nonzero(allowed) == np.count_nonzero(allowed.diagonal()):
            groups[groups == groups[b]] = groups[a]
    groups = np.unique(groups, return_inverse=True)[1]

    def summed(rows: np.ndarray) -> Floats:
        total = np.zeros((groups.max() + 1, *rows.shape[1:]))
        np.add.at(total, groups, rows)
        return total

    open_to, between = summed(~problem.allowed) == 0, []
    for a, b, allowed in problem.pair_rules:
        if groups[a] == groups[b]:
            open_to[groups[a]] &= allowed.diagonal()
        else:
            between.append(PairRule(int(groups[a]), int(groups[b]), allowed))
    if len(between) == len(problem.pair_rules):
        return problem, groups
    smaller = ConstrainedProblem(
        tuple((summed(summed(flow).T).T, distance) for flow, distance in problem.terms),
        summed(problem.linear),
        open_to,
        summed(problem.sizes),
        problem.capacities,
        tuple(between),
        tuple(Count(summed(c.marks).astype(np.int64), c.least, c.most) for c in problem.counts),
    )
    return smaller, groups
