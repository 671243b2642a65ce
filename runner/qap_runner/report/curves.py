"""The numbers behind the figures: convergence, running times to targets, and best of k.

"Time" is CPU seconds or evaluations, whichever a `Progress` was made from.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# A log axis has no zero, and the CPU clock is not worth reading below this.
SHORTEST_SECONDS = 1e-6
_MOST_CELLS = 2_000_000  # trials times points of a line, which bounds the memory
_UNSOLVED = 1e300  # stands for infinity where NumPy would subtract two of them


@dataclass(frozen=True)
class Progress:
    """The trials of one heuristic on one instance. Trial t ended at the time `totals[t]`.

    The other arrays hold points in any order: trial `trials[k]` had a solution with `costs[k]` and
    `gaps[k]` at `times[k]`. A cost that has no gap has an infinite one here.
    """

    trials: Indices
    times: Floats
    gaps: Floats
    totals: Floats
    costs: NDArray[Any]

    def at(self, times: Floats) -> Floats:
        """Each trial's best gap at each of the rising `times`; infinite before its first."""
        found = np.full((len(self.totals), len(times) + 1), np.inf)
        np.minimum.at(found, (self.trials, np.searchsorted(times, self.times)), self.gaps)
        return np.minimum.accumulate(found[:, :-1], axis=1)

    def time_to(self, target: float) -> Floats:
        """When each trial's gap first was `target` or less; infinite if it never was."""
        return self._first(self.gaps <= target)

    def time_to_best(self) -> Floats:
        """When each trial found the cost that it ended with."""
        best = np.full(len(self.totals), self.costs.max())
        np.minimum.at(best, self.trials, self.costs)
        return self._first(self.costs <= best[self.trials])

    def expected_running_time(self, target: float) -> float:
        """ERT: the time of all trials, each until it reached `target` or ended, per success."""
        first = self.time_to(target)
        successes = np.isfinite(first).sum()
        return float(np.minimum(first, self.totals).sum() / successes) if successes else np.inf

    def _first(self, chosen: NDArray[np.bool_]) -> Floats:
        first = np.full(len(self.totals), np.inf)
        np.minimum.at(first, self.trials[chosen], self.times[chosen])
        return first


@dataclass(frozen=True)
class Line:
    """With a band from `low` to `high`."""

    x: Floats
    y: Floats
    low: Floats | None = None
    high: Floats | None = None


def progress_of(
    trials: Indices,
    clocks: Floats,
    costs: NDArray[Any],
    gaps: Floats,
    lengths: Floats,
    shortest: float = SHORTEST_SECONDS,
) -> Progress:
    """From points on their starts' own clocks. Start s of trial t ran for `lengths[t, s]`.

    A trial's starts run side by side, so when their own clocks show c the trial has spent the sum
    over them of min(c, length).
    """
    times = clocks.copy()
    if lengths.shape[1] > 1:
        order = np.argsort(trials, kind="stable")
        groups = np.split(order, np.searchsorted(trials[order], np.arange(1, len(lengths))))
        for rows, ends in zip(groups, np.sort(lengths), strict=True):
            ended = np.searchsorted(ends, clocks[rows])
            times[rows] = np.append(0, ends.cumsum())[ended] + clocks[rows] * (len(ends) - ended)
    totals = np.maximum(lengths.sum(axis=1), shortest)
    known = np.where(np.isnan(gaps), np.inf, gaps)
    return Progress(trials, times.clip(shortest, totals[trials]), known, totals, costs)


def convergence(instances: list[Progress], points: int) -> Line:
    """Median and quartiles, over the trials, of the mean gap over the instances.

    The line starts when half of the trials have a solution on every instance, and ends with the
    longest trial. A trial that has ended keeps its gap.
    """
    first = min(progress.times.min() for progress in instances)
    last = max(progress.totals.max() for progress in instances)
    points = min(points, max(_MOST_CELLS // len(instances[0].totals), 8))
    grid = np.geomspace(first, last, points) if first < last else np.array([last])
    means = sum(progress.at(grid) for progress in instances) / len(instances)
    quartiles = np.quantile(np.minimum(means, _UNSOLVED), [0.25, 0.5, 0.75], axis=0)
    low, median, high = np.where(quartiles > _UNSOLVED / 1e3, np.nan, quartiles)
    return Line(grid, median, low, high)


def share_at_most(values: Floats, points: int) -> Line:
    """The empirical distribution function, in percent. Infinite values keep it below 100."""
    ordered = np.sort(values)
    steps = np.unique(ordered[np.isfinite(ordered)])
    if len(steps) > points:
        steps = steps[np.linspace(0, len(steps) - 1, points).round().astype(int)]
    return Line(steps, 100 * np.searchsorted(ordered, steps, side="right") / len(ordered))


def expected_best(gaps: Floats, k: int) -> float:
    """The mean, over all subsets of k of `gaps`, of the subset's least: an unbiased estimate.

    The i-th smallest of m is in a subset together with no smaller one with probability
    C(m - i, k - 1) / C(m, k), which is the previous one's times (m - i - k + 2) / (m - i + 1).
    """
    m = len(gaps)
    i = np.arange(2, m - k + 2)
    weights = k / m * np.r_[1, np.cumprod((m - i - k + 2) / (m - i + 1))]
    return float(weights @ np.sort(gaps)[: len(weights)])


def best_of_k(instances: list[Floats]) -> Line:
    """The expected best gap of k independent starts, as a mean over the instances."""
    most = min(map(len, instances))
    ks = np.unique(np.geomspace(1, most, 24).round().astype(int))
    means = [np.mean([expected_best(gaps, k) for gaps in instances]) for k in ks]
    return Line(ks.astype(float), np.array(means))
