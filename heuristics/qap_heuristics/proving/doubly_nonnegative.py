"""The doubly nonnegative relaxation, solved by Douglas-Rachford splitting.

With an assignment as a vector x, its cost is x' L x. The relaxation replaces x x' by any Y that
is both positive semidefinite on the `Face` with trace m, and nonnegative with zeros for two pairs
that cannot hold together (Zhao, Karisch, Rendl and Wolkowicz 1998; by splitting, Oliveira,
Wolkowicz and Xu 2018). A step projects onto each of the two sets.

The bound does not rest on the steps, which are in single precision. For any matrix C at all,
x' L x = x' C x + x' (L - C) x. The first part is bounded as by Gilmore and Lawler, and the second
by an eigenvalue. The steps only find a C for which that is tight.
"""

import math

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.proving.bounds import least_assignment
from qap_heuristics.proving.face import Array, Face, eigenpairs
from qap_heuristics.proving.model import EPSILON

MOST_PAIRS = 2500
"""Of a facility and a location: n = 50. The tables take about 100 bytes times its square."""

_OVER_RELAXATION = 1.9
_PENALTY = 1.6


def step_seconds(pairs: int) -> float:
    """About how long a step takes."""
    return 1e-4 + 5e-8 * pairs**2 + 7e-11 * pairs**3


class DoublyNonnegative:
    """For m facilities, 2 <= m <= n. The diagonals of `flow` and `distance` are not used.

    linear: m x n, and infinite where a pair is forbidden.
    highest: an assignment with a single term of this much is of no interest, and is left out.
    """

    def __init__(self, flow: Matrix, distance: Matrix, linear: Matrix, highest: float) -> None:
        self._shape = m, n = linear.shape
        self._face = Face(m, n)
        costs, self._open, self._size = _quadratic_form(flow, distance, linear, highest)
        self._costs = self._face.reduced(costs)
        # The constant vector and the identity add the same to every assignment.
        self._constant = self._costs[0, 0] * m / n
        self._costs[0, 0] = 0
        shift = self._costs.trace() / len(self._costs)
        self._costs -= shift * np.eye(len(self._costs))
        self._constant += shift * m
        self._scale = _PENALTY * float(np.linalg.norm(self._costs)) / m or 1.0
        scaled = (self._costs / self._scale).astype(np.float32)
        self._scaled = self._face.lifted(self._face.lifted(scaled).T)
        self._point = self._open.astype(np.float32) / (n * n)
        self._point[np.diag_indices(m * n)] *= n
        self._dual, self._level = self._scaled, 0.0
        self.shares = self._point.diagonal().reshape(m, n)
        """How much of each facility the relaxation puts at each location."""

    def step(self) -> None:
        values, vectors = eigenpairs(self._face.reduced(self._point))
        # The nearest matrix of trace m keeps what lies above this level of each eigenvalue.
        sums = values[::-1].cumsum() - self._shape[0]
        level = (sums / np.arange(1, len(values) + 1, dtype=np.float32)).max()
        first = np.searchsorted(values, level)
        root = self._face.lifted(vectors[first:].T * np.sqrt(values[first:] - level))
        semidefinite = root @ root.T
        dual = self._point - semidefinite
        dual += self._scaled
        change = np.maximum(semidefinite - dual, 0)
        change *= self._open
        change -= semidefinite
        change *= _OVER_RELAXATION
        self._point += change
        self._dual, self._level = dual, float(level)
        self.shares = semidefinite.diagonal().reshape(self._shape).copy()

    def estimate(self) -> float:
        """After a step: what `bound` would give, but for rounding, at a small part of its cost."""
        least = self._least(self._dual) - self._shape[0] * self._level
        return float(self._constant + self._scale * least)

    def bound(self) -> float:
        """No assignment of interest costs less."""
        (m, n), dual = self._shape, self._dual.astype(np.float64)
        dual = (dual + dual.T) * (self._scale / 2)
        rest = np.linalg.eigvalsh(self._costs - self._face.reduced(dual))[0]
        # Sums, products with the basis and LAPACK's eigenvalues are each off by a modest multiple
        # of the order, times epsilon, times the norm. And |x|^2 is m.
        margin = 32 * m * n * EPSILON * m * (self._size + np.linalg.norm(dual))
        return float(self._constant + self._least(dual) + m * rest - margin)

    def _least(self, costs: Array) -> float:
        """At most x' costs x: each pair takes its cheapest partner of every facility."""
        m, n = self._shape
        each = np.where(self._open, costs, np.inf).reshape(m, n, m, n).min(axis=3)
        try:
            return least_assignment(each.sum(axis=2, dtype=np.float64))
        except ValueError:  # Every assignment has an infinite entry.
            return math.inf


def _quadratic_form(
    flow: Matrix, distance: Matrix, linear: Matrix, highest: float
) -> tuple[Array, Array, float]:
    """L, the entries of x x' that can be 1, and a norm of all that went into L.

    The other entries are free. They are set like their neighbours, since a penalty, or zeros amid
    a large constant, would decide the scale of the steps.
    """
    m, n = linear.shape
    costs = flow[:, None, :, None] * distance[None, :, None, :]
    costs = (costs + costs.transpose(2, 3, 0, 1)) / 2
    possible = linear < highest
    is_open = (2 * costs < highest) & possible[:, :, None, None] & possible
    rows, columns = np.arange(m), np.arange(n)
    is_open[rows, :, rows, :] = is_open[:, columns, :, columns] = False
    np.minimum(costs, np.abs(costs).max(where=is_open, initial=0), out=costs)
    linear = np.where(possible, linear, linear.max(where=possible, initial=0))
    costs[rows, :, rows, :] = costs[:, columns, :, columns] = 0
    costs[rows, :, rows, :] = costs.sum(axis=2) / (m - 1)
    costs[:, columns, :, columns] = costs.sum(axis=3).transpose(1, 0, 2) / (n - 1)
    costs, is_open = costs.reshape(m * n, m * n), is_open.reshape(m * n, m * n)
    np.fill_diagonal(is_open, possible.ravel())
    # The entries of x add up to m, which spreads a linear term over the whole matrix.
    spread = (linear.ravel() - costs.diagonal()) / m
    size = np.linalg.norm(costs) + math.sqrt(m * n) * np.linalg.norm(spread)
    costs += spread
    return (costs + costs.T) / 2, is_open, float(size)
