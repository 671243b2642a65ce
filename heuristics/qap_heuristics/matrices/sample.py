"""A few rows of a matrix, from which to guess what it is before all of it is read."""

from functools import cached_property
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms import Form, Matrix

_ROWS, _ROWS_FOR_TRIANGLES = 32, 8


class Sample:
    """`rows` are the rows numbered `at`, and `values` their entries off the diagonal, sorted."""

    def __init__(self, form: Form) -> None:
        n = forms.size(form)
        self.form, self.at = form, np.arange(min(n, _ROWS)) * n // min(n, _ROWS)
        self.rows = forms.rows(form, self.at)
        self.off_diagonal = self.at[:, None] != np.arange(n)
        self.values = np.sort(self.rows[self.off_diagonal])
        self.median = self.values[len(self.values) // 2]

    @cached_property
    def common_share(self) -> float:
        """The share of entries that equal the median."""
        return int(np.count_nonzero(self.values == self.median)) / len(self.values)

    @property
    def common(self) -> Any:
        """The value of two entries in three, or None."""
        return self.median if 3 * self.common_share >= 2 else None

    @cached_property
    def is_graph(self) -> bool:
        """Most entries are equal, and the others are not a set of cliques, as in a hierarchy."""
        if self.common is None:
            return False
        edges = (self.rows != self.median) & self.off_diagonal
        linked, neighbours = edges.any(axis=1), edges.argmax(axis=1)
        theirs = forms.rows(self.form, neighbours) != self.median
        theirs[np.arange(len(neighbours)), neighbours] = True
        return not (linked.any() and ((edges | ~self.off_diagonal) == theirs)[linked].all())

    @cached_property
    def skewness(self) -> float:
        """Positive if a few entries are far above the others. Rounded, so that it may steer."""
        values = self.values.astype(np.float64)
        values /= max(-values[0], values[-1]) or 1
        values -= values.mean()
        squares = values * values
        variance = squares.mean()
        return round(float((squares * values).mean() / variance**1.5), 4) if variance > 1e-30 else 0

    @cached_property
    def is_plain_distance(self) -> bool:
        """Whether a location usually lies on the way between two others, with almost no detour.

        That holds on a grid and in a plane, and no longer once a constant is added.
        """
        step = -(-len(self.at) // _ROWS_FOR_TRIANGLES)
        at, rows = self.at[::step], self.rows[::step].astype(np.float64)
        away = np.where(self.off_diagonal[::step], rows, np.inf)
        back = np.where(self.off_diagonal[::step], -rows, np.inf)
        detours = (away[:, at] + (away[:, None] + back).min(axis=2)).min(axis=1)
        return bool(4 * abs(middle(detours)) < middle(away.min(axis=1)))


def middle(values: Matrix, axis: int = 0) -> Any:
    """A median that is one of the values, so whole numbers stay whole."""
    half = values.shape[axis] // 2
    return np.partition(values, half, axis).take(half, axis)
