"""What is taken out changes no comparison, and all ways of writing leave the same."""

import numpy as np
import pytest
from scipy.sparse import csr_array, diags_array

from cases import plain_cost
from qap_heuristics import Grid, Instance, Sites, Tree, forms
from qap_heuristics.distances import Order, Ring
from qap_heuristics.matrices.reduction import reduced

N = 48
OFF = 1 - np.eye(N, dtype=np.int64)


def table(form):
    return forms.rows(form, slice(None))


def graph(rng, share=0.08):
    half = np.triu(rng.integers(1, 4, (N, N)) * (rng.random((N, N)) < share), 1)
    return half + half.T


def terms(rng):
    return rng.integers(-40, 40, (N, 1)) + rng.integers(-40, 40, N)


def skew(rng):
    half = rng.integers(0, 9, (N, N))
    return half - half.T


def any_matrix(rng):
    plain = [
        lambda: graph(rng),
        lambda: graph(rng, 0.9),
        lambda: np.triu(graph(rng)),
        lambda: rng.normal(size=(N, N)),
        lambda: 0 * OFF,
        lambda: csr_array(graph(rng) + np.diag(rng.integers(0, 3, N))),
        lambda: Grid((6, 8)),
        lambda: Tree((4, 1, 12), rng.integers(-5, 5, 3) * rng.choice([1, 0.1, np.pi])),
        lambda: Sites(rng.random((N, 2)), "euclidean"),
        lambda: Ring(N),
        lambda: Order(N),
    ][rng.integers(11)]()
    changes = [
        lambda m: m * rng.choice([-1, 6, -0.1, 1e-9]),
        lambda m: m + 7 * OFF,
        lambda m: m + terms(rng),
        lambda m: m + skew(rng),
        lambda m: m + np.diag(rng.integers(0, 9, N)),
    ]
    for k in rng.integers(5, size=rng.integers(3)):
        plain = changes[k](table(plain))
    return plain


def test_costs_differ_as_before_whatever_was_taken_out():
    rng = np.random.default_rng(0)
    for case in range(400):
        linears = [None, None, terms(rng), 6 * graph(rng, 0.9), csr_array(4 * graph(rng))]
        instance = Instance(any_matrix(rng), any_matrix(rng), linears[rng.integers(5)])
        reduction, orders = reduced(instance), [rng.permutation(N) for _ in range(3)]
        before = np.array([instance.cost(p) for p in orders])
        after = np.array([reduction.instance.cost(reduction.turned(p)) for p in orders])
        assert reduction.scale > 0
        if instance.is_integer:
            assert np.diff(before).tolist() == [
                reduction.scale * d for d in np.diff(after).tolist()
            ]
        else:
            size = N * N * np.abs(instance.flow).max() * np.abs(instance.distance).max()
            error = np.abs(np.diff(before) - float(reduction.scale) * np.diff(after)).max()
            assert error <= 1e-12 * (size + np.abs(before).max()), case
    assert before[0] == pytest.approx(plain_cost(instance, orders[0]))


WAYS = {
    "exchanged": lambda a, b, rng: (b, a),
    "constants": lambda a, b, rng: (50 * a + OFF, b + 7 * OFF),
    "diagonals": lambda a, b, rng: (a + np.diag(np.arange(N)), b + 3 * (1 - OFF)),
    "both negated": lambda a, b, rng: (-a, b.max() - b),
    "floats": lambda a, b, rng: (a * 1e-15, b * 0.1 + 0.7),
    "one triangle": lambda a, b, rng: (csr_array(np.triu(a)), b),
    "skew flow": lambda a, b, rng: (a + skew(rng), b),
    "skew distance": lambda a, b, rng: (a, b + skew(rng)),
    "linear terms": lambda a, b, rng: (a, b, terms(rng) * 0.3),
    "row terms, paid back": lambda a, b, rng: (
        a + np.arange(N)[:, None] * OFF,
        b,
        -np.outer(np.arange(N), b.sum(axis=1)),
    ),
}


def left(*matrices):
    instance = reduced(Instance(*matrices)).instance
    return instance.flow.tolist(), instance.distance.tolist(), instance.linear


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("second", ["grid", "parts", "graph"])
def test_all_ways_of_writing_leave_the_same(way, second):
    rng = np.random.default_rng(1)
    distances = {"grid": Grid((6, 8)), "parts": Tree((6, 8), (2, 1)), "graph": -graph(rng, 0.2)}
    flow, distance = graph(rng), table(distances[second])
    assert left(*WAYS[way](flow, distance, rng)) == (flow.tolist(), distance.tolist(), None)


def test_terms_go_where_the_other_matrix_has_equal_sums():
    rng = np.random.default_rng(2)
    flow, parts, grid, ring = graph(rng), Tree((6, 8), (1, 0)), Grid((6, 8)), table(Ring(N))
    assert left(flow + terms(rng), parts) == left(flow, Tree((6, 8), (2, 1)))
    assert left(flow + 0.1 * terms(rng), parts)[0] == flow.tolist()
    assert left(ring, table(grid) + terms(rng)) == left(ring + ring.T, grid)


def test_small_entries_beside_a_huge_one_are_kept():
    flow = graph(np.random.default_rng(3)) * 0.3
    flow[0, 1] = flow[1, 0] = 1e18
    assert np.count_nonzero(left(flow, Grid((6, 8)))[0]) == np.count_nonzero(flow)


def test_a_large_instance_gets_no_table():
    n = 6000
    chain = diags_array([np.full(n - 1, -0.5)], offsets=[1])
    flow, distance = reduced(Instance(Tree((60, 100), (0, 3)), chain)).instance.forms
    assert distance == Tree((60, 100), (2, 1))
    assert (flow != diags_array([np.ones(n - 1)] * 2, offsets=[1, -1])).nnz == 0
