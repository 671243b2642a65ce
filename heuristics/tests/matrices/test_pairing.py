from itertools import permutations

import numpy as np
import pytest

from cases import SHAPES, matrices, plain_cost
from qap_heuristics import Instance
from qap_heuristics.matrices.pairing import good_enough, pairing_bound


def mostly(common, n, rng):
    return np.where(rng.random((n, n)) < 0.15, rng.integers(-9, 9, (n, n)), common)


@pytest.mark.parametrize("n", [1, 2, 5])
def test_no_permutation_is_below_the_bound(n):
    rng = np.random.default_rng(n)
    pairs = [matrices(shape, n, n, -9, 9) for shape in SHAPES]
    pairs += [(mostly(a, n, rng), mostly(b, n, rng)) for a in (0, -2, 3) for b in (0, 4)]
    for flow, distance in pairs:
        for linear, scale in ((None, 1), (rng.integers(-50, 50, (n, n)), 1), (None, 0.1)):
            instance = Instance(flow * scale, distance, linear)
            costs = (plain_cost(instance, p) for p in permutations(range(n)))
            assert pairing_bound(instance) <= min(costs)


@pytest.mark.parametrize("commons", [(0, 0), (-2, 4), (3, 0)])
def test_leaving_out_the_common_values_changes_nothing(commons):
    rng = np.random.default_rng(0)
    flow, distance = (mostly(common, 40, rng) * (1 - np.eye(40, dtype=int)) for common in commons)
    off = ~np.eye(40, dtype=bool)
    expected = np.sort(flow[off]) @ np.sort(distance[off])[::-1]
    assert pairing_bound(Instance(flow, distance)) == expected


def test_an_isomorphism_of_floats_meets_it():
    weights = np.random.default_rng(0).normal(size=(50, 50))
    np.fill_diagonal(weights, 0)
    instance = Instance(-weights, weights)
    bound = pairing_bound(instance)
    assert bound <= instance.cost(np.arange(50)) <= good_enough(bound)
