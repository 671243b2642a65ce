"""Whether distances are those of a tree, also with its locations shuffled or some missing.

Parts of a partition are a tree of two levels. Any distances will do that fall from the top down.
"""

from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.distances import Tree
from qap_heuristics.forms import Form
from qap_heuristics.instance import MAX_SIZE, Matrix
from qap_heuristics.placement.spaces import TreeSpace

_DEEPEST = 12
_ROWS = 8


def tree_of(form: Form, dtype: np.dtype[Any], sign: int) -> TreeSpace | None:
    """`sign` is -1 where further locations have lower entries."""
    n = forms.size(form)
    if not (distances := sorted((sign * one for one in few_values(form)), reverse=True)):
        return None
    if isinstance(form, Tree):
        leaders = _stated_leaders(form, distances, sign)
    elif n <= MAX_SIZE:
        leaders = _leaders_in_table(form, distances, sign)
    else:
        leaders = _leaders_in_blocks(form, distances, sign) if forms.is_sparse(form) else None
    if leaders is None:
        return None
    steps = [*leaders, np.arange(n)]
    names = np.lexsort(steps[::-1])
    begins = [np.diff(leader[names], prepend=leader[names[0]]) != 0 for leader in steps]
    groups = np.logical_or.accumulate(begins).cumsum(axis=1)
    if sum(TreeSpace.bits(groups)) > 62:
        return None
    space = TreeSpace(groups, distances, names, dtype)
    space.scale = sign
    return space


def few_values(form: Form) -> list[Any]:
    """The entries off the diagonal of some rows; none if they are too many for a tree."""
    n = forms.size(form)
    some = np.unique(np.linspace(0, n - 1, _ROWS).astype(np.int64))
    values = np.unique(forms.rows(form, some)[some[:, None] != np.arange(n)])
    return values.tolist() if len(values) <= _DEEPEST or isinstance(form, Tree) else []


def _stated_leaders(tree: Tree, distances: list[Any], sign: int) -> list[Matrix] | None:
    """For each of the `distances` but the last, what names each location's branch below it."""
    levels = [k for k, size in enumerate(tree.sizes) if size > 1]
    stated = [sign * tree.distances[k] for k in levels]
    if stated != sorted(stated, reverse=True):
        return None
    lowest = dict(zip(stated, levels, strict=True))
    sizes = [int(np.prod(tree.sizes[lowest[distance] + 1 :])) for distance in distances[:-1]]
    return [np.arange(tree.n) // size for size in sizes]


def _leaders_in_table(form: Form, distances: list[Any], sign: int) -> list[Matrix] | None:
    """A location's leader is the first that is less than that distance from it."""
    n = forms.size(form)
    leaders = np.full((len(distances) - 1, n), -1, np.int16)
    for leader, distance in zip(leaders, distances, strict=False):
        for location in range(n):
            if leader[location] < 0:
                near = sign * forms.rows(form, slice(location, location + 1))[0] < distance
                near[location] = True
                if (leader[near] >= 0).any():
                    return None
                leader[near] = location
    table, everyone = sign * np.array(distances), np.arange(n)
    for block in forms.blocks(n):
        shared = np.zeros((len(everyone[block]), n), np.int8)
        for leader in leaders:
            shared += leader[block, None] == leader
        wrong = forms.rows(form, block) != table.take(shared)
        if np.count_nonzero(wrong) > np.count_nonzero(wrong[:, block].diagonal()):
            return None
    return list(leaders)


def _leaders_in_blocks(form: Form, distances: list[Any], sign: int) -> list[Matrix] | None:
    """Of a sparse matrix, in which the pairs that it leaves out must be the furthest."""
    (i, j), n = form.tocoo().coords, forms.size(form)
    off = i != j
    i, j, values = i[off], j[off], sign * form.data[off]
    if distances[0] != 0 or not np.isin(values, distances).all():
        return None
    leaders = []
    for distance in distances[:-1]:
        near = values < distance
        rows, columns, leader = i[near], j[near], np.arange(n, dtype=np.int32)
        firsts = np.flatnonzero(np.diff(rows, prepend=-1))
        leader[rows[firsts]] = np.minimum(rows[firsts], columns[firsts])
        sizes = np.bincount(leader)
        if len(rows) != (sizes * (sizes - 1)).sum() or (leader[rows] != leader[columns]).any():
            return None
        leaders.append(leader)
    return leaders
