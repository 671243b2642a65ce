"""The relaxation that never settles, as `auto` runs it."""

import numpy as np
import pytest

from cases import matrices, plain_cost, random_instance
from qap_heuristics import Budget, Instance, families
from qap_heuristics.auto import Auto
from qap_heuristics.matrices.reduction import reduced
from qap_heuristics.portfolio.components import perturbed_relaxation
from stepping import check_rounds_and_replay

N = 60
FLOW, DISTANCE = matrices("symmetric", N, 0, diagonal=False)
RNG = np.random.default_rng(0)
KINDS = {
    "symmetric": Instance(FLOW, DISTANCE),
    "directed and negative": Instance(*matrices("general", N + 5, 1, low=-100)),
    "tiny floats": Instance(FLOW * 1e-120, DISTANCE * 1e-120),
    "huge floats": Instance(FLOW * 1e120, DISTANCE * 1e120),
    "huge penalties": Instance(FLOW, DISTANCE, linear=(RNG.random((N, N)) < 0.3) * 10**12),
}


def searched(instance, iterations):
    budget = Budget(iterations=iterations)
    Auto().prepare(instance)
    search = Auto().search(instance, budget, np.random.default_rng(0))
    return search.run(budget, 0.0), search.state


def own(state):
    return state.components.PerturbedRelaxation.part.state.search


def test_it_ends_lower_than_tabu_search_from_one_relaxation(monkeypatch):
    def costs():
        return np.array([searched(instance, 150_000)[0].cost for instance in instances])

    instances = [random_instance(120, seed, "symmetric") for seed in range(4)]
    perturbed = costs()
    monkeypatch.setattr(perturbed_relaxation, "_SMALLEST", 1000)
    assert (perturbed / costs()).mean() < 0.9995


@pytest.mark.parametrize("kind", KINDS)
def test_it_stays_half_hard_and_its_costs_are_true(kind):
    found, state = searched(KINDS[kind], 40_000)
    n, perturbed = KINDS[kind].n, own(state)
    x = perturbed.relaxed.x[:n, :n]
    assert perturbed.motion.steps > 400
    assert np.allclose(x.sum(axis=0), 1, atol=1e-3)
    assert 0.3 < np.square(x).sum() / n < 0.65
    inner = reduced(KINDS[kind])
    true = plain_cost(inner.instance, inner.turned(found.permutation))
    assert state.progress.best_cost == pytest.approx(true, rel=1e-12, abs=0)


def test_a_linear_term_that_decides_all_leaves_the_numbers_finite():
    linear = 10**12 * (1 - np.eye(N, dtype=np.int64))
    found, state = searched(Instance(FLOW, DISTANCE, linear=linear), 40_000)
    assert found.permutation.tolist() == list(range(N))
    assert all(np.isfinite(array).all() for array in own(state).motion.arrays())
    assert np.isfinite(own(state).relaxed.x).all()


@pytest.mark.parametrize("kind", ["directed and negative", "huge floats"])
def test_rounds_and_a_replay_take_the_path_of_one_start(kind):
    check_rounds_and_replay(Auto(), KINDS[kind], rounds=7, iterations=4001, seconds=0.08)


def test_it_is_left_out_where_tabu_search_does_better():
    mostly_ones = np.digitize(FLOW, [10, 90])
    for instance, iterations in [
        (random_instance(40, 0, "symmetric"), 20_000),
        (Instance(mostly_ones, DISTANCE), 20_000),
        (families.grid(64).instance, 20_000),
        (KINDS["symmetric"], 500),
    ]:
        assert not hasattr(searched(instance, iterations)[1].components, "PerturbedRelaxation")
