"""Matching without tables: growth, pins and types, repair, the bound and margins."""

from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array

from matching_at_scale import KINDS, graph_of, planted_pair, value
from qap_heuristics import Budget, Instance, solve
from qap_heuristics.graduated_assignment import GraphMatching
from qap_heuristics.matching.graphs import pair_of
from qap_heuristics.matching.repair import best_of
from qap_heuristics.pipeline.margins import margins_of
from stepping import check_rounds_and_replay


def copies(name, kept=0.95, part=1):
    rng = np.random.default_rng(0)
    return planted_pair(graph_of(name, rng), kept, part, rng)


def odd_pair(n, seed, density):
    """Directed or not, with weights, loops, a background, and either graph the denser."""
    rng = np.random.default_rng(seed)
    a, b = rng.integers(1, 6, (2, n, n)) * (rng.random((2, n, n)) < density * rng.random((2, 1, 1)))
    a, b = a + a.T * (seed % 2), b + b.T * (seed % 3 == 0)
    return Instance(seed % 3 - a, b + 2, rng.integers(4, size=(n, n)) if seed % 4 < 2 else None)


@pytest.mark.parametrize("kind", KINDS)
def test_a_noisy_copy_is_matched_past_the_limit_of_tables(kind):
    a, b, truth = copies(f"{kind}:5100")
    found = solve(a, b, maximize=True, iterations=30, seed=0)
    assert found.cost == value(a, b, found.permutation) >= 0.98 * value(a, b, truth)


@pytest.mark.parametrize("smaller_first", [True, False])
def test_pins_lead_to_a_part_of_a_very_noisy_copy(smaller_first):
    a, b, truth = copies("random:5100", 0.8, 0.9)
    pins = dict(enumerate(truth[:400].tolist()))
    pins = pins if smaller_first else {place: node for node, place in pins.items()}
    graphs = (a, b) if smaller_first else (b, a)
    found = solve(*graphs, maximize=True, pinned=pins, iterations=30, seed=0)
    assert all(found.permutation[node] == place for node, place in pins.items())
    assert found.cost >= 0.98 * value(a, b, truth)


def test_an_isomorphism_of_many_small_parts_is_found_and_proven():
    a, b, truth = copies("geometric:6000", kept=1)
    found = solve(a, b, maximize=True, iterations=200, seed=0)
    assert found.proven_optimal and found.cost == value(a, b, truth)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_keeps_types_and_pins_and_knows_its_cost(seed):
    rng, instance = np.random.default_rng(seed), odd_pair(70, seed, 0.1)
    types, truth = rng.integers(3, size=70), rng.permutation(70)
    held = instance.with_types([types[truth], types]).with_pins(np.where(truth < 5, truth, -1))
    GraphMatching().prepare(held)
    search = GraphMatching().search(held, Budget(iterations=150), rng)
    p = search.run(Budget(iterations=150), 0.0).permutation
    assert (types[p] == types[truth]).all() and (p == truth)[truth < 5].all()
    assert search.state.progress.best_cost == instance.cost(p) >= search.state.bound


@pytest.mark.parametrize("seed", range(1, 13))
def test_no_permutation_is_below_the_bound(seed, monkeypatch):
    for limit, loose in ("_SMALLEST", 0), ("_DENSEST", 1), ("_REPELLING", 1):
        monkeypatch.setattr(f"qap_heuristics.matching.graphs.{limit}", loose)
    instance = odd_pair(6, seed, 0.9)
    least = min(map(instance.cost, permutations(range(6))))
    assert pair_of(instance).bound <= least


def test_rounds_and_replay():
    a, b, _ = copies("hubs:400", 0.7)
    check_rounds_and_replay(GraphMatching(), Instance(-a, b), 6, 3)


def test_the_best_of_two_matches_is_no_worse_than_either():
    rng, gained = np.random.default_rng(0), 0
    a, b = rng.integers(1, 5, (2, 30, 30)) * (rng.random((2, 30, 30)) < 0.1)
    ends = i, j = np.nonzero(a)
    for _ in range(40):
        old, moved = rng.permutation(30), rng.permutation(30)[:8]
        new = old.copy()
        new[moved] = old[moved[::-1]]
        gains = [a[i, j] * b[p[i], p[j]] for p in (old, new)]
        both = best_of(old, new, ends, gains, np.zeros(30))
        lead = (a * b[np.ix_(both, both)]).sum() - max(map(sum, gains))
        assert sorted(both) == list(range(30)) and lead >= 0
        gained += lead > 0
    assert gained


@pytest.mark.parametrize("n", [60, 300])
@pytest.mark.parametrize("seed", range(4))
def test_a_margin_is_the_cost_of_the_cheapest_swap(n, seed):
    instance, rng = odd_pair(n, seed, 0.08), np.random.default_rng(0)
    p = GraphMatching().solve(instance, Budget(iterations=60), rng).permutation
    margins = margins_of(instance, p)
    for i in range(0, n, n // 4):
        swapped = np.tile(p, (n, 1))
        swapped[np.arange(n), np.arange(n)], swapped[:, i] = p[i], p
        least = min(map(instance.cost, np.delete(swapped, i, 0))) - instance.cost(p)
        assert margins[i] == max(least, 0)
    assert margins.any()


def test_twins_have_no_margin_and_pins_an_infinite_one():
    path = np.eye(400, k=1, dtype=int)
    path[398, 399], path[397, 399] = 0, 1
    graph = csr_array(path + path.T)
    instance = Instance(-graph, graph).with_pins(np.where(np.arange(400) == 7, 7, -1))
    margins = margins_of(instance, np.arange(400))
    assert margins[[398, 399, 7, 200]].tolist() == [0, 0, np.inf, 4]


@pytest.mark.parametrize("n", [200, 1200, 5100])
def test_types_are_kept_though_each_side_has_some_to_spare(n):
    a, b, truth = copies(f"hubs:{n}")
    own, other = np.arange(n) % 3, np.empty(n, int)
    other[truth] = own
    other[truth[:9:3]], own[-2:] = 1, 7
    pinned = {10: int(truth[10])}
    found = solve(a, b, maximize=True, types=(own, other), pinned=pinned, iterations=60, seed=0)
    at = found.locations
    assert (other[at] == own)[at >= 0].all() and (at[-2:] == -1).all() and at[10] == truth[10]
    kept = np.flatnonzero(at >= 0)
    assert found.cost == value(a[kept][:, kept], b, at[kept]) > 0.8 * value(a, b, truth)
    assert found.margins[10] == np.inf and found.margins.shape == (n,)
    again = solve(a, b, maximize=True, types=(own, other), start=at, iterations=1, seed=0)
    assert again.cost >= found.cost


def test_types_may_be_a_node_attribute_and_bad_ones_are_refused():
    graph = nx.path_graph("abcd")
    nx.set_node_attributes(graph, dict(zip("abcd", "xyyz", strict=True)), "kind")
    found = solve(graph, graph, maximize=True, types="kind")
    assert found.assignment == {node: node for node in "abcd"}
    assert found.margins.tolist() == [np.inf, 4, 4, np.inf]
    for more, message in (
        ({"types": "colour"}, "nothing is given for the facility 'a'"),
        ({"types": ([1, 2], [1, 2])}, "one for each facility"),
        ({"types": ([1, 1, 1, 2], [1, 2, 2, 2])}, "1 has 3 facilities, but only 1"),
        ({"types": "kind", "pinned": {"a": "b"}}, "the pin 'a=b' and the types"),
    ):
        with pytest.raises(ValueError, match=message):
            solve(graph, graph, **more)


def test_a_planted_clique_is_found_in_a_large_sparse_graph():
    rng = np.random.default_rng(0)
    graph, members = graph_of("random:6000", rng).tolil(), rng.permutation(6000)[:10]
    clique = 1 - np.eye(10, dtype=int)
    graph[np.ix_(members, members)] = clique
    found = solve(clique, graph.tocsr(), maximize=True, iterations=100, seed=0)
    assert set(found.locations) == set(members) and found.proven_optimal
