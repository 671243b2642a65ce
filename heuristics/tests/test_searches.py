"""What every built-in search promises."""

import subprocess
import sys
from itertools import pairwise, permutations

import numpy as np
import pytest

from cases import SHAPES, brute_force, matrices, plain_cost, random_instance
from qap_heuristics import Budget, Instance, heuristic_class, solve
from qap_heuristics.registry import NAMES
from qap_heuristics.searching.rounds import run_round
from qap_heuristics.solution import MAX_TRACE_POINTS

BUILT_IN = [name for name in NAMES if name not in ("scipy_faq", "command")]
REPEATING = [name for name in BUILT_IN if name != "greedy"]
SEARCHES = [name for name in BUILT_IN if "greedy" not in name]


def run(name, instance, seed=0, **budget):
    return heuristic_class(name)().solve(instance, Budget(**budget), np.random.default_rng(seed))


@pytest.mark.parametrize("name", SEARCHES)
def test_searches_reach_the_brute_force_optimum(name):
    for n in range(1, 9):
        for shape in SHAPES:
            instance = Instance(*matrices(shape, n, n, -20, 50))
            optimum = brute_force(instance)
            found = min(
                run(name, instance, seed, iterations=30_000, target=optimum).cost
                for seed in range(4)
            )
            assert found == optimum, (n, shape)


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_search_believed_the_true_cost(name, shape):
    linear = np.random.default_rng(0).integers(-500, 500, (23, 23))
    instance = Instance(*matrices(shape, 23, 0, -9, 30), linear)
    heuristic, budget = heuristic_class(name)(), Budget(iterations=3000)
    heuristic.prepare(instance)
    search = heuristic.search(instance, budget, np.random.default_rng(0))
    solution = search.run(budget, 0.0)
    p = search.reduction.turned(solution.permutation) if search.reduction else solution.permutation
    assert search.state.progress.best_cost == plain_cost(search.instance, p)


@pytest.mark.parametrize("name", ["auto", "robust_tabu"])
def test_float_input_reaches_the_brute_force_optimum(name):
    instance = Instance(*np.random.default_rng(0).normal(size=(2, 8, 8)))
    assert run(name, instance, iterations=20_000).cost == pytest.approx(brute_force(instance))


@pytest.mark.slow
@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize("scale", [1e-9, 1.5, 1e40])
def test_every_search_takes_floats_of_any_size(name, scale):
    flow, distance = np.random.default_rng(0).normal(size=(2, 6, 6))
    instance = Instance(flow * scale, distance)
    found = min(run(name, instance, seed, iterations=20_000).cost for seed in range(4))
    assert found == pytest.approx(brute_force(instance), rel=1e-9, abs=0)


@pytest.mark.parametrize("name", BUILT_IN)
def test_all_zero_matrices_cost_nothing(name):
    assert run(name, Instance(np.zeros((20, 20)), np.ones((20, 20))), iterations=500).cost == 0


@pytest.mark.parametrize("name", REPEATING)
def test_a_timed_start_replays_from_its_iteration_count(name):
    instance = random_instance(40, shape="symmetric")
    timed = run(name, instance, seconds=0.05)
    again = run(name, instance, seconds=0.05, replay=timed.iterations)
    assert again.iterations == timed.iterations
    assert again.permutation.tolist() == timed.permutation.tolist()


@pytest.mark.parametrize("name", REPEATING)
def test_rounds_take_the_path_of_an_unbroken_start(name):
    instance, heuristic = random_instance(25, shape="twins"), heuristic_class(name)()
    count = 90 if "greedy" in name else 9003
    whole, checkpoint = run(name, instance, iterations=count), None
    for _ in range(3):
        rng, share = np.random.default_rng(0), Budget(iterations=count // 3)
        done = run_round(
            heuristic, instance, Budget(iterations=count), rng, share=share, checkpoint=checkpoint
        )
        checkpoint = done.checkpoint
    assert done.solution.iterations == count
    assert done.solution.trace[-1][1:] == whole.trace[-1][1:]
    assert done.solution.permutation.tolist() == whole.permutation.tolist()


@pytest.mark.parametrize("name", ["genetic", "memetic", "auto"])
def test_a_good_migrant_becomes_the_best_member(name):
    instance, short = random_instance(30, shape="twins"), Budget(iterations=3)
    good = run("robust_tabu", instance, iterations=5000)
    arguments = (heuristic_class(name)(), instance, short, np.random.default_rng(0))
    done = run_round(*arguments, share=short, migrants=[good.permutation])
    assert instance.cost(done.elite[0]) == done.solution.cost <= good.cost


@pytest.mark.parametrize("name", REPEATING)
def test_the_cpu_budget_is_kept_at_n_256(name):
    solution = run(name, random_instance(256), seconds=0.1)
    assert 0.1 <= solution.cpu_seconds <= 0.12


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_trace_is_bounded_and_falls_to_the_cost(name):
    solution = run(name, random_instance(120), seconds=0.05)
    assert 1 <= len(solution.trace) <= MAX_TRACE_POINTS
    assert solution.trace[-1].cost == solution.cost
    for earlier, later in pairwise(solution.trace):
        assert earlier.cost > later.cost
        assert earlier.seconds <= later.seconds <= solution.cpu_seconds
        assert earlier.iterations <= later.iterations <= solution.iterations


@pytest.mark.parametrize("name", SEARCHES)
def test_a_target_stops_a_search_and_does_not_steer_it(name):
    instance = random_instance(30)
    free = run(name, instance, iterations=20_000)
    stopped = run(name, instance, iterations=20_000, target=free.cost)
    assert stopped.iterations == free.trace[-1].iterations
    assert stopped.permutation.tolist() == free.permutation.tolist()


def test_pinned_facilities_stay_and_the_rest_is_optimal():
    flow, distance = matrices("general", 7, 0)
    solution = solve(flow, distance, iterations=5000, seed=0, pinned={0: 3, 5: 1})
    instance = Instance(flow, distance)
    every = [p for p in permutations(range(7)) if p[0] == 3 and p[5] == 1]
    assert solution.permutation[[0, 5]].tolist() == [3, 1]
    assert solution.cost == min(plain_cost(instance, p) for p in every)


def test_the_library_imports_nothing_of_the_runner():
    script = (
        "import sys, qap_heuristics\n"
        "assert 'numba' not in sys.modules\n"
        "from qap_heuristics.registry import NAMES, heuristic_class\n"
        "[heuristic_class(name) for name in NAMES]\n"
        "print({'qap_runner', 'pandas', 'ray', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
