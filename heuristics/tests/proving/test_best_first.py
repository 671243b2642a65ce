"""The doubly nonnegative bound, symmetries, and the proof that uses both, against brute force."""

from itertools import permutations

import numpy as np
import pytest

from proof_cases import TREE_TWISTS, TWISTS, at_most, optimum, small_instance
from qap_heuristics import Budget, Grid, Instance
from qap_heuristics.branch_and_bound import BranchAndBound
from qap_heuristics.proving import best_first, subtree
from qap_heuristics.proving.attempt import prove
from qap_heuristics.proving.doubly_nonnegative import DoublyNonnegative
from qap_heuristics.proving.model import cost_step, model_of
from qap_heuristics.proving.subproblem import Subproblem
from qap_heuristics.proving.symmetry import orbits


def every_cost(instance):
    return {p: instance.cost(p) for p in permutations(range(instance.n))}


def symmetric_instance(seed):
    """Two equal rings of three facilities on a grid, with some of the symmetry broken."""
    rng = np.random.default_rng(seed)
    flow = np.kron(np.eye(2, dtype=int), np.roll(np.eye(3, dtype=int), 1, axis=0))
    flow += (rng.random((6, 6)) < 0.03) * 2
    flow[rng.random(6) < 0.1] = 0
    order, linear = rng.permutation(6), (rng.random((6, 6)) < 0.03) * 3
    distance = Instance(flow, Grid((2, 3))).distance
    return Instance(flow[np.ix_(order, order)], distance, linear)


@pytest.mark.parametrize("twist", TWISTS)
def test_the_bound_is_true_after_any_number_of_steps(twist):
    for seed in range(6):
        instance = small_instance(twist, seed, n=6)
        model, best = model_of(instance), optimum(instance)
        if model.placed < 2:
            continue
        highest = 2 * (abs(best) + model.negative) or np.inf
        relaxation = DoublyNonnegative(model.flow, model.distance, model.linear, highest)
        for step in range(65):
            if step in (0, 1, 4, 16, 64):
                assert at_most(model.lowered(relaxation.bound() + model.constant), best)
            relaxation.step()


@pytest.mark.parametrize("twist", ["plain", "maximised", "linear", "spare", "penalties"])
def test_the_bound_is_within_a_percent_on_small_problems(twist):
    instance = small_instance(twist, 1, n=7)
    model, best = model_of(instance), optimum(instance)
    highest = 2 * (abs(best) + model.negative)
    relaxation = DoublyNonnegative(model.flow, model.distance, model.linear, highest)
    for _ in range(200):
        relaxation.step()
    assert relaxation.bound() + model.constant >= best - 0.01 * abs(best)


@pytest.mark.parametrize("twist", [twist for twist in TWISTS if "floats" not in twist])
def test_all_costs_differ_by_multiples_of_the_step(twist):
    for seed in range(4):
        instance = small_instance(twist, seed, n=4)
        assert len({cost % cost_step(instance) for cost in every_cost(instance).values()}) == 1


def test_symmetric_flows_on_a_grid_cost_even_numbers():
    flow = np.triu(np.arange(36).reshape(6, 6), 1)
    assert cost_step(Instance(flow + flow.T, Grid((2, 3)))) == 2


def test_orbits_are_those_of_all_symmetries():
    for instance in map(symmetric_instance, range(10)):
        for matrix, rows in (
            (instance.flow, instance.linear),
            (instance.distance, instance.linear.T),
        ):
            symmetries = [
                p
                for p in map(list, permutations(range(6)))
                if (rows[p] == rows).all() and (matrix[p][:, p] == matrix).all()
            ]
            assert (orbits(matrix, rows) == np.min(symmetries, axis=0)).all()


def test_branching_on_orbits_keeps_an_assignment_of_every_cost():
    for instance in map(symmetric_instance, range(6)):
        model, leaves = model_of(instance), [Subproblem(instance, -np.inf)]
        for _ in range(3):
            leaves = [child for leaf in leaves for child in leaf.children()]
        barred, costs = np.array([leaf.barred() for leaf in leaves]), every_cost(instance)
        rows = model.facilities[: model.placed]
        kept = {
            cost
            for p, cost in costs.items()
            if not barred[:, np.arange(model.placed), np.take(p, rows)].any(axis=1).all()
        }
        assert kept == set(costs.values())


def test_a_grids_reflections_leave_a_quarter_of_the_children():
    flow = np.random.default_rng(0).integers(9, size=(16, 16))
    assert len(list(Subproblem(Instance(flow, Grid((2, 8))), 0).children())) == 4


@pytest.mark.parametrize("twist", TREE_TWISTS)
@pytest.mark.parametrize("foreseen", [None, 1.0], ids=["by the tree", "by relaxations"])
def test_the_proof_ends_at_the_optimum(twist, foreseen, monkeypatch):
    if foreseen:
        monkeypatch.setattr(subtree.Subtree, "foreseen_seconds", lambda *_: foreseen)
    for seed in range(3):
        instance = small_instance(twist, seed, n=5 if foreseen else 7)
        proof = best_first.Proof(instance, np.arange(instance.n), 600)
        proof.work()
        assert proof.bound == proof.cost == pytest.approx(optimum(instance), 1e-9, 0)
        assert not instance.is_integer or proof.cost == optimum(instance)


def test_threads_share_a_proof_and_a_short_one_keeps_a_true_bound():
    flow = np.random.default_rng(0).integers(9, size=(12, 12))
    instance, first = Instance(flow, Grid((3, 4))), np.arange(12)
    whole = prove(instance, 600, first, workers=2)
    assert whole.proven_optimal
    assert whole.cost == instance.cost(whole.permutation) < instance.cost(first)
    for seconds in (1e-6, 0.02):
        assert prove(instance, seconds, first).lower_bound <= whole.cost


def test_time_that_could_not_help_is_not_used():
    flow, distance = np.random.default_rng(0).integers(9, size=(2, 60, 60))
    found = prove(Instance(flow, distance), 600, np.arange(60))
    assert found.lower_bound < found.cost
    assert "too large" in found.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_from_a_poor_solution_it_finds_what_the_plain_tree_proves(seed):
    """A wrong bound or symmetry would cut the optimum off before it is found."""
    rng = np.random.default_rng(seed)
    flow = rng.integers(9, size=(14, 14)) * (rng.random((14, 14)) < 0.7)
    instance = Instance(flow, Grid((2, 7) if seed else (3, 5)).between(*np.ogrid[:14, :14]))
    plain = BranchAndBound().solve(instance, Budget(600), rng)
    found = prove(instance, 600, np.arange(14), workers=2)
    assert plain.proven_optimal and found.proven_optimal
    assert found.cost == plain.cost
