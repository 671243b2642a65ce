"""Which of the two matrices is the graph, and which space the other one is.

Up to `MAX_SIZE` only the numbers decide, so a `Grid` and its table are searched alike.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.distances import Distances, Grid, Sites, Tree
from qap_heuristics.forms import Form
from qap_heuristics.instance import MAX_SIZE, Instance, Matrix
from qap_heuristics.kernels.sparse.metric import LISTED, POINTS, TABLE, new_metric
from qap_heuristics.kernels.sparse.spreading import spread
from qap_heuristics.placement.coordinates import AXES, points_like
from qap_heuristics.placement.grids import grid_of
from qap_heuristics.placement.spaces import AnySpace, ShapelessSpace, Space, TreeSpace
from qap_heuristics.placement.trees import tree_of

_ROWS = 32


@lru_cache(maxsize=2)
def graph_side(instance: Instance) -> int:
    """The matrix with fewer entries, unless that one is the blocks of a partition."""
    n = instance.n
    if n > MAX_SIZE:
        counts = [form.nnz if forms.is_sparse(form) else n * n for form in instance.forms]
    else:
        some = some_rows(n)
        counts = [
            np.count_nonzero(forms.rows(form, some)) * n // len(some) for form in instance.forms
        ]
    side = int(counts[1] < 0.8 * counts[0])
    if 4 * counts[1 - side] < n * n:
        are_blocks = [
            tree_of(form, instance.dtype, -sign_of(form)) is not None for form in instance.forms
        ]
        if are_blocks[side] and not are_blocks[1 - side]:
            return 1 - side
    return side


def some_rows(n: int) -> Matrix:
    return np.arange(0, n, -(-n // _ROWS))


def sign_of(form: Form) -> int:
    """Of the sum of the entries off the diagonal."""
    if isinstance(form, Distances):
        form = forms.rows(form, slice(1))
    return -1 if form.sum(dtype=np.float64) < form.diagonal().sum(dtype=np.float64) else 1


@lru_cache(maxsize=2)
def regular_space(instance: Instance) -> Space | None:
    """The grid or tree that the graph is to be placed in, if it is one."""
    side = graph_side(instance)
    return _regular(instance.forms[1 - side], instance.dtype, sign_of(instance.forms[side]))


def space_of(instance: Instance) -> Space:
    form = instance.forms[1 - graph_side(instance)]
    if (space := regular_space(instance)) is None:
        space, here = _irregular(form, instance.dtype), some_rows(instance.n)
        if space.near.size and instance.linear_form is not None:
            ends = np.repeat(here, space.near.shape[1]), space.near[here].ravel()
            apart = forms.entries(form, space.names[ends[0]], space.names[ends[1]])
            space.step = float(np.abs(apart).mean()) / 2 or 1.0
    return space


def _regular(form: Form, dtype: Any, sign: int) -> Space | None:
    """Negative flows attract in a space whose further locations have lower entries."""
    for one in (1,) if sign > 0 else (-1, 1):
        if space := grid_of(form, dtype, one) or tree_of(form, dtype, one):
            return space
    return None


def _irregular(form: Form, dtype: Any) -> Space:
    n = forms.size(form)
    if n <= MAX_SIZE:
        return _small_space(form, dtype)
    if forms.is_sparse(form):
        metric = new_metric(LISTED, dtype, values=form.data, first=form.indptr, other=form.indices)
        return ShapelessSpace(metric, n)
    if isinstance(form, Tree):  # whose distances do not fall
        levels = [k for k, size in enumerate(form.sizes) if size > 1]
        steps = [np.arange(n) // int(np.prod(form.sizes[k + 1 :])) for k in levels]
        return TreeSpace(np.array(steps), [form.distances[k] for k in levels], np.arange(n), dtype)
    sites = _as_sites(form)
    points = sites.points.astype(np.float64)
    points = points if points.shape[1] <= AXES else points_like(sites)
    names = spread(points, points)[1]
    work = 2.0 if sites.points.shape[1] == 2 else 1.3 + 0.8 * sites.points.shape[1]
    return AnySpace(_metric_of(sites, names, dtype), names, points[names], work)


def _small_space(form: Form, dtype: Any) -> AnySpace:
    """Its points come from the numbers, also where it has points of its own."""
    n, form = forms.size(form), _as_sites(form)
    points, work = points_like(form), 1.7 + n / 5000
    names = spread(points, points)[1]
    if isinstance(form, Sites) and form.floors is None and form.points.shape[1] <= AXES:
        return AnySpace(_metric_of(form, names, dtype), names, points[names], work)
    # In this order, the entries that a swap reads lie together.
    table = np.empty((n, n), dtype)
    for block in forms.blocks(n):
        table[block] = forms.rows(form, names[block]).take(names, 1)
    return AnySpace(new_metric(TABLE, dtype, width=n, values=table), names, points[names], work)


def _as_sites(form: Form) -> Form:
    if not isinstance(form, Grid):
        return form
    sides = [side for side in form.shape if side > 1] or [1]
    return Sites(np.indices(sides).reshape(len(sides), -1).T)


def _metric_of(sites: Sites, names: Matrix, dtype: Any) -> Any:
    points, straight = sites.points[names], sites.metric == "euclidean"
    return new_metric(POINTS, dtype, width=points.shape[1], points=points, euclidean=straight)
