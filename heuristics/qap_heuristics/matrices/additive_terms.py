"""Terms `u[i] + v[j]` that were added to a matrix, and hide what it is.

Against the other matrix's row and column sums they are a linear term, which is the same for all
permutations if those sums are all equal.
"""

from dataclasses import dataclass

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms import Matrix
from qap_heuristics.matrices.sample import Sample, middle

ROUNDING = 2.0**-48
"""The most that a few operations on floats are taken to have lost, as a share of their size."""

# Terms alone can match three quarters of a triangle of ones.
_SPARSE = 0.85


@dataclass(frozen=True, eq=False)
class Split:
    """Off the diagonal, the matrix is `rest[i, j] + by_row[i] + by_column[j]`."""

    rest: Matrix
    by_row: Matrix
    by_column: Matrix


def over_sparse(sample: Sample) -> Split | None:
    """The terms without which the matrix is sparse, if it is not already."""
    if sample.common is not None:
        return None
    rows, at = sample.rows, sample.at
    # Most squares of four entries then have two diagonals of the same sum.
    steps = rows[1:] - rows[:-1]
    if 2 * np.count_nonzero(_cancel(steps[:, 1:], steps[:, :-1], rows[1:, 1:])) < steps.size:
        return None
    levels = middle(rows - middle(rows - middle(rows - rows[0], 1)[:, None]), 1)
    by_column = middle(rows - levels[:, None])
    fits = _cancel(rows, levels[:, None] + by_column, middle(np.abs(by_column)))
    if fits[sample.off_diagonal].mean() < _SPARSE:
        return None
    table = forms.rows(sample.form, slice(None))
    by_row = middle(table[:, at] - by_column[at], 1)
    terms = by_row[:, None] + by_column
    rest = table - terms
    rest[_cancel(table, terms, middle(np.abs(by_column)))] = 0
    return _split(rest, by_row, by_column)


def over_symmetric(sample: Sample) -> Split | None:
    """The term of each row without which the matrix is symmetric, if it is not already."""
    square = sample.rows[:, sample.at]
    excess = square[:, 0] - square[0]
    level = square - excess[:, None]
    if not excess.any() or not _cancel(level, level.T, np.abs(excess).max()).all():
        return None
    table = forms.rows(sample.form, slice(None))
    by_row = table[:, 0] - table[0]
    rest = table - by_row[:, None]
    if not _cancel(rest, rest.T, np.abs(excess).max()).all():
        return None
    return _split(np.minimum(rest, rest.T), by_row, np.zeros_like(by_row))


def over_distance(sample: Sample) -> Split | None:
    """In a symmetric matrix, a toll on each location, where tolls differ by more than a step.

    Twice the toll is the least detour by which the location lies between two others. The rest is
    doubled too, so that whole numbers stay whole: the split is of twice the matrix.
    """
    tolls = _detours(sample.form, sample.at)
    spread = np.abs(tolls - middle(tolls)).mean()
    apart = 2 * sample.rows[:, sample.at] - tolls[:, None] - tolls
    # The sample's locations are further apart than neighbours, by about the root of n over theirs.
    step = middle(np.sort(apart + np.diag(np.full(len(apart), apart.max())), 1)[:, 0])
    if 4 * spread <= step * (len(apart) / forms.size(sample.form)) ** 0.5:
        return None
    table = forms.rows(sample.form, slice(None))
    everyone = np.arange(len(table))
    tolls = np.concatenate([_detours(table, everyone[part]) for part in forms.blocks(len(table))])
    return _split(2 * table - (tolls[:, None] + tolls), tolls, tolls)


def _detours(form: forms.Form, here: Matrix) -> Matrix:
    """For each of `here`, a small `d(a, here) + d(here, b) - d(a, b)`: a and b improve in turn."""
    rows, each = forms.rows(form, here), np.arange(len(here))
    ends = (here + 1) % rows.shape[1]
    for _ in range(3):
        detours = rows[each, ends][:, None] + rows - forms.rows(form, ends)
        detours[each, here] = detours[each, ends] = detours.max() + 1
        ends = detours.argmin(axis=1)
    least: Matrix = detours[each, ends]
    return least


def _cancel(a: Matrix, b: Matrix, size: Matrix) -> Matrix:
    """Where they are equal, but for the rounding of floats that were about this large."""
    same: Matrix = (
        a == b if a.dtype.kind != "f" else np.abs(a - b) <= ROUNDING * (np.abs(b) + np.abs(size))
    )
    return same


def _split(rest: Matrix, by_row: Matrix, by_column: Matrix) -> Split:
    np.fill_diagonal(rest, 0)
    return Split(rest, by_row, by_column)
