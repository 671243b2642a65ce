"""The smoothed surrogate of an instance, and the search that `auto` runs on it."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from cases import relabelled
from qap_heuristics import Budget, Instance, families
from qap_heuristics.auto import Auto
from qap_heuristics.matrices.spectral_smoothing import smoothed
from qap_heuristics.memetic import Memetic
from stepping import check_rounds_and_replay


def planted(seed, side=8):
    """Flows that cost nothing extra only if every row and column of a grid is half of each colour.

    Each colouring adds a sum of squares, so the identity is optimal.
    """
    rng, n = np.random.default_rng(seed), side * side
    points = np.indices((side, side)).reshape(2, n).T
    flow = np.zeros((n, n), np.int64)
    for _ in range(n // 2):
        colours = (-1) ** points.sum(axis=1).reshape(side, side)
        for _ in range(4 * n):
            corners = np.ix_(*(rng.choice(side, 2, replace=False) for _ in range(2)))
            if not (colours[corners].sum(axis=0).any() or colours[corners].sum(axis=1).any()):
                colours[corners] *= -1
        flow -= int(2 ** rng.uniform(0, 6)) * np.outer(colours, colours)
    flow -= flow.min()
    np.fill_diagonal(flow, 0)
    instance = Instance(flow, cdist(points, points, "cityblock").astype(np.int64))
    return instance, instance.cost(np.arange(n))


def two_point_clouds(n=40):
    clouds = np.random.default_rng(0).random((2, n, 2))
    return Instance(*(cdist(cloud, cloud) for cloud in clouds))


@pytest.mark.parametrize("exchange", [False, True])
def test_auto_finds_a_planted_optimum_that_the_population_alone_misses(exchange):
    instance, optimum = planted(1)
    instance, budget = relabelled(instance, exchange), Budget(iterations=300_000, target=optimum)
    assert Auto().solve(instance, budget, np.random.default_rng(0)).cost == optimum
    assert Memetic().solve(instance, budget, np.random.default_rng(0)).cost > optimum


def test_only_matrices_that_both_push_apart_are_smoothed():
    clouds = two_point_clouds()
    surrogate = smoothed(clouds)
    negated = smoothed(Instance(-clouds.flow, -clouds.distance))
    assert np.array_equal(surrogate.flow, negated.flow)
    assert np.array_equal(surrogate.distance, negated.distance)
    assert smoothed(Instance(-clouds.flow, clouds.distance)) is None
    assert smoothed(families.grid(36).instance) is None
    assert smoothed(Instance(np.ones((20, 20)), np.zeros((20, 20)))) is None
    assert smoothed(Instance(*np.random.default_rng(0).random((2, 30, 30)))) is None


@pytest.mark.parametrize("instance", [planted(2, 6)[0], two_point_clouds()], ids=["int", "float"])
def test_rounds_and_a_replay_take_the_path_of_one_start(instance):
    check_rounds_and_replay(Auto(), instance, rounds=12, iterations=1000)


def test_a_surrogate_whose_finds_are_poor_gets_little_of_the_budget():
    def share_of_moves(instance):
        budget = Budget(iterations=60_000)
        Auto().prepare(instance)
        search = Auto().search(instance, budget, np.random.default_rng(0))
        search.run(budget, 0.0)
        return (
            search.state.components.SurrogateSearch.part.state.search.swaps.moves
            / budget.iterations
        )

    assert share_of_moves(two_point_clouds()) < 0.1 < 0.3 < share_of_moves(planted(2, 6)[0])
