from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from qap_runner.report import curves
from qap_runner.report.significance import (
    SignedRankTest,
    Significance,
    compare,
    holm,
    interval_over_instances,
    interval_over_trials,
    signed_rank_test,
)
from qap_runner.report.wording import gap_text, p_text


def test_friedman_matches_the_pulse_rates_of_sprent_and_smeeton():
    # Applied Nonparametric Statistical Methods, 3rd edition, 6.3.2, as SciPy's manual gives it.
    pulse = pd.DataFrame(
        {
            "before": [72, 96, 88, 92, 74, 76, 82],
            "after": [120, 120, 132, 120, 101, 96, 112],
            "later": [76, 95, 104, 96, 84, 72, 76],
        }
    )
    result = compare(pulse)
    assert result.friedman.statistic == pytest.approx(10.571, abs=5e-4)
    assert result.friedman.p == pytest.approx(0.005063, abs=5e-7)
    assert result.friedman.degrees == 2
    assert result.mean_ranks == pytest.approx({"before": 10 / 7, "after": 3, "later": 11 / 7})
    # Seven wins of seven have p = 2 / 2**7, which Holm multiplies by the three pairs.
    assert [pair.holm_p for pair in result.tests if pair.worse == "after"] == [3 / 64] * 2
    assert result.beaten_by("before") == ["after"]
    assert result.groups() == [["before", "later"]]


def test_wilcoxon_matches_the_corn_plants_of_wilcoxons_paper():
    # Individual Comparisons by Ranking Methods, 1945, as SciPy's manual gives it.
    taller = [6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]
    (pair,) = compare(pd.DataFrame({"crossed": taller, "selfed": 0})).tests
    assert (pair.better, pair.wins, pair.ties, pair.losses) == ("selfed", 13, 0, 2)
    assert (pair.statistic, pair.p) == (24, pytest.approx(0.041259765625))
    assert pair.significant


def test_holm_stops_at_the_first_hypothesis_that_it_keeps():
    # By hand: 4 x 0.005, 3 x 0.01, 2 x 0.03, and 1 x 0.04 raised to the one before.
    assert holm([0.01, 0.03, 0.04, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.7, 0.8]) == [1, 1]


def test_tied_differences_get_the_p_value_of_all_sign_changes():
    differences = [-1, -1, 2, -2, -3, -3, -5, 0, 0]
    ranks = np.array([1.5, 1.5, 3.5, 3.5, 5.5, 5.5, 7])
    as_low = sum(ranks @ signs <= 3.5 for signs in product((0, 1), repeat=7))
    pair = signed_rank_test("a", "b", differences)
    assert (pair.better, pair.wins, pair.ties, pair.losses) == ("a", 6, 2, 1)
    assert pair.p == pytest.approx(2 * as_low / 2**7)
    assert pair.p == pytest.approx(stats.wilcoxon(differences).pvalue)


@pytest.mark.parametrize(
    ("gaps", "reason"),
    [
        ({"a": [1] * 5, "b": [2] * 5, "c": [3] * 5}, "too few instances"),
        ({"a": [0.1 + 0.2] * 9, "b": [0.3] * 9, "c": [0.3] * 9}, "tie on every instance"),
        ({"a": range(9)}, "one heuristic"),
        ({}, "no instance"),
    ],
)
def test_there_is_no_p_value_where_none_would_mean_anything(gaps, reason):
    result = compare(pd.DataFrame(gaps))
    assert reason in result.remark
    assert (result.friedman, result.tests, result.groups()) == (None, (), [])


def test_a_pair_that_always_ties_has_no_p_value_among_others_that_do():
    result = compare(pd.DataFrame({"a": 0, "b": 0, "c": range(1, 10)}))
    assert [(pair.p is None, pair.significant) for pair in result.tests] == [
        (True, False),
        (False, True),
        (False, True),
    ]


def test_it_says_when_the_correction_leaves_no_chance_of_a_difference():
    def ordered(instances):
        return compare(pd.DataFrame(np.outer(np.arange(1, instances + 1), np.arange(9))))

    assert "at least 11 instances" in ordered(10).remark
    assert not any(pair.significant for pair in ordered(10).tests)
    assert ordered(11).remark is None
    assert all(pair.significant for pair in ordered(11).tests)


def test_a_bar_never_joins_two_that_differ():
    differ = {("a", "c"), ("a", "d"), ("c", "d")}
    pairs = tuple(
        SignedRankTest(*two, 0, 0, 0, holm_p=0.01 if two in differ else 0.5)
        for two in combinations("abcd", 2)
    )
    ranks = {"a": 1, "b": 2, "c": 3, "d": 4}
    assert Significance(ranks, tests=pairs).groups() == [["a", "b"], ["b", "c"]]


def test_bootstrap_intervals_agree_with_the_normal_ones_on_large_samples():
    rng = np.random.default_rng(0)
    gaps = rng.normal(size=(40, 50)) + 10 * np.arange(40)[:, None]
    means = gaps.mean(axis=1)
    over_trials = (np.array(interval_over_trials(list(gaps))) - gaps.mean()) * np.sqrt(gaps.size)
    over_instances = (interval_over_instances(means) - gaps.mean()) / stats.sem(means)
    assert over_trials == pytest.approx([-1.96, 1.96], rel=0.1)
    assert over_instances == pytest.approx([-1.96, 1.96], rel=0.1)
    assert interval_over_trials([gaps[0, :4]]) is None
    assert interval_over_instances(means[:5]) is None


@pytest.mark.parametrize("k", range(1, 9))
def test_expected_best_is_the_mean_over_all_subsets(k):
    gaps = np.array([3, 0.5, 7, 3, 1, -0.2, 9, 4])
    expected = np.mean([min(subset) for subset in combinations(gaps, k)])
    assert curves.expected_best(gaps, k) == pytest.approx(expected)


def test_expected_best_holds_for_many_starts():
    # The least of k of the numbers 1 to m has mean (m + 1) / (k + 1).
    assert curves.expected_best(np.arange(1.0, 100_001), 999) == pytest.approx(100_001 / 1000)


def test_a_trials_time_counts_all_its_starts_while_they_run():
    progress = curves.progress_of(
        trials=np.array([1, 0, 0, 0, 0]),
        clocks=np.array([3, 0.5, 1, 0.25, 3]),
        costs=np.array([5, 9, 4, 6, 2]),
        gaps=np.array([5, 9, 4, 6, 2.0]),
        lengths=np.array([[1, 4.0], [3, 3]]),
    )
    first, second = progress.at(np.array([0.4, 0.5, 1, 2, 3.9, 4, 99])).tolist()
    assert (first, second) == ([np.inf, 6, 6, 4, 4, 2, 2], [np.inf] * 6 + [5])
    times = [progress.time_to(target).tolist() for target in (6, 5, 2, 1)]
    assert times == [[0.5, 6], [2, 6], [4, np.inf], [np.inf, np.inf]]
    assert progress.totals.tolist() == [5, 6]
    assert progress.time_to_best().tolist() == [4, 6]


def test_convergence_is_the_median_over_trials_of_the_mean_over_instances():
    def trials(*finals, first=1.0):
        seconds, gaps = np.repeat([first, 4], 3), np.array([20, 20, 20, *finals])
        return curves.Progress(np.tile(np.arange(3), 2), seconds, gaps, np.full(3, 4.0), gaps)

    line = curves.convergence([trials(1, 2, 9), trials(3, 8, 5, first=1.5)], 3)
    assert line.x == pytest.approx([1, 2, 4])
    assert line.y == pytest.approx([np.nan, 20, 5], nan_ok=True)
    assert (line.low[-1], line.high[-1]) == (3.5, 6)


def test_runs_that_never_arrive_keep_the_share_down():
    line = curves.share_at_most(np.array([2, np.inf, 1, 2, np.inf]), 10)
    assert (line.x.tolist(), line.y.tolist()) == ([1, 2], [20, 60])
    thinned = curves.share_at_most(np.r_[np.arange(1.0, 901), [np.inf] * 100], 10)
    assert thinned.y == pytest.approx(thinned.x / 10)
    assert thinned.y[-1] == 90


def test_rounding_never_changes_what_a_figure_says():
    assert [gap_text(gap) for gap in (0, 1e-15, 0.00004, 0.0123, 12.345678)] == [
        *("0.00", "0.00", "0.00004", "0.012", "12.35")
    ]
    assert [p_text(p) for p in (1e-9, 0.05, 0.050004)] == ["<0.0001", "0.0500", "0.0501"]
