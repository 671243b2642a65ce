"""Races, and what `auto` hands back from the reduced instance."""

import numpy as np
import pytest

from cases import plain_cost, random_instance, relabelled
from qap_heuristics import Budget, Grid, Instance, auto, forms
from qap_heuristics.auto import Auto, Candidate
from qap_heuristics.direct_descent import DirectDescent
from qap_heuristics.portfolio.race import Entry, Race, share_of
from qap_heuristics.robust_tabu import RobustTabu
from stepping import check_rounds_and_replay


def solved(heuristic, instance, **budget):
    return heuristic.solve(instance, Budget(**budget), np.random.default_rng(0))


@pytest.fixture
def doubtful(monkeypatch):
    """A weak search that always asks for a race."""
    monkeypatch.setattr(auto, "CANDIDATES", (Candidate(lambda *_: 0.5, DirectDescent()),))


@pytest.mark.parametrize("strong", [0, 1])
def test_the_work_goes_to_the_search_that_ends_its_trial_lowest(strong):
    budget, instance = Budget(iterations=16_000), random_instance(30)
    rivals = [RobustTabu(), DirectDescent()][:: 1 - 2 * strong]
    parts = share_of(budget, 1 / 8), share_of(budget, 3 / 4)
    race = Race(*(tuple(Entry(rival, part) for rival in rivals) for part in parts))
    race.prepare(instance)
    search = race.search(instance, budget, np.random.default_rng(0))
    found = search.run(budget, 0.0)
    assert search.state.final.part.state.swaps.moves == pytest.approx(12_000, abs=3)
    assert found.iterations == 16_000
    assert search.state.progress.best_cost == plain_cost(instance, found.permutation)


def test_rounds_and_a_replay_take_the_path_of_one_race(doubtful):
    instance = random_instance(30)
    assert isinstance(Auto().chosen(instance, Budget(1)).heuristic, Race)
    check_rounds_and_replay(Auto(), instance, rounds=25, iterations=200)


@pytest.mark.parametrize("scale", [6, 0.1, 1e-15])
def test_trace_and_target_are_in_the_terms_of_the_instance_as_given(scale, doubtful):
    plain = random_instance(20, shape="symmetric")
    instance = Instance(plain.distance * scale + 5 * scale, -np.triu(plain.flow) + 0)
    free = solved(Auto(), instance, iterations=3000)
    assert len(free.trace) > 2
    for point in free.trace[1:]:
        stopped = solved(Auto(), instance, iterations=3000, target=point.cost)
        assert stopped.iterations == point.iterations
        true = plain_cost(instance, stopped.permutation)
        assert true == pytest.approx(point.cost, rel=1e-12, abs=0)


def test_a_bound_is_in_the_terms_of_the_instance_as_given():
    weights = random_instance(12, shape="symmetric").flow * (1 - np.eye(12, dtype=int))
    instance = Instance(3 * weights + 1, 1000 - 2 * weights)
    found = solved(Auto(), instance, iterations=10**5)
    assert found.proven_optimal
    assert found.lower_bound == found.cost == plain_cost(instance, range(12))


def test_a_dense_flow_is_searched_through_its_large_entries():
    grid = Grid((20, 24))
    mesh = forms.rows(grid, slice(None)) == 1
    noise = np.triu(np.random.default_rng(0).integers(0, 3, mesh.shape), 1)
    planted = Instance(1000 * mesh + noise + noise.T, grid)
    instance = relabelled(planted, False)
    found = solved(
        Auto(), instance, seconds=1, replay=3_000_000, target=1.03 * planted.cost(range(480))
    )
    assert found.cost <= 1.03 * planted.cost(range(480))


def test_a_budget_that_is_too_short_is_noted_with_one_that_would_do():
    instance = random_instance(400)
    (note,) = solved(Auto(), instance, seconds=0.001).notes
    assert "0.001 s was too short" in note
    enough = float(note.split("give it ")[1].split()[0])
    assert not solved(Auto(), instance, seconds=enough).notes
