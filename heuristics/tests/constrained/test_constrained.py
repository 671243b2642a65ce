"""The search and the proof for constrained problems, against brute force."""

from itertools import product

import numpy as np
import pytest

from qap_heuristics import Budget
from qap_heuristics.constrained.exhaustive import exhaust
from qap_heuristics.constrained.problem import ConstrainedProblem, Count, PairRule
from qap_heuristics.constrained.search import search


def random_problem(seed):
    rng = np.random.default_rng(seed)
    m, k = rng.integers(1, 7), rng.integers(1, 6)
    scale, low = rng.choice([1, 1, 1e-15 / 7, 1e5 / 7]), rng.choice([0, -9])

    def matrix(size):
        drawn = rng.integers(low, 10, (size, size))
        return drawn + drawn.T * rng.integers(2)

    def rule():
        same = np.eye(k, dtype=bool)
        allowed = [same, ~same, rng.random((k, k)) < 0.7][rng.integers(3)]
        return PairRule(*rng.integers(m, size=2), allowed)

    sizes = rng.integers(0, 4, m) if seed % 2 else np.ones(m)
    return ConstrainedProblem(
        tuple((matrix(m) * scale, matrix(k)) for _ in range(rng.integers(3))),
        rng.integers(low, 50, (m, k)) * scale,
        rng.random((m, k)) < 0.9,
        sizes,
        np.ceil(sizes.sum() / k) + rng.integers(0, 3, k),
        tuple(rule() for _ in range(rng.integers(3))),
        tuple(
            Count(rng.random((m, k)) < 0.6, rng.integers(2), rng.integers(1, m + 1))
            for _ in range(rng.integers(3))
        ),
    )


def feasible_costs(problem):
    """Each layout that keeps everything, with its cost."""
    m, k = problem.shape
    every, rows = np.array(list(product(range(k), repeat=m))), np.arange(m)
    kept = problem.allowed[rows, every].all(axis=1)
    for x in range(k):
        kept &= (every == x) @ problem.sizes <= problem.capacities[x]
    for a, b, allowed in problem.pair_rules:
        kept &= allowed[every[:, a], every[:, b]]
    for marks, least, most in problem.counts:
        kept &= np.isin(marks[rows, every].sum(axis=1), range(least, most + 1))
    every = every[kept]
    costs = problem.linear[rows, every].sum(axis=1)
    for flow, distance in problem.terms:
        costs += (distance[every[:, :, None], every[:, None]] * flow).sum(axis=(1, 2))
    return dict(zip(map(tuple, every), costs, strict=True))


@pytest.mark.parametrize("with_incumbent", [False, True])
def test_the_proof_gives_the_optimum_or_a_true_none(with_incumbent):
    outcomes = set()
    for problem in map(random_problem, range(200)):
        costs = feasible_costs(problem)
        given = np.array(max(costs, key=costs.get, default=[0] * problem.shape[0]))
        locations, is_proven = exhaust(problem, incumbent=given if with_incumbent else None)
        assert is_proven
        assert (locations is None) == (not costs)
        if costs:
            assert costs[tuple(locations)] == pytest.approx(min(costs.values()), 1e-9, 1e-25)
        outcomes.add(bool(costs))
    assert outcomes == {False, True}


def test_the_search_finds_the_optimum_or_shows_what_is_broken():
    for seed in range(200):
        costs = feasible_costs(problem := random_problem(seed))
        found = search(problem, Budget(iterations=300), np.random.default_rng(seed))
        assert bool(problem.broken(found.permutation)) == (not costs), seed
        if costs:
            best = pytest.approx(min(costs.values()), 1e-9, 1e-25)
            assert (found.cost, costs[tuple(found.permutation)]) == (best, best), seed


def plain(n, scale=1):
    flow, distance = np.random.default_rng(n).integers(50, size=(2, n, n))
    ones = np.ones((n, n))
    return ConstrainedProblem(((flow * scale, distance),), 0 * ones, ones > 0, ones[0], ones[0])


def test_a_timed_search_can_be_replayed():
    timed = search(plain(30), Budget(0.02), np.random.default_rng(1))
    again = search(plain(30), Budget(0.02, replay=timed.iterations), np.random.default_rng(1))
    assert (again.permutation == timed.permutation).all()


@pytest.mark.parametrize("problem", [plain(30), plain(5, 2**50)], ids=["large", "rounded"])
def test_no_proof_is_claimed_out_of_reach(problem):
    locations, is_proven = exhaust(problem, incumbent=np.arange(problem.shape[0]))
    assert not is_proven
    assert not problem.broken(locations)
