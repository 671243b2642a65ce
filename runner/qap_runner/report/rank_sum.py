"""The Wilcoxon rank-sum (Mann-Whitney) test on the trials of one instance."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from qap_heuristics.instance import Cost
from qap_runner.formats.numbers import same_cost
from qap_runner.report.significance import ALPHA, holm

Key = TypeVar("Key")

EXACT_UP_TO = 40  # trials of the two heuristics together


@dataclass(frozen=True)
class RankSumTest:
    """A two-sided test against the control.

    a12: Vargha and Delaney's effect size: the chance that a trial costs less than one of the
        control's, with a tie counting half.
    least_p: the p-value of samples of these sizes that do not overlap.
    """

    a12: float
    p: float
    least_p: float
    holm_p: float = 1.0

    @property
    def outcome(self) -> int:
        """1 if significantly better than the control, -1 if significantly worse, else 0."""
        return int(np.sign(self.a12 - 0.5)) if self.holm_p <= ALPHA else 0


def rank_sum_tests(
    samples: Mapping[Key, tuple[Sequence[Cost], Sequence[Cost]]],
) -> dict[Key, RankSumTest]:
    """Of each pair of a heuristic's costs and the control's, with Holm's correction over all."""
    tests = {key: rank_sum_test(*both) for key, both in samples.items()}
    adjusted = holm([test.p for test in tests.values()])
    return {key: replace(tests[key], holm_p=p) for key, p in zip(tests, adjusted, strict=True)}


def rank_sum_test(costs: Sequence[Cost], control: Sequence[Cost]) -> RankSumTest:
    m, n = len(costs), len(control)
    ranks = _ranks([*costs, *control])
    a12 = 1 - float(ranks[:m].sum() - m * (m + 1) / 2) / (m * n)
    if a12 == 0.5:
        p = 1.0
    elif m + n <= EXACT_UP_TO:
        p = _exact_p(ranks, m)
    else:
        p = float(stats.mannwhitneyu(ranks[:m], ranks[m:], method="asymptotic").pvalue)
    return RankSumTest(a12, p, 2 / math.comb(m + n, m))


def trials_needed(tests: int) -> int:
    """The fewest trials with which one of so many tests can pass Holm's correction."""
    return next(k for k in range(1, 100) if 2 * tests <= ALPHA * math.comb(2 * k, k))


def _ranks(costs: Sequence[Cost]) -> NDArray[np.float64]:
    """Integers are compared exactly; floats that differ only by the order of a sum tie."""
    levels: dict[Cost, int] = {}
    last = None
    for cost in sorted(set(costs)):
        levels[cost] = levels[last] if last is not None and same_cost(cost, last) else len(levels)
        last = cost
    ranks: NDArray[np.float64] = stats.rankdata([levels[cost] for cost in costs])
    return ranks


def _exact_p(ranks: NDArray[np.float64], m: int) -> float:
    """Twice the smaller tail, over all ways to choose the first m of the ranks.

    SciPy's exact method ignores ties, which hits of an optimum make the rule here.
    """
    doubled = (2 * ranks).astype(int)  # a tie's mean rank may end in a half
    ways = np.zeros((m + 1, doubled.sum() + 1))  # by the number of ranks chosen, and their sum
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    observed = doubled[:m].sum()
    tail = min(ways[m, : observed + 1].sum(), ways[m, observed:].sum())
    return min(1.0, float(2 * tail / ways[m].sum()))
