"""Whether distances are those of a grid or a line: in any order, at any scale, plus a constant."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.distances import Grid, Sites
from qap_heuristics.forms import Form
from qap_heuristics.instance import MAX_SIZE, Matrix
from qap_heuristics.kernels.sparse.metric import CUBE
from qap_heuristics.placement.spaces import GridSpace

_TOLERANCE = 1e-12


def grid_of(form: Form, dtype: np.dtype[Any], sign: int) -> GridSpace | None:
    """`sign` is that of a step: -1 where further locations have lower entries."""
    n = forms.size(form)
    if n < 3 or (n > MAX_SIZE and not isinstance(form, Grid | Sites)):
        return None

    def row(location: Any) -> Matrix:
        apart: Matrix = sign * forms.rows(form, slice(location, location + 1))[0].astype(float)
        apart[location] = -np.inf
        return apart

    corner = row(row(0).argmax()).argmax()
    others = np.delete(row(corner), corner)
    least, span = others.min(), np.ptp(others)
    further = others[others > least + 1e-9 * span] - least
    if not further.size or span > n * further.min():
        return None
    step = span / round(span / further.min())

    def steps(location: Any) -> Matrix:
        counted: Matrix = np.rint(np.clip((row(location) - least) / step + 1, 0, n)).astype(int)
        return counted

    if (cells := _cells(steps, corner)) is None:
        return None
    sides = tuple((cells.max(axis=1) + 1).tolist())
    if math.prod(sides) != n:
        return None
    names = np.full(n, -1)
    names[np.ravel_multi_index(tuple(cells), sides)] = np.arange(n)
    if names.min() < 0:
        return None
    # Read anew, since a float does not hold every whole number.
    one, two = forms.entries(form, np.full(2, corner), steps(corner).argsort()[[1, -1]]).tolist()
    longest = sum(sides) - len(sides) - 1
    scale = (two - one) // longest if dtype.kind == "i" else (two - one) / longest
    if not _matches(form, cells, scale, one - scale):
        return None
    space = GridSpace(sides, dtype)
    space.names, space.scale, space.offset = names.astype(np.int32), scale, one - scale
    return space


def _cells(steps: Callable[[Any], Matrix], corner: Any) -> Matrix | None:
    """A row of coordinates for each side, the shortest first, if it is a grid with this corner."""
    from_corner = steps(corner)
    neighbours = np.flatnonzero(from_corner == 1)
    if len(neighbours) > CUBE:
        return None
    # A location lies out along an axis if the corner's neighbour on that axis is nearer to it.
    is_out = np.array([steps(one) < from_corner for one in neighbours])
    cells = []
    for along in is_out:
        end = (from_corner * (along & (is_out.sum(axis=0) == 1))).argmax()
        cells.append((from_corner - steps(end) + from_corner[end]) // 2)
    found = np.array(sorted(cells, key=np.max))
    return found if found.min() >= 0 else None


def _matches(form: Form, cells: Matrix, scale: float, offset: float) -> bool:
    """Whether all entries off the diagonal are `offset`, plus `scale` for each step."""
    if isinstance(form, Grid):
        return True
    slack = _TOLERANCE * abs(scale) * int(cells.max()) if isinstance(scale, float) else 0
    if isinstance(form, Sites) and _lie_on(form, cells, scale, slack):
        return bool(abs(offset) <= slack)
    if (n := forms.size(form)) > MAX_SIZE:
        return False
    for block in forms.blocks(n):
        steps = sum(np.abs(axis[block, None] - axis) for axis in cells.astype(np.int16))
        expected = (offset + scale * np.arange(np.max(steps) + 1)).take(steps)
        if ((np.abs(forms.rows(form, block) - expected) > slack) & (steps > 0)).any():
            return False
    return True


def _lie_on(sites: Sites, cells: Matrix, scale: float, slack: float) -> bool:
    """Whether the sites' own coordinates show it, which needs no look at all pairs."""
    if sites.floors is not None or (sites.metric == "euclidean" and len(cells) > 1):
        return False
    points = sites.points - sites.points[cells.sum(axis=0).argmin()]
    ends = [(2 * axis - cells.sum(axis=0)).argmax() for axis in cells]
    directions = points[ends] / cells.max(axis=1)[:, None]
    expected = sum(axis[:, None] * one for axis, one in zip(cells, directions, strict=True))
    apart = (np.abs(directions) > slack).sum(axis=0).max() == 1
    lengths = forms.entries(sites, np.array(ends), np.full(len(ends), cells.sum(axis=0).argmin()))
    even = np.abs(lengths - scale * cells.max(axis=1)).max() <= slack
    return bool(apart and even and np.abs(points - expected).max() <= slack)
