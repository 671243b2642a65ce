"""Mirror images, turns and other relabellings of the locations that change no cost."""

import numpy as np

from qap_heuristics.constrained.problem import ConstrainedProblem
from qap_heuristics.instance import Matrix, Permutation

MAX_LOCATIONS = 256

_MOST_NODES = 300


class Symmetries:
    """A symmetry keeps all distances, capacities and fixed costs, and each column of `more`."""

    def __init__(self, problem: ConstrainedProblem, *more: Matrix) -> None:
        k, distances = problem.shape[1], problem.pair_terms[1]
        self._colours = kinds(np.column_stack([_rounded(d).ravel() for d in distances])).reshape(
            k, k
        )
        own = [part.T for part in (problem.own_costs, *more)]
        alike = kinds(np.column_stack([np.sort(self._colours), problem.capacities, *own]))
        self._may = alike[:, None] == alike

    def best(self, weights: Matrix) -> Permutation:
        """The symmetry `s` with the largest sum of `weights[a, s[a]]`, which are not negative.

        Branch and bound on the linear assignment problem, for a limited number of nodes.
        """
        colours, everywhere = self._colours, np.arange(len(weights))
        best, most = everywhere, weights.trace()
        if self._may.sum() == len(weights):
            return best
        from scipy.optimize import linear_sum_assignment

        # may[a, b]: location a could become location b.
        stack, impossible = [(self._may, -1, -1)], -weights.sum() - 1
        for _ in range(_MOST_NODES):
            if not stack:
                break
            may, a, b = stack.pop()
            if a >= 0:
                may = may & (colours[a][:, None] == colours[b])
                may &= colours[:, a][:, None] == colours[:, b]
                may[a], may[:, b], may[a, b] = False, False, True
            gains = np.where(may, weights, impossible)
            image = linear_sum_assignment(gains, maximize=True)[1]
            if (total := gains[everywhere, image].sum()) <= most:
                continue
            if not (wrong := (colours[image][:, image] != colours).sum(axis=1)).any():
                best, most = image, total
                continue
            a = int(wrong.argmax())
            choices = np.flatnonzero(may[a])
            order = np.lexsort([weights[a, choices], choices == image[a]])
            stack += [(may, a, int(b)) for b in choices[order]]
        return best


def kinds(rows: Matrix) -> Permutation:
    """A number for each row, which equal rows share."""
    if rows.shape[1] == 1:
        return np.unique(rows.ravel(), return_inverse=True)[1]
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows + 0])


def _rounded(distance: Matrix) -> Matrix:
    """Coordinates such as 0.1 and 0.3 give mirrored distances that differ in their last digit."""
    return np.asarray(np.round(distance / (np.abs(distance).max() or 1), 11))
