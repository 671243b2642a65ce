"""Lower bounds on the cost of any assignment, each lowered by the most that rounding can add."""

import math

import numpy as np

from qap_heuristics.instance import Cost, Instance, Matrix
from qap_heuristics.matrices.pairing import pairing_bound as pairing_bound
from qap_heuristics.proving.model import model_of

LARGEST_CHEAP = 256
"""Both bounds take O(n^3): at this size, up to about a tenth of a second."""


def cheap_bound(instance: Instance) -> Cost | None:
    """The better of the Gilmore-Lawler and eigenvalue bounds, or None where they take long."""
    if instance.n > LARGEST_CHEAP:
        return None
    return max(gilmore_lawler(instance), projected_eigenvalue(instance))


def gilmore_lawler(instance: Instance) -> Cost:
    """The best assignment, if each facility could order the others to suit itself.

    Gilmore 1962, Lawler 1963.
    """
    model = model_of(instance)
    costs = model.linear + _least_products(_off_diagonal(model.flow), _off_diagonal(model.distance))
    return _as_cost(instance, model.lowered(least_assignment(costs) + model.constant))


def projected_eigenvalue(instance: Instance) -> Cost:
    """The least cost over orthogonal matrices whose rows and columns sum to 1.

    Hadley, Rendl and Wolkowicz 1992, for the symmetric parts. The skew parts' product is bounded
    by their singular values (von Neumann's trace inequality).
    """
    model, n = model_of(instance), instance.n
    spare = n - model.placed
    flow, distance = np.pad(model.flow, (0, spare)), model.distance
    a, b = (flow + flow.T) / 2, (distance + distance.T) / 2
    total = _projected_spectrum(a) @ _projected_spectrum(b)[::-1] - a.mean() * b.sum()
    if (flow != a).any() and (distance != b).any():
        total -= np.linalg.svdvals(flow - a) @ np.linalg.svdvals(distance - b)
    sums = np.outer(a.mean(axis=1)[: model.placed], 2 * b.sum(axis=1))
    total += least_assignment(model.linear + sums) + model.constant
    # LAPACK's eigenvalues are off by a modest multiple of n epsilon times the matrix's norm, which
    # is at most n times its largest entry.
    size = n * n * (np.abs(flow).max() * np.abs(distance).max())
    return _as_cost(instance, model.lowered(total - n * model.slack * size))


def _as_cost(instance: Instance, bound: float) -> Cost:
    return math.ceil(bound) if instance.is_integer else float(bound)


def _off_diagonal(matrix: Matrix) -> Matrix:
    n = len(matrix)
    return matrix[~np.eye(n, dtype=bool)].reshape(n, n - 1)


def _least_products(flows: Matrix, distances: Matrix) -> Matrix:
    """For each two rows, the least dot product of the flows with as many of the distances."""
    flows, distances, count = -np.sort(-flows), np.sort(distances), flows.shape[1]
    shortest, longest = distances[:, :count], distances[:, distances.shape[1] - count :]
    return np.maximum(flows, 0) @ shortest.T + np.minimum(flows, 0) @ longest.T


def _projected_spectrum(matrix: Matrix) -> Matrix:
    """The eigenvalues, rising, on the vectors that sum to 0."""
    n = len(matrix)
    basis = np.vstack([np.full(n - 1, -(n**-0.5)), np.eye(n - 1) - 1 / (n + n**0.5)])
    return np.linalg.eigvalsh(basis.T @ matrix @ basis)


def least_assignment(costs: Matrix) -> float:
    """At most the least sum of one entry of each row, in different columns."""
    from scipy.optimize import linear_sum_assignment

    # Lowering an entry keeps the bound true, and no entry above this is in a best assignment.
    # Without them, a penalty does not coarsen the step below.
    rough = costs[linear_sum_assignment(costs)]
    costs = np.minimum(costs, np.abs(rough).sum() - costs.min(axis=1, initial=0).sum())
    # SciPy returns no duals to check. On whole numbers this small its arithmetic is exact.
    exponent = math.frexp(np.abs(costs).max())[1] + costs.shape[1].bit_length() - 50
    whole = np.floor(np.ldexp(costs, -exponent))
    return math.ldexp(whole[linear_sum_assignment(whole)].sum(), exponent)
