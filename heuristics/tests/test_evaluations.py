"""Searches count the solutions whose cost they look at, and keep to a limit on them."""

import numpy as np
import pytest

from qap_heuristics import Budget, Instance, SwapKernel, heuristic_class, record
from qap_heuristics.heuristic import abilities_of, chosen, prepare
from qap_heuristics.memetic import PRICED
from qap_heuristics.registry import NAMES
from qap_heuristics.searching.rounds import run_round

N, PAIRS = 12, 66
INSTANCE = Instance(*np.random.default_rng(3).integers(0, 50, (2, N, N)))
COUNTING = [name for name in NAMES if abilities_of(heuristic_class(name)).counts_evaluations]


def solved(name, budget, instance=INSTANCE, **params):
    return heuristic_class(name)(**params).solve(instance, budget, np.random.default_rng(1))


@pytest.mark.parametrize(
    ("name", "params", "expected"),
    [
        ("robust_tabu", {}, 1 + 50 * PAIRS),
        ("tabu_search", {}, 1 + 50 * PAIRS),
        ("simulated_annealing", {"initial_temperature": 9, "final_temperature": 1}, 1 + 50),
        ("genetic", {"population_size": 10, "mutation_rate": 0}, 50),
        ("genetic", {"population_size": 10, "mutation_rate": 1}, 10 + 40 * 11),
    ],
)
def test_fifty_iterations_make_the_evaluations_of_the_definition(name, params, expected):
    assert solved(name, Budget(iterations=50), **params).evaluations == expected


@pytest.mark.parametrize("name", ["local_search", "iterated_local_search", "ant_system"])
def test_on_a_plateau_each_iteration_is_a_scan_and_a_new_solution(name):
    flat = Instance(INSTANCE.flow, np.ones((N, N), int))
    assert solved(name, Budget(iterations=50), flat).evaluations == 1 + 50 * (PAIRS + 1)


@pytest.mark.parametrize("name", COUNTING)
@pytest.mark.parametrize("limit", [1, PAIRS, 1000, 30_011])
def test_a_limit_is_never_passed_and_is_used_to_within_one_iteration(name, limit):
    dearest = PAIRS + 1 + PRICED * (name == "memetic")
    assert max(limit - dearest, 0) < solved(name, Budget(evaluations=limit)).evaluations <= limit


@pytest.mark.parametrize("name", COUNTING)
@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_limit_ends_a_search_that_has_few_swaps_or_none(name, n):
    alike = Instance(np.ones((n, n), int), np.ones((n, n), int))
    found = solved(name, Budget(iterations=10_000, evaluations=100), alike)
    assert found.evaluations <= 100
    assert found.iterations <= 100


@pytest.mark.parametrize("name", COUNTING)
def test_a_trace_has_the_count_of_a_search_that_stops_at_each_point(name):
    budget = Budget(iterations=20_000)
    found = solved(name, budget)
    assert len(found.trace) == len(found.trace_evaluations) > 1
    for point, count in zip(found.trace, found.trace_evaluations, strict=True):
        cut = solved(name, Budget(iterations=20_000, replay=point.iterations))
        assert (cut.cost, cut.evaluations) == (point.cost, count)


@pytest.mark.parametrize("name", COUNTING)
def test_a_limit_only_stops_a_search_so_that_it_can_be_replayed(name):
    found = solved(name, Budget(evaluations=5000))
    again = solved(name, Budget(evaluations=5000, replay=found.iterations))
    assert (again.permutation == found.permutation).all()
    assert again.evaluations == found.evaluations


@pytest.mark.parametrize("name", ["iterated_local_search", "genetic"])
def test_rounds_carry_the_count(name):
    budget, checkpoint = Budget(iterations=600), None
    for _ in range(3):
        arguments = heuristic_class(name)(), INSTANCE, budget, np.random.default_rng(1)
        played = run_round(*arguments, share=Budget(iterations=200), checkpoint=checkpoint)
        checkpoint = played.checkpoint
    assert played.solution.evaluations == solved(name, budget).evaluations
    assert len(played.solution.trace_evaluations) == len(played.solution.trace)


@pytest.mark.parametrize("name", sorted({*NAMES} - {*COUNTING, "command"}))
def test_the_other_searches_refuse_a_limit(name):
    with pytest.raises(ValueError, match="does not count evaluations"):
        solved(name, Budget(evaluations=100))


def test_the_kernel_ends_at_the_limit_with_the_best_that_was_evaluated():
    seen = []

    def only_look(kernel):
        while kernel.next_iteration():
            i, j = kernel.random_below(N), kernel.random_below(N)
            kernel.delta(i, j)
            p = kernel.permutation
            p[[i, j]] = p[[j, i]]
            seen.append((INSTANCE.flow * INSTANCE.distance[np.ix_(p, p)]).sum())

    kernel = SwapKernel(INSTANCE, np.random.default_rng(0))
    first, found = kernel.cost, kernel.run(only_look, Budget(evaluations=30))
    assert (len(seen), found.evaluations) == (29, 30)
    assert found.cost == min(seen) < first


def test_a_swap_counts_only_if_its_delta_was_not_looked_at():
    def advance(kernel):
        while kernel.next_iteration():
            kernel.swap(*kernel.best_swap())
            kernel.swap(0, 1)
            kernel.delta(2, 3)
            kernel.swap(2, 3)
            kernel.move_to(np.arange(N))

    kernel = SwapKernel(INSTANCE, np.random.default_rng(0))
    assert kernel.run(advance, Budget(iterations=5)).evaluations == 1 + 5 * (PAIRS + 3)


def test_a_class_with_only_solve_has_the_default_abilities():
    class Plain:
        def solve(self, instance, budget, rng): ...

    plain = Plain()
    assert prepare(plain, INSTANCE) is None
    assert chosen(plain, INSTANCE, Budget(1)) is plain
    assert [name for name, has in abilities_of(plain)._asdict().items() if has] == ["needs_tables"]


def test_outside_a_run_record_does_nothing():
    assert record(anything="even text") is None
