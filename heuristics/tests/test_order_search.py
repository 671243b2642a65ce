"""Tours, rankings and lines are told from their numbers, and searched to their optima."""

import numpy as np
import pytest

from qap_heuristics import Budget, Instance, Order, Ring
from qap_heuristics.matrices.pinning import pin
from qap_heuristics.order_search import OrderSearch, suits
from stepping import check_rounds_and_replay

N = 13
STEP = np.eye(N, k=1, dtype=int)
RING = np.roll(np.eye(N, dtype=int), 1, axis=1)
POINTS = np.cumsum(np.arange(N) % 3 + 1)
SHAPES = {
    "ring": RING,
    "ring both ways": RING + RING.T,
    "ring, uphill back": 2 * RING + 5 * RING.T,
    "path": STEP,
    "path both ways": STEP + STEP.T,
    "ranking": np.tri(N, k=-1, dtype=int),
    "line": np.abs(np.arange(N)[:, None] - np.arange(N)),
    "uneven line": np.abs(POINTS[:, None] - POINTS),
}


def optimum(weights, shape, linear):
    """By dynamic programming over the set of items placed so far, and the last of them."""
    n, table = len(weights), SHAPES[shape]
    is_chain, found = "ring" in shape or "path" in shape, []
    sets = np.arange(2**n)
    inside = sets[:, None] >> np.arange(n) & 1
    sizes, step = inside.sum(axis=1), table[0, 1] * weights + table[1, 0] * weights.T
    cuts = ((inside @ (weights + weights.T)) * (1 - inside)).sum(axis=1)
    for first in range(n) if "ring" in shape else [None]:
        best = np.full((2**n, n), np.inf)
        for item in range(n) if first is None else [first]:
            best[1 << item, item] = linear[item, 0]
        for k in range(1, n):
            for item in range(n):
                done = sets[(sizes == k) & (inside[:, item] == 0)]
                costs = (best[done] + is_chain * step[:, item]).min(axis=1) + linear[item, k]
                if not is_chain:
                    is_line = shape != "ranking"
                    costs += (
                        table[k - 1, k] * cuts[done] if is_line else inside[done] @ weights[item]
                    )
                best[done | 1 << item, item] = costs
        found.append((best[-1] + (0 if first is None else step[:, first])).min())
    return min(found)


def search(instance, iterations=3000):
    budget, heuristic = Budget(iterations=iterations), OrderSearch()
    heuristic.prepare(instance)
    running = heuristic.search(instance, budget, np.random.default_rng(0))
    found = running.run(budget, 0.0)
    assert running.state.progress.best_cost == pytest.approx(found.cost)
    return found


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "case", [0, 1, 2, 3, *(pytest.param(k, marks=pytest.mark.slow) for k in (4, 5))]
)
def test_each_way_of_writing_reaches_the_optimum(shape, case):
    rng = np.random.default_rng(case)
    weights = rng.integers(1, 50, (N, N)) * (1 - np.eye(N, dtype=int))
    weights = weights + weights.T * (case % 2 and shape != "ranking")
    scale, shift = [(1, 0), (3, 7), (-1, 2)][case % 3]
    linear = rng.integers(40, size=(N, N)) * (case >= 4)
    best = optimum(scale * weights, shape, linear) + shift * weights.sum()
    q = rng.permutation(N)
    places, linear = (scale * SHAPES[shape] + shift)[np.ix_(q, q)], linear[:, q]
    for instance in Instance(weights, places, linear), Instance(places, weights, linear.T):
        assert suits(instance, Budget(1))
        assert search(instance, 40_000 if linear.any() else 3000).cost == best


@pytest.mark.slow
@pytest.mark.parametrize("pins", [{0: 5}, {0: 0, 20: 20, 31: 31}])
def test_a_pinned_tour_of_a_circle_goes_round_it(pins):
    steps = np.abs(np.arange(60)[:, None] - np.arange(60))
    whole = Instance(np.minimum(steps, 60 - steps), Ring(60))
    part = pin(whole, pins)
    assert whole.cost(part.expand(search(part.instance).permutation)) == 60


@pytest.mark.parametrize("shape", SHAPES)
def test_one_wrong_entry_spoils_a_sequence(shape):
    weights, places = np.random.default_rng(0).integers(99, size=(N, N)), SHAPES[shape].copy()
    places[9, 4] += 3
    assert not suits(Instance(weights, places), Budget(1))


def test_two_rings_are_not_one():
    weights = np.random.default_rng(0).integers(99, size=(2 * N, 2 * N))
    instance = Instance(weights, np.kron(np.eye(2, dtype=int), RING))
    assert not suits(instance, Budget(1))


@pytest.mark.parametrize(
    "places, has_linear",
    [(Ring, False), pytest.param(Ring, True, marks=pytest.mark.slow), (Order, False)],
)
def test_rounds_and_replay(places, has_linear):
    weights = np.random.default_rng(0).integers(999, size=(50, 50))
    instance = Instance(weights, places(50), weights.T if has_linear else None)
    check_rounds_and_replay(OrderSearch(), instance, 3, 100)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["ring", "path", "ranking", "uneven line"])
@pytest.mark.parametrize("scale", [1e-9, 1e30])
def test_floats_of_any_size(shape, scale):
    weights = np.random.default_rng(0).random((N, N)) * (1 - np.eye(N))
    best = scale * optimum(weights, shape, np.zeros((N, N)))
    found = search(Instance(weights * scale, SHAPES[shape]))
    assert found.cost == pytest.approx(best, rel=1e-9, abs=0)
