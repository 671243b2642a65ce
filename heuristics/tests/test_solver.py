"""`solve`, with all that programs hand to it."""

import _thread
import signal
import threading
import tracemalloc
from dataclasses import dataclass
from itertools import permutations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from qap_heuristics import Grid, Solution, solve
from qap_heuristics.pipeline import prove_or_search, threads
from qap_heuristics.registry import NAMES

FLOW, DISTANCE, LINEAR = np.random.default_rng(1).integers(-5, 30, (3, 6, 6))
ROOMS = list("fedcba")
LARGE = np.random.default_rng(2).integers(100, size=(2, 40, 40))


def value(flow, distance, linear, p):
    pairs = [(i, j) for i, j in enumerate(p[: len(flow)]) if j < len(distance)]
    total = sum(flow[i][k] * distance[j][m] for i, j in pairs for k, m in pairs)
    return total + sum(linear[i][j] for i, j in pairs)


@pytest.mark.parametrize("heuristic", ["auto", "robust_tabu"])
@pytest.mark.parametrize(
    ("k", "m", "maximize"), [(6, 6, False), (6, 6, True), (4, 6, False), (4, 6, True), (6, 4, True)]
)
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_linear_terms_pins_senses_and_sizes_give_the_optimum(heuristic, k, m, maximize, form):
    flow, distance, linear = FLOW[:k, :k], DISTANCE[:m, :m], LINEAR[:k, :m] * 10.0
    linear[1, :2] = -np.inf if maximize else np.inf
    options = {"linear": linear, "maximize": maximize, "pinned": {0: 3}, "heuristic": heuristic}
    found = solve(form(flow), form(distance), iterations=2000, seed=0, **options)
    values = [value(flow, distance, linear, p) for p in permutations(range(6)) if p[0] == 3]
    assert found.cost == (max if maximize else min)(values) == found.trace[-1].cost
    assert found.cost == value(flow, distance, linear, found.permutation)
    assert found.proven_optimal or heuristic != "auto"
    if found.proven_optimal:
        assert found.lower_bound == found.cost == found.upper_bound


def test_without_a_proof_the_bounds_hold_the_optimum_between_them():
    least, most = (solve(*LARGE, iterations=500, seed=0, maximize=up) for up in (False, True))
    assert not least.proven_optimal and not most.proven_optimal
    assert least.lower_bound < least.cost == least.upper_bound
    assert least.cost < most.lower_bound == most.cost < most.upper_bound


@pytest.mark.parametrize("columns", [sorted(ROOMS), [f" {name.upper()}" for name in sorted(ROOMS)]])
def test_frames_are_matched_by_name(columns):
    flow = pd.DataFrame(FLOW, ROOMS, ROOMS)[sorted(ROOMS)].set_axis(columns, axis=1)
    sites = [101, 102, 103, 104, 105, 106]
    distance = pd.DataFrame(DISTANCE, sites, list(map(str, sites))).iloc[:, ::-1]
    linear = pd.DataFrame(LINEAR, ROOMS, sites).iloc[::-1, [2, 0, 1, 5, 4, 3]]
    plain = solve(FLOW, DISTANCE, linear=LINEAR, pinned={1: 2})
    found = solve(flow, distance, linear=linear, pinned={"e": 103})
    assert plain.assignment is None
    assert found.assignment == {ROOMS[i]: sites[j] for i, j in enumerate(plain.permutation)}
    again = solve(flow, distance, linear=linear, pinned={1: 2}, start=found.assignment)
    assert found.cost == again.cost == plain.cost


NUMBERED = pd.DataFrame(DISTANCE, range(1, 7), range(1, 7))


@pytest.mark.parametrize(
    ("pinned", "reading", "room"), [({0: 1}, "position", 2), ({0: 1, 1: 6}, "name", 1)]
)
def test_a_number_that_could_be_a_name_or_a_position_is_reported(pinned, reading, room):
    with pytest.warns(UserWarning, match=f"read as a {reading}.*named {room}") as said:
        found = solve(FLOW, NUMBERED, pinned=pinned)
    assert (found.assignment[0], found.notes) == (room, (str(said[0].message),))


@pytest.mark.filterwarnings("error")
def test_by_settles_it_and_an_assignment_always_means_names():
    assert solve(FLOW, NUMBERED, pinned={0: 1}, by="name").assignment[0] == 1
    assert solve(FLOW, NUMBERED, pinned={0: 1}, by="position").assignment[0] == 2
    nothing, today = np.zeros((3, 3)), [3, 1, 2]
    for start in (today, dict(enumerate(today))):
        assert solve(nothing, NUMBERED, start=start, by="name").locations.tolist() == [2, 0, 1]
        assert solve(nothing, NUMBERED, start=start, by="position").locations.tolist() == today
    own = solve(nothing, NUMBERED, start=today, by="name").assignment
    for key, by in product(("pinned", "start"), (None, "position")):
        assert solve(nothing, NUMBERED, by=by, **{key: own.copy()}).assignment == own


@pytest.mark.parametrize("scale", [1e-15, 1, 2e7, 5e7, 2e8, 2e9])
def test_a_forbidden_pair_works_at_any_scale(scale):
    size = max(scale, 1)
    flow, distance, linear = FLOW * float(scale), DISTANCE * size, np.zeros((6, 6))
    linear[0, solve(flow, distance).permutation[0]] = np.inf
    best = min(value(flow, distance, linear, p) for p in permutations(range(6)))
    assert solve(flow, distance, linear=linear).cost == pytest.approx(best, rel=1e-12, abs=0)


def test_whole_costs_that_a_penalty_pushes_into_floats_stay_exact_and_say_so():
    flow, distance = FLOW * 10**7 + 1, DISTANCE * 2 * 10**7 + 1
    found = solve(flow, distance, linear=np.where(np.eye(6), np.inf, 0))
    assert found.cost == int(value(flow, distance, 0 * LINEAR, found.permutation))
    assert "nine digits" in found.notes[0]


def test_a_penalty_beside_tiny_flows_does_not_end_the_search():
    linear = np.where(np.eye(40), np.inf, 0)
    tiny, usual = (
        solve(LARGE[0] * scale, LARGE[1], linear=linear, iterations=3000, seed=0)
        for scale in (2.0**-70, 2.0**-10)
    )
    assert tiny.iterations == usual.iterations == 3000
    assert tiny.cost * 2.0**60 == pytest.approx(usual.cost, rel=0.01)


def test_a_series_as_the_start_goes_by_its_index():
    flow, today = pd.DataFrame(np.zeros((6, 6)), ROOMS, ROOMS), pd.Series(range(6), sorted(ROOMS))
    assert solve(flow, DISTANCE, start=today).assignment == today.to_dict()


@pytest.mark.parametrize("maximize", [False, True])
def test_seconds_for_a_proof_turn_a_poor_search_into_the_optimum(maximize):
    options = {"heuristic": "greedy", "iterations": 1, "maximize": maximize, "pinned": {0: 3}}
    values = [value(FLOW, DISTANCE, LINEAR, p) for p in permutations(range(6)) if p[0] == 3]
    poor, found = (solve(FLOW, DISTANCE, linear=LINEAR, prove=s, **options) for s in (None, 5))
    assert (poor.proven_optimal, found.proven_optimal) == (False, True)
    assert found.lower_bound == found.upper_bound == (max if maximize else min)(values)


def test_a_short_call_leaves_the_search_its_time_less_the_work_around_it(monkeypatch):
    budgets = []

    def record(heuristic, instance, budget, *rest):
        budgets.append(budget)
        return Solution(p := np.arange(instance.n), instance.cost(p))

    monkeypatch.setattr(threads, "best_of_starts", record)
    for name in ("try_proof", "cheap_bound"):
        monkeypatch.setattr(prove_or_search, name, lambda *arguments: pytest.fail("too dear"))
    solve(*LARGE[:, :20, :20], seconds=0.002)
    solve(*LARGE[:, :20, :20], seconds=0.002, iterations=9)
    assert 0.0015 <= budgets[0].seconds < budgets[1].seconds == 0.002


def test_a_frame_that_pandas_numbered_may_be_shuffled_too():
    frame, order, best = pd.DataFrame(FLOW), [2, 0, 1, 5, 4, 3], solve(FLOW, DISTANCE).cost
    assert solve(frame[order], DISTANCE).cost == solve(frame.loc[order], DISTANCE).cost == best


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_graphs_are_their_adjacency_matrices(kind):
    graph = kind([(3, 1), (1, 3), (1, 0, {"weight": 2.5}), (0, 0), (0, 2), (0, 2)])
    graph.add_node("alone")
    found = solve(graph, Grid((2, 3)), pinned={3: 5}, by="name")
    assert found.cost == solve(nx.to_numpy_array(graph), Grid((2, 3)), pinned={0: 5}).cost
    assert found.assignment[3] == 5


def test_the_larger_graph_has_unmatched_nodes():
    found = solve(nx.Graph(["ab", "bc", "ca", "cd"]), nx.cycle_graph("xyz"), maximize=True)
    assert (found.cost, found.assignment["d"]) == (6, None)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "command"])
def test_the_result_is_never_worse_than_the_start(name):
    good = solve(*LARGE, heuristic="robust_tabu", iterations=5000, seed=0)
    found = solve(*LARGE, heuristic=name, iterations=1, seed=1, start=good.permutation)
    assert found.cost <= good.cost


def test_workers_give_the_best_of_their_starts_whichever_is_faster():
    options = {"heuristic": "robust_tabu", "iterations": 30, "seed": 0}
    alone, many, again = (solve(*LARGE, workers=count, **options) for count in (1, 16, 16))
    assert many.cost < alone.cost
    assert many.permutation.tolist() == again.permutation.tolist()


def test_workers_run_at_the_same_time():
    everyone = threading.Barrier(3, timeout=60)

    @dataclass(frozen=True)
    class Meeting:
        def solve(self, instance, budget, rng):
            everyone.wait()
            return Solution(p := rng.permutation(instance.n), instance.cost(p))

    found = solve(FLOW, DISTANCE, heuristic=Meeting(), workers=3)
    assert found.cost == value(FLOW, DISTANCE, 0 * LINEAR, found.permutation)


def test_ctrl_c_ends_all_workers_with_the_best_so_far(request):
    # A shell starts background jobs with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))

    def interrupt_when_running():
        while sum(thread.name.startswith("qap-start") for thread in threading.enumerate()) < 2:
            threading.Event().wait(0.05)
        threading.Event().wait(0.2)
        _thread.interrupt_main()

    threading.Thread(target=interrupt_when_running, daemon=True).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(*LARGE, heuristic="robust_tabu", seconds=30, workers=2, maximize=True)
    found = caught.value.solution
    assert found.cost == value(*LARGE, 0 * LARGE[0], found.permutation)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distance": DISTANCE[:4, :4]}, "6 facilities, but distance has only 4"),
        ({"flow": pd.DataFrame(FLOW, ROOMS, list("abcdez"))}, "no facility 'z'"),
        ({"linear": LINEAR[:5]}, r"\(6, 6\), but has shape \(5, 6\)"),
        ({"linear": np.where(np.arange(6) > 0, np.inf, LINEAR)}, "may only go to 0"),
        ({"linear": np.full((6, 6), -np.inf)}, "must be finite"),
        ({"start": [0, 0, 1, 2, 3, 4]}, "two facilities at one location"),
        ({"start": [1, 2, 3, 4, 5, 6]}, "from 0 to 5"),
        ({"pinned": {1: 0, 2: 0}}, "the location 0 comes twice"),
        ({"by": "label"}, "by must be"),
        ({"pinned": {6: 0}}, "pinned facility 6 is not one of 0 to 5"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        solve(**{"flow": FLOW, "distance": DISTANCE} | options)


@pytest.mark.slow
@pytest.mark.parametrize("n", [3000, 20_000])
def test_a_pin_leaves_a_sparse_problem_sparse(n):
    path = sparse.eye_array(n - 5, k=1)
    solve(path, Grid(n), seconds=0.05, pinned={7: 9})  # compiles
    tracemalloc.start()
    found = solve(path, Grid(n), seconds=0.5, seed=0, pinned={7: 9})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.permutation[7] == 9
    assert found.cost == np.abs(np.diff(found.permutation[: n - 5])).sum()
    assert peak < 8 * n * n


def test_a_search_too_short_to_leave_sparse_bans_is_repaired():
    class Identity:
        needs_tables = False

        def solve(self, instance, budget, rng):
            return Solution(np.arange(instance.n), instance.cost(np.arange(instance.n)))

    n, banned = 5100, np.arange(0, 5000, 50)
    bans = sparse.coo_array((np.full(100, np.inf), (banned, banned)), shape=(5000, n))
    found = solve(sparse.eye_array(5000, k=1), Grid(n), linear=bans, heuristic=Identity())
    assert (found.locations[banned] != banned).all()
    assert found.cost == np.abs(np.diff(found.locations)).sum()
