"""The dense search: short budgets, and who gets the work."""

import numpy as np
import pytest

from cases import brute_force, matrices, random_instance
from qap_heuristics import Budget, Instance
from qap_heuristics.auto import Auto
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.matrices.relabelling import twin_leaders
from qap_heuristics.portfolio.iterated_tabu import IteratedTabu
from qap_heuristics.relaxation.perturbed_softassign import PerturbedSoftassign
from qap_heuristics.searching.rounds import run_round


@pytest.mark.parametrize("seconds", [0.001, 0.008])
def test_a_short_budget_goes_to_a_search_that_needs_no_features(seconds):
    instance = Instance(*matrices("general", 8, 0, -20, 50))
    assert isinstance(Auto().chosen(instance, Budget(seconds)).heuristic, IteratedTabu)
    found = Auto().solve(instance, Budget(seconds, replay=3000), np.random.default_rng(0))
    assert found.cost == brute_force(instance)


def test_that_search_keeps_a_migrant_at_its_true_cost():
    rng, short = np.random.default_rng(0), Budget(0.001, replay=1)
    instance = Instance(*matrices("general", 30, 0), rng.integers(0, 999, (30, 30)))
    good = IteratedTabu().solve(instance, Budget(iterations=2000), rng)
    done = run_round(Auto(), instance, short, rng, share=short, migrants=[good.permutation])
    assert done.solution.trace[0].cost == done.solution.cost == good.cost


def test_a_relaxation_that_gains_nothing_loses_its_share(monkeypatch):
    def share_of_tabu_search():
        shares, budget = [], Budget(iterations=200_000)
        for seed in range(3):
            instance = random_instance(70, seed, "symmetric")
            Auto().chosen(instance, budget).prepare(instance)
            search = Auto().search(instance, budget, np.random.default_rng(0))
            search.run(budget, 0.0)
            shares.append(search.state.memetic.swaps.moves / budget.iterations)
        return np.mean(shares)

    def idle(self):
        progress, moves = self._drift.progress, 100
        while next_iteration(progress):
            progress.iterations += moves - 1
            progress.work += moves * self._drift.move_work

    assert share_of_tabu_search() < 0.25
    monkeypatch.setattr(PerturbedSoftassign, "advance", idle)
    assert share_of_tabu_search() > 0.4


def test_twins_are_those_whose_exchange_changes_nothing():
    rng = np.random.default_rng(0)
    for _ in range(200):
        kinds = rng.integers(0, 3, 7)
        matrix = rng.integers(0, 2, (3, 3))[np.ix_(kinds, kinds)] * rng.choice([1, 0.5])
        matrix[rng.integers(7), rng.integers(7)] = 1
        linear = rng.integers(0, 2, (7, 1)) * np.arange(7)

        def are_twins(i, j, matrix=matrix, linear=linear):
            p = np.arange(7)
            p[[i, j]] = j, i
            return (matrix[np.ix_(p, p)] == matrix).all() and (linear[p] == linear).all()

        expected = [min(j for j in range(7) if are_twins(i, j)) for i in range(7)]
        assert twin_leaders(matrix, linear).tolist() == expected
