"""Which space a matrix of distances is.

Up to `MAX_SIZE` only the numbers decide, so a `Grid` and its table are searched alike.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.distances import Distances, Grid, Sites, Tree
from qap_heuristics.forms import Form
from qap_heuristics.instance import MAX_SIZE, Matrix
from qap_heuristics.kernels.sparse.metric import CUBE, LISTED, POINTS, TABLE, new_metric
from qap_heuristics.kernels.sparse.spreading import spread
from qap_heuristics.placement.coordinates import AXES, points_like
from qap_heuristics.placement.graph import inverse
from qap_heuristics.placement.spaces import AnySpace, GridSpace, ShapelessSpace, Space, TreeSpace

_DEEPEST = 12
_TILE = 256


def space_of(form: Form, dtype: Any) -> Space:
    n = forms.size(form)
    if n > MAX_SIZE and forms.is_sparse(form):
        metric = new_metric(LISTED, dtype, values=form.data, first=form.indptr, other=form.indices)
        return ShapelessSpace(metric, n)
    if (sides := _grid_sides(form)) is not None:
        return GridSpace(sides, dtype)
    return _tree(form, dtype) or _any_space(form, dtype)


def possible_spaces(form: Form) -> tuple[type[Space], ...]:
    """What `space_of` may give, told without reading a table."""
    if isinstance(form, Grid) and _grid_sides(form):
        return (GridSpace,)
    if isinstance(form, Tree) and form.n > MAX_SIZE:
        return (TreeSpace,)
    return AnySpace, TreeSpace


def is_symmetric(form: Form) -> bool:
    if isinstance(form, Distances):
        return form.is_symmetric
    if forms.is_sparse(form):
        return not (form != form.T).nnz
    tiles = [slice(k, k + _TILE) for k in range(0, len(form), _TILE)]
    return all((form[a, b] == form[b, a].T).all() for k, a in enumerate(tiles) for b in tiles[k:])


def _row(form: Form, location: Any) -> Matrix:
    row: Matrix = forms.rows(form, slice(location, location + 1))[0]
    return row


def _equals(form: Form, rows: Callable[[slice], Matrix]) -> bool:
    blocks = forms.blocks(forms.size(form))
    return all((forms.rows(form, block) == rows(block)).all() for block in blocks)


def _grid_sides(form: Form) -> tuple[int, ...] | None:
    """From the first row, in which the last side is the run 0, 1, 2 and so on."""
    row, sides = _row(form, 0), list[int]()
    while len(row) > 1 or not sides:
        side = int(np.append(row == np.arange(len(row)), False).argmin())
        if side < min(len(row), 2) or len(row) % side or len(sides) == CUBE:
            return None
        row, sides = row[::side], [side, *sides]
    grid = Grid(sides)
    if isinstance(form, Grid):
        return grid.shape
    if grid.n > MAX_SIZE:
        return None
    return grid.shape if _equals(form, lambda block: forms.rows(grid, block)) else None


def _tree(form: Form, dtype: Any) -> TreeSpace | None:
    """Also one whose locations are shuffled, or some missing."""
    n = forms.size(form)
    if isinstance(form, Tree):
        levels = [k for k, size in enumerate(form.sizes) if size > 1]
        distances = [form.distances[k] for k in levels]
        if n > MAX_SIZE or (np.diff([*distances, 0]) < 0).all():
            steps = [np.arange(n) // int(np.prod(form.sizes[k + 1 :])) for k in levels]
            return TreeSpace(np.array(steps), distances, np.arange(n), dtype)
    if n > MAX_SIZE:
        return None
    some = np.unique(np.linspace(0, n - 1, 8).astype(np.int64))
    distances = np.unique(forms.rows(form, some))[::-1].tolist()
    if distances.pop() != 0 or not 0 < len(distances) <= _DEEPEST:
        return None
    leaders = [*(_leaders(form, distance) for distance in distances[:-1]), np.arange(n)]
    names = np.lexsort(leaders[::-1])
    begins = [np.diff(leader[names], prepend=leader[names[0]]) != 0 for leader in leaders]
    groups = np.logical_or.accumulate(begins).cumsum(axis=1)
    if sum(TreeSpace.bits(groups)) > 62:
        return None
    by_name = groups[:, inverse(names)].astype(np.int16)
    table = np.array([0, *distances[::-1]])

    def rows(block: slice) -> Matrix:
        found: Matrix = table[sum((one[block, None] != one).view(np.int8) for one in by_name)]
        return found

    return TreeSpace(groups, distances, names, dtype) if _equals(form, rows) else None


def _leaders(form: Form, distance: float) -> Matrix:
    """For each location, the first that is less than `distance` from it."""
    leader = np.full(forms.size(form), -1, np.int16)
    for location in range(len(leader)):
        if leader[location] < 0:
            leader[(_row(form, location) < distance) & (leader < 0)] = location
    return leader


def _any_space(form: Form, dtype: Any) -> AnySpace:
    n = forms.size(form)
    if isinstance(form, Grid):
        sides = [side for side in form.shape if side > 1]
        form = Sites(np.indices(sides).reshape(len(sides), -1).T)
    width = form.points.shape[1] if isinstance(form, Sites) else np.inf
    points = form.points.astype(np.float64) if n > MAX_SIZE and width <= AXES else points_like(form)
    names = spread(points, points)[1]
    work = 4.0 + n / 2000 if n <= MAX_SIZE else 5.0 if width == 2 else 3.0 + 2.0 * width
    if n > MAX_SIZE or width <= AXES:
        straight = form.metric == "euclidean"
        metric = new_metric(
            POINTS, dtype, width=int(width), points=form.points[names], euclidean=straight
        )
        return AnySpace(metric, names, points[names], work)
    # In this order, the entries that a swap reads lie together.
    table = np.empty((n, n), dtype)
    for block in forms.blocks(n):
        table[block] = forms.rows(form, names[block]).take(names, 1)
    return AnySpace(new_metric(TABLE, dtype, width=n, values=table), names, points[names], work)
