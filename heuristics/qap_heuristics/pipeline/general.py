"""A model as the dense problem of the general search, and that problem's best layout."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.budget import Budget
from qap_heuristics.constrained import problem as dense
from qap_heuristics.constrained.exhaustive import exhaust
from qap_heuristics.constrained.problem import MAX_CONSTRAINED_SIZE, ConstrainedProblem, Count
from qap_heuristics.kernels.compilation import announce
from qap_heuristics.pipeline.constraints import barred, capacities_of, padded, sizes_of
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.prove_or_search import SolveOptions
from qap_heuristics.searching.multistart import best_of_starts
from qap_heuristics.solution import Solution, with_bound

_MOST_ARRANGEMENTS = math.factorial(9)
_SURELY_PROVEN = 8


def is_tiny(model: Model) -> bool:
    """Whether all its layouts can be gone through in a moment."""
    m, k = model.shape
    if m > 20:
        return False
    count = math.perm(max(m, k), min(m, k)) if model.capacities is None else k**m
    return bool(count <= _MOST_ARRANGEMENTS)


def constrained_problem(model: Model) -> ConstrainedProblem:
    """Unmatched facilities share one more location, the last, at no distance from any."""
    (m, k), whole = model.shape, slice(None)
    assert max(m, k) <= MAX_CONSTRAINED_SIZE
    wide = k + bool(model.unmatched)
    linear, banned = np.zeros((m, wide)), barred(model)
    if model.linear is not None:
        linear[:, :k] = model.sign * model.linear.astype(float)
    allowed = np.ones((m, wide), bool) if banned is None else ~banned[:m, :wide]
    for facility, at in model.pins.items():
        allowed[facility] &= np.arange(wide) == at
    counts = []
    if model.start is not None:
        moves = locations_of(model, model.start)[:, None] != np.arange(wide)
        linear += 0 if model.move_cost is None else model.move_cost[:, None] * moves
        counts = [] if model.max_moves is None else [Count(moves, 0, model.max_moves)]
    terms = tuple(
        (model.sign * forms.rows(flow, whole).astype(float), padded(forms.rows(apart, whole), wide))
        for flow, apart in model.all_terms
    )
    distance, masks = terms[0][1], {}
    for rule in model.pair_rules:
        if (rule.kind, rule.value) not in masks:
            mask = rule.permits(np.eye(wide, dtype=bool), distance, distance.T)
            mask[k:] = mask[:, k:] = rule.kind != "together"
            masks[rule.kind, rule.value] = mask
    rules = tuple(dense.PairRule(r.a, r.b, masks[r.kind, r.value]) for r in model.pair_rules)
    capacities = np.append(capacities_of(model), model.unmatched)[:wide]
    return ConstrainedProblem(
        terms, linear, allowed, sizes_of(model), capacities, rules, tuple(counts)
    )


def locations_of(model: Model, layout: Layout) -> Layout:
    """A layout as `constrained_problem` counts it."""
    return np.where(layout < 0, model.shape[1], layout)


def layout_of(model: Model, locations: Layout) -> Layout:
    return np.where(locations < model.shape[1], locations, -1)


def proven(problem: ConstrainedProblem, seconds: float, known: Layout | None) -> Solution | None:
    """None if there is no proof in reach. Where it is proven that no layout exists, cost is inf."""
    if known is None and problem.shape[0] > _SURELY_PROVEN:
        return None
    locations, is_proven = exhaust(problem, seconds, known)
    if not is_proven:
        return None
    if locations is None:
        return Solution(np.zeros(0, np.int64), math.inf, proven_optimal=True)
    return with_bound(Solution(locations, cost := problem.cost(locations)), cost)


def searched(
    problem: ConstrainedProblem, options: SolveOptions, initial: Layout | None
) -> Solution:
    """Its `permutation` holds the locations, and its cost is inf if they break something."""
    from qap_heuristics.constrained.search import prepare

    compiling = "Compiling the general search (once per machine, outside the budget) ..."
    with announce(lambda: options.say(compiling)):
        prepare()
    instance: Any = problem
    return best_of_starts(
        _Search(initial), instance, options.budget, options.rng, None, options.threads
    )


@dataclass(frozen=True)
class _Search:
    """The general search as a heuristic, so that its starts run like any others."""

    initial: Layout | None

    def solve(
        self, problem: ConstrainedProblem, budget: Budget, rng: np.random.Generator
    ) -> Solution:
        from qap_heuristics.constrained.search import search

        found = search(problem, budget, rng, self.initial)
        return replace(found, cost=math.inf) if problem.broken(found.permutation) else found
