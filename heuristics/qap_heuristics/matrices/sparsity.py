"""Matrices in which most entries are equal. Those are sparse, whatever the common value is."""

from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.distances import Distances
from qap_heuristics.instance import Instance, Matrix, Permutation

# Up to this share of entries, sparse products are the faster.
_SPARSE = 0.25
_TILE = 256


def background(matrix: Matrix) -> Any:
    """The value that makes the matrix sparse, or None."""
    if (value := _most_common(matrix)) is None:
        return None
    others = np.count_nonzero(matrix != value) - np.count_nonzero(matrix.diagonal() != value)
    return value if others <= _SPARSE * matrix.size else None


def fixed_costs(instance: Instance) -> Matrix | None:
    """What each facility costs at each location, whatever the others do."""
    diagonals = instance.flow.diagonal(), instance.distance.diagonal()
    if not all(diagonal.any() for diagonal in diagonals):
        return instance.linear
    costs = np.outer(*diagonals)
    return costs if instance.linear is None else costs + instance.linear


def is_symmetric(form: forms.Form) -> bool:
    if isinstance(form, Distances):
        return form.is_symmetric
    if forms.is_sparse(form):
        return not (form != form.T).nnz
    tiles = [slice(k, k + _TILE) for k in range(0, len(form), _TILE)]
    return all((form[a, b] == form[b, a].T).all() for k, a in enumerate(tiles) for b in tiles[k:])


def _sampled(n: int) -> Permutation:
    return np.arange(min(n, 64)) * n // min(n, 64)


def _most_common(form: forms.Form) -> Any:
    """The value that fills half of a sample of rows, or None."""
    n = forms.size(form)
    rows = _sampled(n)
    sample = np.sort(forms.rows(form, rows)[rows[:, None] != np.arange(n)])
    if not sample.size:
        return None
    value = sample[sample.size // 2]
    return value if 2 * np.count_nonzero(sample == value) >= sample.size else None
