"""Grids and trees are known by their numbers, and nothing else is taken for one."""

import numpy as np
import pytest
from scipy import sparse

from qap_heuristics import Grid, Instance, Sites, Tree
from qap_heuristics.placement import recognition
from qap_heuristics.placement.spaces import AnySpace, GridSpace, TreeSpace
from sparse_cases import mesh, table_of

SIDES = [(3,), (9,), (2, 2), (5, 2), (3, 7), (2, 2, 2), (4, 2, 3)]


def space_of(form, sign=1):
    n = form.n if hasattr(form, "n") else form.shape[0]
    return recognition.space_of(Instance(sparse.csr_array(([sign], ([0], [1])), (n, n)), form))


def cells_of(sides):
    return np.indices(sides).reshape(len(sides), -1).T


@pytest.mark.parametrize("sides", SIDES)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (3, 7), (-1, 20), (0.3, 0.1)])
def test_a_table_of_a_grid_is_known_in_any_order_and_unit(sides, scale, offset):
    order = np.random.default_rng(0).permutation(np.prod(sides))
    table = offset + scale * table_of(Grid(sides))[np.ix_(order, order)]
    space = space_of(table, np.sign(scale))
    assert space.sides == tuple(sorted(sides))
    found = space.offset + space.scale * table_of(Grid(space.sides))
    assert np.allclose(table[np.ix_(space.names, space.names)], found)


@pytest.mark.parametrize("sides", [(6000,), (90, 70), (20, 15, 21)])
def test_sites_are_known_as_a_grid_past_the_size_of_a_table(sides):
    points = np.random.default_rng(0).permutation(cells_of(sides)) * 0.1 - 3
    assert space_of(Sites(points)).sides == tuple(sorted(sides))
    assert space_of(Sites(points, "euclidean")).sides == (sides if len(sides) == 1 else ())
    points[77, 0] += 0.01
    assert isinstance(space_of(Sites(points)), AnySpace)


def test_parts_are_a_tree_however_they_are_written():
    part = np.random.default_rng(0).permutation(60) % 4
    same = (part[:, None] == part).astype(int)
    for form, sign in [
        (1 - same, 1),
        (same, -1),
        (9.5 - 2 * same, 1),
        (-sparse.csr_array(same), 1),
    ]:
        space = space_of(form, sign)
        assert (np.diff(part[space.names]) != 0).tolist() == np.diff(space.groups[0]).tolist()
    assert space_of(Tree((2, 2, 15), (1, 1, 0))).groups[0].max() == 3


def test_sparse_blocks_are_a_tree_even_where_they_are_the_sparser_matrix():
    blocks = sparse.block_diag([np.ones((3, 3))] * 2000, "csr")
    for pair in [(mesh(60, 100), -blocks), (-blocks, mesh(60, 100))]:
        assert recognition.space_of(Instance(*pair)).groups[0].max() == 1999
    blocks[3001, 3002] = 0
    assert not isinstance(space_of(-blocks), TreeSpace)


@pytest.mark.parametrize("form", [Grid((5, 6)), Tree((3, 2, 5), (9, 4, 1))])
@pytest.mark.parametrize("entry", [(17, 11), (1, 23)])
def test_one_other_entry_makes_it_a_plain_table(form, entry):
    table = table_of(form)
    table[entry] = 4 if table[entry] != 4 else 1
    assert isinstance(space_of(table), AnySpace)


def test_a_tree_is_found_with_locations_shuffled_and_missing():
    kept = np.random.default_rng(0).permutation(60)[:47]
    space = space_of(table_of(Tree((3, 4, 5), (9, 4, 1)))[np.ix_(kept, kept)])
    assert isinstance(space, TreeSpace)
    for group, size in zip(space.groups, (20, 5, 1), strict=True):
        branch = kept[space.names] // size
        assert ((group[:, None] == group) == (branch[:, None] == branch)).all()


@pytest.mark.parametrize("sides", [(500,), (2, 300), (31, 17), (5, 9, 12)])
def test_a_coarser_grid_has_room_and_little_to_spare(sides):
    grid = GridSpace(sides, np.int64)
    for least in range(20, grid.n // 2, 7):
        coarser, sample = grid.coarser(least)
        assert least <= coarser.n <= 1.35 * least
        assert np.abs(grid.points[sample] - coarser.points).max() <= 0.5 + 1e-9
