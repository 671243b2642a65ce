"""An easier instance with nearly the same optimum, where both matrices push facilities apart.

If the eigenvalues of both trail off to the same side, the cost is a constant and a sum of squares:
for each pair of an eigenvector of the flows and one of the distances, their overlap squared, times
both eigenvalues. A few large eigenvalues then freeze a search before the many small ones have had
a say. Their fourth roots keep the same overlaps undesirable, on far more equal terms.
"""

from functools import lru_cache

import numpy as np

from qap_heuristics.instance import Instance, Matrix
from qap_heuristics.matrices.structure import unit_symmetric

_SMALLEST, _LARGEST = 16, 400
_LEAST_SKEW = 1.0
_FLOOR = 2e-4  # keeps the root from magnifying rounding errors around 0
_LEVELS = 1000  # LAPACK's last digits differ between processors, and rounding takes them off


@lru_cache(maxsize=4)
def smoothed(instance: Instance) -> Instance | None:
    """None if the instance is not of that kind. A linear term is left out."""
    if not _SMALLEST <= instance.n <= _LARGEST:
        return None
    flow, distance = _centred(instance.flow), _centred(instance.distance)
    skews = _skew(flow), _skew(distance)
    for sign in (1, -1):
        if min(sign * skew for skew in skews) >= _LEAST_SKEW:
            return Instance(_root(sign * flow), _root(sign * distance))
    return None


def _centred(matrix: Matrix) -> Matrix:
    """Rows and columns add up to 0, and so do the eigenvalues."""
    values = unit_symmetric(matrix)
    np.fill_diagonal(values, values.sum() / (values.size - len(values)))
    means = values.mean(axis=0)
    centred: Matrix = values - means - means[:, None] + means.mean()
    return centred


def _skew(matrix: Matrix) -> float:
    """That of the eigenvalues, from the traces of the square and the cube."""
    n = len(matrix)
    squares, cubes = np.square(matrix).sum() / n, (matrix @ matrix * matrix).sum() / n
    return round(float(cubes / squares**1.5), 6) if squares > 1e-12 else 0.0


def _root(matrix: Matrix) -> Matrix:
    values, vectors = np.linalg.eigh(matrix)
    weights = np.sqrt(np.sqrt((values - values[0]) / np.ptp(values) + _FLOOR))
    root = (vectors * weights) @ vectors.T
    root = root + root.T
    # A constant on the diagonal, or off it, changes all costs alike.
    diagonal = root.diagonal() - root.diagonal().mean()
    root -= (root.sum() - root.trace()) / (root.size - len(root))
    np.fill_diagonal(root, diagonal)
    whole: Matrix = np.rint(root * (_LEVELS / np.abs(root).max())).astype(np.int64)
    return whole
