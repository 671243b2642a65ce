"""The steps of SciPy's `quadratic_assignment(method="faq")`, for a sixth of its products.

The method is Frank and Wolfe's, after Vogelstein and others 2015. The gradient is linear in X, so
it is updated from that of each corner, and the line search needs no product of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from qap_heuristics.instance import Instance, Matrix, Permutation
from qap_heuristics.kernels.relaxed.assignment import assign

_SPARSE = 0.03  # of the entries: below this, SciPy's sparse product beats BLAS


@dataclass(frozen=True, eq=False)
class Faq:
    """The result, about how long it took, and about how long SciPy takes on a fast core."""

    permutation: Permutation
    seconds: float
    scipy_seconds: float


def seconds_in_scipy(n: int, steps: int, scans: int) -> float:
    """`scans` counts the rows that the assignments read."""
    return (steps * (0.15 * n + 25) * n * n + 1.3 * scans * n) * 1e-9


def frank_wolfe(instance: Instance, x: Matrix | None, most_steps: int, tolerance: float) -> Faq:
    """From `x`, or the barycentre."""
    n, rows = instance.n, np.arange(instance.n)
    a, b = instance.flow.astype(np.float64), instance.distance.astype(np.float64)
    linear = 0.0 if instance.linear is None else instance.linear
    x = np.full((n, n), 1 / n) if x is None else x.astype(np.float64)
    # At the barycentre, rounding errors settle many ties. These products make SciPy's errors.
    gradient = linear + a @ x @ b.T + a.T @ x @ b
    gradient_at = _corner_gradient(a, b)
    steps = scans = 0
    while steps < most_steps:
        corner, scanned = assign(gradient)
        steps, scans = steps + 1, scans + scanned
        there = gradient_at(corner)
        there += linear
        # Both become differences from the corner. The cost there is curve t^2 + slope t above it.
        x[rows, corner] -= 1
        gradient -= there
        curve, slope = float(np.vdot(x, gradient)) / 2, float(np.vdot(x, there))
        apart = np.linalg.norm(x)
        inside = curve > 0 and 0 <= -slope <= 2 * curve
        kept = -slope / (2 * curve) if inside else float(curve + slope < 0)
        x *= kept
        x[rows, corner] += 1
        gradient *= kept
        gradient += there
        if (1 - kept) * apart < tolerance * np.sqrt(n):
            break
    entries = min(np.count_nonzero(a), np.count_nonzero(b))
    permutation, scanned = assign(-x)
    scans += scanned
    product = min(0.8 * entries * n, 0.05 * n**3)
    seconds = (0.2 * n**3 + steps * (product + 16 * n * n) + 0.6 * scans * n) * 1e-9
    return Faq(permutation, seconds, seconds_in_scipy(n, steps, scans))


def _corner_gradient(a: Matrix, b: Matrix) -> Callable[[Permutation], Matrix]:
    """A Q B^T + A^T Q B for a permutation matrix Q, as one product."""
    if np.count_nonzero(b) < min(int(np.count_nonzero(a)), _SPARSE * b.size):
        exchanged = _corner_gradient(b, a)
        return lambda corner: np.ascontiguousarray(exchanged(np.argsort(corner)).T)
    if np.array_equal(a, a.T):
        lefts, rights = [a], [b + b.T]
    elif np.array_equal(b, b.T):
        lefts, rights = [a + a.T], [b]
    else:
        lefts, rights = [a, a.T], [b.T, b]
    left, right = np.hstack(lefts), np.array(rights, order="C")
    factor = csr_array(left) if np.count_nonzero(a) < _SPARSE * a.size else left
    return lambda corner: factor @ right.take(corner, axis=1).reshape(-1, len(a))
