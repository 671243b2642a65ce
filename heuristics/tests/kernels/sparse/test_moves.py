"""The sparse kernel's deltas and its record of the best, against costs from scratch."""

import numpy as np
import pytest

from qap_heuristics import Instance
from qap_heuristics.kernels.progress import new_progress
from qap_heuristics.kernels.sparse.annealing import anneal, new_walk
from qap_heuristics.kernels.sparse.cooling import begin_cooling, new_cooling
from qap_heuristics.kernels.sparse.moves import settle
from qap_heuristics.placement.finest import finest_level
from sparse_cases import DISTANCES, FLOWS, distance_of, flow_of, listed_cost


def check_swaps(flow, distance, swaps, linear=None, exchanged=False):
    """Make swaps one by one, so hot that none is refused."""
    pair = (distance, flow) if exchanged else (flow, distance)
    instance = Instance(*pair, linear.T if exchanged and linear is not None else linear)
    level, n = finest_level(instance), instance.n
    progress, walk, cooling = new_progress(instance, 1, False), new_walk(instance), new_cooling()
    block = level.block(progress, walk, cooling)

    def true_cost(permutation):
        p = np.argsort(permutation) if exchanged else permutation
        own = 0 if linear is None else sum(linear[np.arange(n), p].tolist())
        cost = listed_cost(flow, distance, p) + own
        return cost if instance.is_integer else pytest.approx(cost, rel=1e-11)

    walk.place[:] = np.random.default_rng(0).permutation(n)
    settle(block)
    walk.reach, walk.following = float(n), 128
    begin_cooling(cooling, 1e30, 0.0, 10**6)
    costs, made = [walk.cost], 0
    for step in range(1, swaps + 1):
        before, progress.last_iteration = walk.place.copy(), step
        anneal(block)
        made += (before != walk.place).any()
        p = np.empty(n, int)
        p[level.original.names] = level.space.names[walk.place]
        assert walk.cost == true_cost(np.argsort(p) if level.original.exchanged else p)
        costs.append(walk.cost)
    assert made > swaps // 2
    assert progress.best_cost == true_cost(progress.best)
    assert min(costs) == true_cost(progress.best)


@pytest.mark.parametrize("distance", DISTANCES)
def test_deltas_equal_full_recomputation(distance):
    for seed, flow in enumerate(FLOWS):
        check_swaps(flow_of(flow, 72, seed), distance_of(distance, seed=seed), 40)


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("exchanged", [False, True])
def test_deltas_hold_with_a_linear_term_whichever_matrix_is_sparse(distance, exchanged):
    linear = np.random.default_rng(0).integers(-50, 50, (72, 72))
    check_swaps(flow_of("negative", 72), distance_of(distance), 40, linear, exchanged)


@pytest.mark.parametrize("distance", [kind for kind in DISTANCES if "table" not in kind])
def test_deltas_hold_past_the_size_of_a_table(distance):
    for exchanged, flow in enumerate(["negative", "float"]):
        far = distance_of(distance, (7, 8, 9, 10))
        check_swaps(flow_of(flow, 5040), far, 6, exchanged=bool(exchanged))


def test_integer_costs_are_exact_where_a_float_would_round():
    flow = flow_of("huge", 72)
    assert listed_cost(flow, distance_of("tree"), np.arange(72)) > 2**53
    check_swaps(flow, distance_of("tree"), 40)
