"""A small, seeded part of benchmarks/robustness.py, under budgets that no clock decides."""

import numpy as np
import pytest
from scipy import sparse

from planted import lattice, random_problem
from qap_heuristics import Grid, Sites, Tree, solve
from robustness import MOST_LOSS, compared, fault_of
from sparse_cases import mesh
from writings import WRITINGS


@pytest.mark.parametrize("kind", ["mesh", pytest.param("partition", marks=pytest.mark.slow)])
def test_no_writing_loses_much_against_the_plain_form(kind):
    rows = list(compared(kind, 384, WRITINGS, seed=0, iterations=1_500_000))
    assert len(rows) > 25
    assert [row for row in rows if row.loss > MOST_LOSS] == []


@pytest.mark.parametrize("seed", range(40))
def test_a_random_sparse_problem_gets_a_true_answer(seed):
    arguments = random_problem(np.random.default_rng(seed), 400)
    options = {"heuristic": "sparse_annealing", "iterations": 10 ** (seed % 6), "seed": seed}
    assert fault_of(arguments, **options) is None


def test_a_short_chain_lies_straight_on_a_large_grid():
    chain = sparse.eye_array(80, k=1, dtype=int)
    assert solve(chain, Grid((250, 250)), iterations=3_000_000, seed=0).cost <= 81


def test_a_torus_is_cut_into_cubes():
    # Each of the three axes is cut at two places, through 64 edges each.
    cells = np.random.default_rng(0).permutation(512).reshape(8, 8, 8)
    torus = lattice(np.pad(cells, (0, 1), "wrap"))[:512, :512]
    assert solve(torus, Tree((8, 64), (1, 0)), iterations=500_000, seed=0).cost == 2 * 3 * 2 * 64


def test_sparse_forbidden_pairs_turn_a_mesh_past_the_size_of_a_table():
    holder = np.random.default_rng(0).permutation(5400)
    flow, planted = lattice(holder.reshape(60, 90)), np.argsort(holder)
    cells = np.arange(5400).reshape(60, 90)
    mirrors = [image.ravel()[planted] for image in (cells[::-1], cells[:, ::-1], cells[::-1, ::-1])]
    pairs = np.tile(np.arange(5400), 3), np.concatenate(mirrors)
    linear = sparse.csr_array((np.full(16200, np.inf), pairs))
    found = solve(flow, Grid((60, 90)), linear=linear, iterations=8_000_000, seed=0)
    assert not (found.permutation == np.array(mirrors)).any()
    assert (found.permutation == planted).mean() > 0.9


def test_a_budget_that_is_too_short_is_noted_with_one_that_would_do():
    sites = Sites(np.random.default_rng(0).integers(3, size=(20_000, 2)))
    (note,) = solve(mesh(100, 200), sites, seconds=0.001, seed=0).notes
    assert "too short" in note
    assert not solve(mesh(20, 20), Grid((20, 20)), seconds=0.1, seed=0).notes


def test_the_first_placement_avoids_scattered_forbidden_pairs():
    rng = np.random.default_rng(0)
    pairs = np.repeat(np.arange(5400), 30), rng.integers(5400, size=30 * 5400)
    linear = sparse.csr_array((np.full(30 * 5400, np.inf), pairs))
    found = solve(mesh(60, 90), Grid((60, 90)), linear=linear, iterations=1, seed=0)
    assert not linear[np.arange(5400), found.permutation].any()
