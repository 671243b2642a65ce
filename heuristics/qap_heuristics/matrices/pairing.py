"""A lower bound that only sorts. It is weak, but a graph laid whole within another meets it."""

import math
from functools import lru_cache

import numpy as np

from qap_heuristics.instance import Cost, Instance, Matrix
from qap_heuristics.matrices.sparsity import background, fixed_costs
from qap_heuristics.solution import PROOF_TOLERANCE

# Of the terms' sizes: many times what NumPy's pairwise sums can lose.
_ROUNDING = 1e-13


@lru_cache(maxsize=2)
def pairing_bound(instance: Instance) -> Cost:
    """The largest flows times the shortest distances, and the least of the fixed costs."""
    n, matrices = instance.n, (instance.flow, instance.distance)
    commons = [background(matrix) for matrix in matrices]
    flows, distances = map(_entries, matrices, commons)
    length = min(len(flows) + len(distances), n * n - n)
    # Past that length, both sorted lists would have their common value.
    flows, distances = (
        np.sort(np.pad(values, (0, length - len(values)), constant_values=common or 0))
        for values, common in zip((flows, distances), commons, strict=True)
    )
    rest = np.prod([[n * n - n - length], *([common or 0] for common in commons)], 0, flows.dtype)
    parts = [flows * distances[::-1], rest]
    if (fixed := fixed_costs(instance)) is not None:
        parts.append(max(fixed.min(axis=0), fixed.min(axis=1), key=np.sum))
    terms = np.concatenate(parts)
    slack = 0 if instance.is_integer else _ROUNDING * np.abs(terms).sum()
    bound: Cost = (terms.sum() - slack).item()
    return bound


def good_enough(bound: Cost) -> Cost:
    """The highest cost that this bound proves optimal, with room for rounding."""
    return bound if isinstance(bound, int) else bound + math.fabs(bound) * PROOF_TOLERANCE / 2


def _entries(matrix: Matrix, common: Cost | None) -> Matrix:
    kept = np.ones(matrix.shape, bool) if common is None else matrix != common
    np.fill_diagonal(kept, False)
    entries: Matrix = matrix[kept]
    return entries
