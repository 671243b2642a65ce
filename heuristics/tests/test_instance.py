"""An instance is the same problem however its matrices are given."""

import hashlib
import pickle
from itertools import permutations, product

import numpy as np
import pytest
from scipy import sparse

from qap_heuristics import Grid, Instance, Sites, Tree
from qap_heuristics.distances import from_text
from qap_heuristics.forms.linear import LinearCosts
from qap_heuristics.matrices.forbidden import Conflict, allowed_near, with_penalty
from qap_heuristics.matrices.pinning import pin


def spellings(kind, sides):
    """Computed distances, and their table from the definition."""
    cells = np.array(list(product(*map(range, sides))))
    apart = cells[:, None] - cells
    if kind == "grid":
        return Grid(sides), np.abs(apart).sum(2)
    if kind == "tree":
        levels = np.array([100, 10.5, 1])
        return Tree(sides, levels), levels[(apart != 0).argmax(2)] * apart.any(2)
    if kind == "manhattan":
        return Sites(cells + 0.5), np.abs(apart).sum(2)
    return Sites(cells, kind), np.sqrt((apart**2).sum(2))


@pytest.mark.parametrize("kind", ["grid", "tree", "manhattan", "euclidean"])
@pytest.mark.parametrize("sides", [(2, 3, 2), (6, 9, 10)])
@pytest.mark.parametrize("scale", [1, 0.37])
def test_every_spelling_has_one_checksum_and_one_cost(kind, sides, scale):
    computed, table = spellings(kind, sides)
    rng, n = np.random.default_rng(0), len(table)
    flow = rng.integers(-9, 20, (n, n)) * (rng.random((n, n)) < 0.2) * scale
    p = rng.permutation(n)
    for order in (slice(None), slice(None, None, -1)):
        dense = Instance(*(flow, table)[order])
        first, second = (m.astype(dense.dtype) + 0 for m in (flow, table)[order])
        released = f"{n}{dense.dtype.kind}".encode() + first.tobytes() + second.tobytes()
        assert dense.cost(p) == pytest.approx((first * second[np.ix_(p, p)]).sum(), rel=1e-12)
        for pair in product((flow, sparse.coo_matrix(flow)), (computed, sparse.csc_array(table))):
            instance = pickle.loads(pickle.dumps(Instance(*pair[order])))
            assert instance.checksum == hashlib.sha256(released).hexdigest()
            assert instance.cost(p) == dense.cost(p)
            assert (instance.flow == first).all() and (instance.distance == second).all()
            assert not instance.distance.flags.writeable


def test_a_large_instance_has_costs_and_pins_and_no_tables():
    n = 100_000
    instance = Instance(sparse.eye_array(n, k=1), Grid(n))
    assert instance.cost(np.arange(n)[::-1]) == n - 1
    with pytest.raises(ValueError, match="only up to n = 5,000"):
        _ = instance.distance
    part = pin(instance, {0: 5})
    assert part.instance.checksum not in (
        instance.checksum,
        pin(instance, {0: 6}).instance.checksum,
    )
    with pytest.raises(ValueError, match="pinned"):
        part.instance.cost(np.arange(n))
    assert part.expand(part.restrict(np.arange(n)))[:7].tolist() == [5, 1, 2, 3, 4, 0, 6]
    assert Instance(sparse.eye_array(n, k=1), Grid((2, n // 2))).checksum != instance.checksum


def test_repeated_sparse_entries_add_up_without_wrapping():
    flow = sparse.coo_array((np.array([100, 100], np.int8), ([0, 0], [1, 1])), shape=(2, 2))
    assert Instance(flow, Grid(2)).cost([0, 1]) == 200


def test_whole_floats_too_large_for_integers_stay_floats():
    big = np.array([[0, 3], [5, 0]]) * 10**12
    assert Instance(big * 1.0, big * 1.0).cost([0, 1]) == pytest.approx(34e24)
    with pytest.raises(ValueError, match="past 64 bits"):
        Instance(big, big)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: from_text("grid:1000000x1000000"), "past the limit of 131,072"),
        (lambda: from_text("grid:3x0"), "at least 1"),
        (lambda: from_text("grid:3x3:1"), "like grid:28x35"),
        (lambda: from_text("tree:2x2"), "like tree:"),
        (lambda: from_text("tree:2x2:1"), "2 levels and 1 distances"),
        (lambda: from_text("tree:2:nan"), "finite"),
        (lambda: Sites([[0, 1]], "taxi"), "unknown metric"),
        (lambda: Instance(sparse.coo_array((10**9, 10**9)), Grid(2)), "the limit is 131,072"),
        (lambda: Instance(Grid(6000), Grid(6000)), "must be sparse"),
        (
            lambda: Instance(sparse.csr_array([[0, np.inf], [0, 0]]), Grid(2)),
            r"flow\[0, 1\] is inf",
        ),
        (lambda: Instance(sparse.eye_array(6000, dtype=int) * 2**50, Grid(6000)), "past 64 bits"),
    ],
)
def test_bad_forms_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("seed", range(30))
def test_forbidden_pairs_cost_most_or_name_their_conflict(seed):
    rng = np.random.default_rng(seed)
    flow, distance, linear = rng.integers(-9, 10, (3, 4, 4))
    forbidden = rng.random((4, 4)) < 0.5
    everything = list(permutations(range(4)))
    allowed = [p for p in everything if not forbidden[range(4), p].any()]
    if not allowed:
        with pytest.raises(Conflict) as caught:
            allowed_near(forbidden)
        facilities, locations = caught.value.facilities, caught.value.locations
        assert np.flatnonzero((~forbidden[facilities]).any(0)).tolist() == locations
        assert len(locations) < len(facilities)
        return
    assert tuple(allowed_near(forbidden)) in allowed
    instance, plain = (
        with_penalty(flow, distance, linear, forbidden),
        Instance(flow, distance, linear),
    )
    assert set(sorted(everything, key=instance.cost)[: len(allowed)]) == set(allowed)
    assert [*map(instance.cost, allowed)] == [*map(plain.cost, allowed)]


@pytest.mark.parametrize("n", [7, 600, 6000])
def test_a_linear_term_by_types_and_pairs_needs_no_table(n):
    rng = np.random.default_rng(n)
    table, (rows, columns) = rng.integers(-9, 10, (3, 3)), rng.integers(3, size=(2, n))
    p, extra = rng.permutation(n), rng.integers(1, 9, n)
    listed = sparse.coo_array((extra, (np.arange(n), p)))
    chain = sparse.eye_array(n, k=1, dtype=int)
    plain = Instance(chain, Grid(n)).cost(p)
    assert Instance(chain, Grid(n), listed).cost(p) == plain + extra.sum()
    typed = Instance(chain, Grid(n), LinearCosts(table, rows, columns, listed))
    expected = plain + sum(table[rows[i], columns[p[i]]] + extra[i] for i in range(n))
    twin = pickle.loads(pickle.dumps(typed))
    assert typed.cost(p) == twin.cost(p) == expected
    assert twin.checksum == typed.checksum
    other = Instance(chain, Grid(n), LinearCosts(table, rows, (columns + 1) % 3, listed))
    assert other.checksum != typed.checksum
    if n < 5000:
        dense = table[rows][:, columns] + listed.toarray()
        assert (typed.linear == dense).all()
        assert typed.checksum == Instance(chain, Grid(n), dense).checksum


def test_an_observer_sees_each_cost_and_does_not_travel():
    instance, seen = Instance([[0, 2], [3, 0]], [[0, 5], [7, 0]]), []
    observed = instance.observed(lambda p, cost: seen.append((p.tolist(), cost)))
    assert [observed.cost([1, 0]), instance.cost([0, 1])] == [29, 31]
    pickle.loads(pickle.dumps(observed)).cost([0, 1])
    assert seen == [([1, 0], 29)]


def test_types_are_part_of_the_problem():
    plain = Instance(np.ones((3, 3)), Grid(3))
    typed = pickle.loads(pickle.dumps(plain.with_types([[0, 0, 1], [1, 0, 0]])))
    assert typed.checksum != plain.checksum
    assert typed.cost([1, 2, 0]) == 8
    with pytest.raises(ValueError, match="another type"):
        typed.cost([0, 1, 2])
    with pytest.raises(ValueError, match="as many locations"):
        plain.with_types([[0, 0, 1], [1, 1, 0]])


def test_other_matrices_keep_the_pins_and_take_their_own_type():
    pinned = Instance(np.ones((3, 3)), Grid(3)).with_pins(np.array([2, -1, -1]))
    other = pinned.with_matrices(
        np.eye(3, k=1, dtype=int), Grid(3), sparse.eye_array(3).tocsr() / 2
    )
    assert other.cost([2, 1, 0]) == 2.5
    with pytest.raises(ValueError, match="pinned"):
        other.cost([0, 1, 2])
