"""Which differences between heuristics hold over a set of instances, and how sure a mean is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import stats

ALPHA = 0.05
# With five instances the smallest two-sided Wilcoxon p-value is 2 / 2**5, above ALPHA.
MIN_INSTANCES = 6
MIN_TRIALS = 5
RESAMPLES = 2000
# Equal means can differ in their last bits, by the order of a sum. Such noise must not win a rank.
DECIMALS = 11
_ENUMERATE_UP_TO = 13


@dataclass(frozen=True)
class Friedman:
    statistic: float
    degrees: int
    p: float


@dataclass(frozen=True)
class SignedRankTest:
    """A two-sided Wilcoxon test. The signed ranks favour `better`; `wins` are its instances.

    `p` and `holm_p` are None when the two tie on every instance.
    """

    better: str
    worse: str
    wins: int
    ties: int
    losses: int
    statistic: float | None = None
    p: float | None = None
    holm_p: float | None = None

    @property
    def significant(self) -> bool:
        return self.holm_p is not None and self.holm_p <= ALPHA


@dataclass(frozen=True)
class Significance:
    """`remark` says why there are no tests, or why they cannot find a difference.

    `tests` are of all pairs, or with a `control`, of that against each of the others.
    """

    mean_ranks: dict[str, float]
    friedman: Friedman | None = None
    tests: tuple[SignedRankTest, ...] = ()
    remark: str | None = None
    control: str | None = None

    def against_control(self, label: str) -> int:
        """1 if significantly better than the control, -1 if significantly worse, else 0."""
        assert self.control is not None
        return (self.control in self.beaten_by(label)) - (label in self.beaten_by(self.control))

    def beaten_by(self, label: str) -> list[str]:
        return [pair.worse for pair in self.tests if pair.significant and pair.better == label]

    def groups(self) -> list[list[str]]:
        """The longest runs of neighbours by mean rank in which no two differ significantly."""
        if not self.tests or self.control is not None:
            return []
        order = sorted(self.mean_ranks, key=self.mean_ranks.__getitem__)
        differ = {frozenset((pair.better, pair.worse)) for pair in self.tests if pair.significant}
        groups, covered = [], 0
        for first in range(len(order)):
            end = first + 1
            while end < len(order) and not any(
                frozenset((label, order[end])) in differ for label in order[first:end]
            ):
                end += 1
            if end > max(covered, first + 1):
                groups.append(order[first:end])
                covered = end
        return groups


def compare(gaps: pd.DataFrame, control: str | None = None) -> Significance:
    """Test mean gaps that have a row for each instance and a column for each heuristic."""
    instances, heuristics = gaps.shape
    if gaps.empty:
        return Significance({}, remark="No tests: no instance is complete for every heuristic.")
    values = gaps.to_numpy(float).round(DECIMALS)
    ranks = stats.rankdata(values, axis=1).mean(axis=0)
    mean_ranks = dict(zip(gaps.columns, ranks.tolist(), strict=True))
    if heuristics < 2:
        return Significance(mean_ranks, remark="No tests: there is only one heuristic.")
    if control is not None and control not in gaps:
        remark = f"No tests: the control, {control}, has completed no instance."
        return Significance(mean_ranks, remark=remark)
    if instances < MIN_INSTANCES:
        remark = (
            f"No test across instances: too few instances ({instances}; it needs {MIN_INSTANCES})."
        )
        return Significance(mean_ranks, remark=remark)
    if (values == values[:, :1]).all():
        return Significance(mean_ranks, remark="No tests: the heuristics tie on every instance.")

    friedman = None
    if heuristics > 2:
        result = stats.friedmanchisquare(*values.T)
        friedman = Friedman(float(result.statistic), heuristics - 1, float(result.pvalue))
    pairs = [
        signed_rank_test(a, b, gaps[a] - gaps[b])
        for a, b in combinations(gaps.columns, 2)
        if control in (None, a, b)
    ]
    adjusted = holm([1.0 if pair.p is None else pair.p for pair in pairs])
    pairs = [
        pair if pair.p is None else replace(pair, holm_p=p)
        for pair, p in zip(pairs, adjusted, strict=True)
    ]
    weakness = _too_weak(instances, len(pairs))
    return Significance(mean_ranks, friedman, tuple(pairs), weakness, control)


def signed_rank_test(first: str, second: str, differences: ArrayLike) -> SignedRankTest:
    """Wilcoxon's test on paired `first - second`, where lower is better. Zeros are dropped."""
    rounded = np.asarray(differences, float).round(DECIMALS)
    untied = rounded[rounded != 0]
    ties = len(rounded) - len(untied)
    if len(untied) == 0:
        return SignedRankTest(first, second, 0, ties, 0)
    ranks = stats.rankdata(abs(untied))
    if ranks[untied > 0].sum() > ranks[untied < 0].sum():
        first, second, untied = second, first, -untied
    wins = int((untied < 0).sum())
    statistic = float(ranks[untied > 0].sum())
    if len(untied) <= _ENUMERATE_UP_TO and len(set(ranks)) < len(ranks):
        # What `wilcoxon` does for tied ranks, but it would rank each of the 2**n samples again.
        p = stats.permutation_test(
            (ranks * np.sign(untied),), np.sum, permutation_type="samples", vectorized=True
        ).pvalue
    else:
        p = stats.wilcoxon(untied).pvalue
    return SignedRankTest(first, second, wins, ties, len(untied) - wins, statistic, float(p))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment, in the order given."""
    order = np.argsort(p_values, kind="stable")
    scaled = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return [float(p) for p in adjusted]


def interval_over_instances(mean_gaps: ArrayLike) -> tuple[float, float] | None:
    """Where the mean gap could lie with other instances of the same kind."""
    sample = np.asarray(mean_gaps, float)
    return _bootstrap([sample]) if len(sample) >= MIN_INSTANCES else None


def interval_over_trials(gaps: Sequence[NDArray[np.float64]]) -> tuple[float, float] | None:
    """Where the mean gap could lie with other seeds: resamples each instance's trials."""
    return _bootstrap(gaps) if min(map(len, gaps), default=0) >= MIN_TRIALS else None


def _bootstrap(samples: Sequence[NDArray[np.float64]]) -> tuple[float, float]:
    def mean_of_means(*resampled: NDArray[np.float64], axis: int) -> NDArray[np.float64]:
        return np.mean([sample.mean(axis=axis) for sample in resampled], axis=0)

    low, high = stats.bootstrap(
        tuple(samples),
        mean_of_means,
        n_resamples=RESAMPLES,
        batch=max(1, 2_000_000 // sum(map(len, samples))),
        confidence_level=1 - ALPHA,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return float(low), float(high)


def _too_weak(instances: int, pairs: int) -> str | None:
    needed = math.ceil(math.log2(2 * pairs / ALPHA))
    if instances >= needed:
        return None
    return (
        f"Too few instances: after Holm's correction for {pairs} pairs, a heuristic must win on "
        f"at least {needed} instances to be significantly better, and there are {instances}."
    )
