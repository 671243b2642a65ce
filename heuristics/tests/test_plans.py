"""Capacities, rules, further terms, moves and alternatives in `solve`."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from plan_cases import Plan
from qap_heuristics import Grid, Ring, Solution, Tree, solve
from qap_heuristics.pipeline import general

SLOW = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(-60, 15)]
NAMES = list("ABCDEF")
FLOW = pd.DataFrame(np.random.default_rng(0).integers(9, size=(6, 6)), NAMES, NAMES)


def check(plan, **more):
    if not len(allowed := plan.allowed()):
        with pytest.raises(ValueError) as refusal:
            solve(**plan.options, **more)
        return str(refusal.value)
    found, best = solve(**plan.options, **more), plan.best(allowed)
    assert found.locations.tolist() in allowed.tolist()
    assert found.cost == best == plan.values(found.locations[None])[0]
    assert sum(found.breakdown.values()) == best
    assert (found.lower_bound or -np.inf) <= best <= (found.upper_bound or np.inf)
    return found


@pytest.mark.parametrize("seed", [*range(15, 140), *SLOW])
def test_all_options_mixed_give_the_optimum_or_a_true_none(seed):
    plan = Plan(seed + 60, most=8 if seed < 25 else 5)
    if isinstance(found := check(plan, savings=True), str):
        assert "no proof" not in found
        return
    assert found.proven_optimal
    if "start" in plan.options:
        allowed, today = plan.allowed(), plan.values(np.array([plan.options["start"]]))[0]
        moves, sign = plan.moves(allowed), -1 if plan.options["maximize"] else 1
        fewest = moves[plan.values(allowed) == found.cost].min()
        assert plan.moves(found.locations[None])[0] == fewest
        limits = range(max(moves.min(), min(fewest, 1)), fewest + 1)
        assert found.savings == {t: sign * (today - plan.best(allowed[moves <= t])) for t in limits}


@pytest.mark.parametrize("seed", range(200, 260))
def test_without_the_exact_solver_the_searches_find_the_same(monkeypatch, seed):
    monkeypatch.setattr(general, "proven", lambda *arguments: None)
    check(Plan(seed), heuristic="robust_tabu", iterations=300, seed=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"rules": [("within", "A", "B", 1), ("apart", "C", "D"), ("beyond", "B", "A", 2)]},
            "keep the rule 'A' within 1 of 'B' and the rule 'B' at least 2 from 'A' at once$",
        ),
        (
            {"rules": [*(("within", "A", b, 1) for b in "BCDE"), ("not_in", "F", 0)]},
            "keep the rule 'A' within 1 of 'B', .* and the rule 'A' within 1 of 'E' at once$",
        ),
        ({"rules": [("together", "A", "B")]}, "no capacity is given"),
        (
            {
                "rules": [("together", "A", "B"), ("together", "B", "C"), ("apart", "C", "A")],
                "capacity": 3,
            },
            "'A' together with 'B', .* 'C' apart from 'A' at once",
        ),
        (
            {"rules": [("in", a, "top") for a in "ABC"], "zones": {"top": [0, 1]}},
            "'C' in 'top', no assignment is allowed: 'A', 'B' and 'C' may only go to 0 and 1",
        ),
        (
            {"rules": [("not_in", "A", 0)], "pinned": {"A": 0}},
            "pin 'A=0' and the rule 'A' not in 0",
        ),
        ({"rules": [("near", "A", "B")]}, "there is no rule 'near'"),
        ({"rules": [("within", "A", "B")]}, "needs a distance"),
        ({"rules": [("apart", "A", "B", 36)]}, "apart takes no value"),
        ({"rules": [("apart", "A", "A")]}, "names 'A' twice"),
        ({"rules": ("apart", "A", "B")}, "a rule reads like"),
        ({"rules": [("in", "A", "tip")], "zones": {"top": [0]}}, "The zones are 'top'"),
        ({"sizes": 2}, "sizes need a capacity"),
        ({"capacity": [1, 2]}, r"one for each location \(6\), but has 2"),
        ({"capacity": 2, "sizes": {"C": 3}}, "'C' has the size 3, and the largest capacity is 2"),
        ({"capacity": [5, 0, 0, 0, 0, 0]}, "need 6 in all, and the capacities add up to only 5"),
        ({"capacity": 2, "sizes": {"C": -1}}, "is -1 for 'C'"),
        ({"capacity": 2, "pinned": dict.fromkeys("ABC", 1)}, "'C=1' and the capacity of 1"),
        ({"max_moves": 2}, "need a start"),
        ({"start": range(6), "max_moves": 1, "pinned": {"A": 1}}, "limit of 1 on moves"),
        ({"terms": [(np.eye(5), np.eye(6))]}, "has 5 rows, and the first term 6"),
        ({"alternatives": 2, "differ": 25}, "differ must be a share"),
    ],
)
def test_what_cannot_be_kept_or_makes_no_sense_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        solve(FLOW, Grid((2, 3)), **options)


def test_a_rule_that_the_search_could_not_keep_is_named_and_called_no_proof():
    rules = [("within", 0, other, 1) for other in range(1, 6)]
    with pytest.raises(ValueError, match=r"keeps the rule 0 within 1 of \d.* along.*no proof"):
        solve(
            np.ones((70, 70)), Grid((7, 10)), rules=rules, heuristic="robust_tabu", iterations=500
        )


def test_a_term_goes_by_its_names_and_the_breakdown_by_its_parts():
    second, line = FLOW.iloc[:0:-1, :0:-1], np.abs(np.subtract.outer(range(6), range(6)))
    found = solve(FLOW, Grid((2, 3)), terms=[(second, line)], start=range(6), move_cost={"B": 3})
    p, flow = found.locations, FLOW.to_numpy()
    first = flow * Grid((2, 3)).between(p[:, None], p)
    other = np.pad(flow[1:, 1:], (1, 0)) * line[p][:, p]
    assert found.breakdown == {
        "flow": first.sum(),
        "term 2": other.sum(),
        "moving": 3 * (p[1] != 1),
    }
    both = first + other + (first + other).T
    largest = sorted((both[i, j] for i, j in combinations(range(6), 2)), reverse=True)
    assert [cost for _, _, cost in found.contributions] == largest[:5]
    assert all(both[NAMES.index(a), NAMES.index(b)] == cost for a, b, cost in found.contributions)
    assert "it has 0 for 'A'" in found.notes[0]


MIRRORS = [[0, 1, 2, 3, 4, 5], [2, 1, 0, 5, 4, 3], [3, 4, 5, 0, 1, 2], [5, 4, 3, 2, 1, 0]]


@pytest.mark.parametrize("differ", [0.25, 0.5])
def test_each_alternative_is_the_best_that_is_no_mirror_image_or_exchange_of_equals(differ):
    kinds = np.array([0, 0, 1, 2, 3, 4])
    flow = FLOW.to_numpy()[kinds][:, kinds]
    found = solve(flow, Grid((2, 3)), alternatives=3, differ=differ)
    left = [np.array(p) for p in permutations(range(6))]
    assert (len(found.alternatives), found.alternatives[0].cost) == (3, found.cost)
    for one in found.alternatives:
        assert one.cost == min((flow * Grid((2, 3)).between(p[:, None], p)).sum() for p in left)
        assert one.locations.tolist() in [p.tolist() for p in left]
        twins = [one.locations, one.locations[[1, 0, 2, 3, 4, 5]]]
        images = np.array([np.array(mirror)[p] for mirror in MIRRORS for p in twins])
        left = [p for p in left if (images != p).sum(axis=1).min() >= 6 * differ]


def test_alternative_seatings_are_not_the_same_tables_in_another_order():
    likes = np.random.default_rng(0).integers(9, size=(20, 20))
    options = {"heuristic": "robust_tabu", "iterations": 2000, "seed": 0}
    found = solve(likes, 1 - np.eye(5), capacity=4, alternatives=3, **options)
    assert [one.loads.tolist() for one in found.alternatives] == [[4] * 5] * 3
    for a, b in combinations(found.alternatives, 2):
        tables = np.array(list(permutations(range(5))))
        assert (tables[:, a.locations] != b.locations).sum(axis=1).min() >= 5


def test_a_tour_backwards_is_no_alternative_and_a_shortfall_is_noted():
    found = solve((FLOW + FLOW.T).iloc[:3, :3], Ring(3), alternatives=2)
    assert (len(found.alternatives), "only 1 of 2" in found.notes[0]) == (1, True)


def test_a_ban_past_the_size_of_tables_is_kept_and_reported():
    n = 5001
    rent, start = sparse.coo_array(([np.inf], ([1], [1])), shape=(n, n)), np.arange(n)

    class Backwards:
        def solve(self, instance, budget, rng):
            return Solution(start[::-1], instance.cost(start[::-1]))

    found = solve(
        sparse.eye_array(n, k=1), Grid(n), linear=rent, start=start, heuristic=Backwards()
    )
    assert (found.cost, found.locations[1], "ban on 1 at 1" in found.notes[0]) == (5000, 4999, True)


@pytest.mark.slow
def test_equal_sizes_zones_and_fixed_costs_keep_a_large_problem_sparse():
    m, nodes = 6000, Tree((10, 10), (10, 1))
    chain = sparse.eye_array(m, k=1, dtype=int)
    rent = sparse.coo_array(([np.inf, 7.0], ([0, 1], [99, 98])), shape=(m, 100))
    rules = [("in", 0, "last"), ("not_in", 3000, "last")]
    options = {"rules": rules, "zones": {"last": [98, 99]}, "linear": rent, "pinned": {5999: 0}}
    found = solve(chain, nodes, capacity=60, seconds=2, seed=0, **options)
    at = found.locations
    assert (at[0], at[5999], at[3000] < 98, np.bincount(at).tolist()) == (98, 0, True, [60] * 100)
    assert found.cost == nodes.between(at[1:], at[:-1]).sum() + 7 * (at[1] == 98)
