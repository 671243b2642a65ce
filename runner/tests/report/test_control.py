"""Selections, tests against a control, and the table that journals print."""

from itertools import combinations
from math import comb

import numpy as np
import pytest
from scipy import stats

from qap_runner.errors import InputError
from qap_runner.report import page
from qap_runner.report.charts import charts_of
from qap_runner.report.per_instance import per_instance_rows
from qap_runner.report.rank_sum import rank_sum_test, rank_sum_tests, trials_needed
from qap_runner.report.selection import select
from report_data import Page, made, page_of, study_of

MINUS, TIE, INFINITY = "\N{MINUS SIGN}", "\N{ALMOST EQUAL TO}", "\N{INFINITY}"


@pytest.fixture
def read(monkeypatch):
    monkeypatch.setattr(page, "inline_svg", lambda *_: "")
    return lambda *results, **selection: Page(page_of(*results, **selection))


def pairs_won(x, y):
    return sum((a < b) + (a == b) / 2 for a in x for b in y)


def test_the_rank_sum_test_matches_the_ages_of_fay_and_proschans_example():
    # Ages at a diagnosis of diabetes, as SciPy's manual gives them under mannwhitneyu: U = 17.
    test = rank_sum_test([20, 11, 17, 12], [19, 22, 16, 29, 24])
    assert (test.a12, test.p) == pytest.approx((17 / 20, 1 / 9))


@pytest.mark.parametrize("seed", range(12))
def test_tied_costs_get_the_p_value_of_all_ways_to_split_them(seed):
    rng = np.random.default_rng(seed)
    x, y = (rng.integers(0, top, rng.integers(2, 7)).tolist() for top in (3, 5))
    both, seen = x + y, pairs_won(x, y)
    splits = np.array(
        [
            pairs_won([both[k] for k in own], [c for k, c in enumerate(both) if k not in own])
            for own in combinations(range(len(both)), len(x))
        ]
    )
    test = rank_sum_test(x, y)
    assert test.a12 == pytest.approx(seen / (len(x) * len(y)))
    exact = min(1, 2 * min((splits <= seen).mean(), (splits >= seen).mean()))
    assert test.p == pytest.approx(1 if test.a12 == 0.5 else exact)


def test_larger_samples_agree_with_scipy():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=20), rng.normal(0.8, size=20)
    assert rank_sum_test(x, y).p == pytest.approx(stats.mannwhitneyu(x, y, method="exact").pvalue)
    x, y = rng.integers(0, 4, 30).tolist(), rng.integers(0, 6, 30).tolist()
    assert rank_sum_test(x, y).p == pytest.approx(stats.mannwhitneyu(x, y).pvalue)


def test_rounding_neither_makes_nor_hides_a_difference():
    assert rank_sum_test([0.1 + 0.2] * 9, [0.3] * 9).p == 1
    assert rank_sum_test([2**60] * 9, [2**60 + 1] * 9).p == pytest.approx(2 / comb(18, 9))


@pytest.mark.parametrize("tests", [1, 6, 7, 100])
def test_the_trials_needed_are_the_fewest_that_can_win(tests):
    def outcome(trials):
        apart = list(range(trials)), list(range(trials, 2 * trials))
        return rank_sum_tests(dict.fromkeys(range(tests), apart))[0].outcome

    assert [outcome(trials_needed(tests) + more) for more in (-1, 0)] == [0, 1]


LABELS = ["a", "b,c", "t[x=1,y=1]", "t[x=1,y=2]", "t[x=2,y=1]", "tabu"]
NAMES = ["tai20a", "tai20b", "tai27e01", "nug12", "north/Plant1"]


@pytest.mark.parametrize(
    ("written", "labels"),
    [
        ("a, tabu", ["a", "tabu"]),
        ("b,c,a", ["a", "b,c"]),
        ("t[x=1,y=2],a", ["a", "t[x=1,y=2]"]),
        ("t[x=1,*]", LABELS[2:4]),
        (["t", "a"], ["a", *LABELS[2:5]]),
    ],
)
def test_heuristics_are_selected_by_label_pattern_or_grid(written, labels):
    assert select(LABELS, NAMES, written, None, None).heuristics == set(labels)


@pytest.mark.parametrize(
    ("written", "names"),
    [
        ("tai", NAMES[:2]),
        ("TAI2*", NAMES[:3]),
        ("tai20[b-c],nug12", ["tai20b", "nug12"]),
        ("qaplib", ["tai20a", "tai20b", "nug12"]),
        ("plant", NAMES[4:]),
    ],
)
def test_instances_are_selected_by_name_family_or_pattern(written, names):
    assert select(LABELS, NAMES, None, written, None).instances == set(names)


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        (("a,tabo", None, None), "--heuristics: 'tabo' matches no .* mean 'tabu'"),
        ((None, "sko*", None), "--instances: 'sko\\*' matches no .* They have tai20a, "),
        ((None, None, "t"), "--control: 't' matches no"),
        (("", None, None), "--heuristics: '' matches no"),
    ],
)
def test_a_part_of_a_selection_that_matches_nothing_is_refused(selection, message):
    with pytest.raises(InputError, match=message):
        select(LABELS, NAMES, *selection)


def test_a_selection_keeps_the_references_and_colours_of_the_whole(read):
    costs = {"a": {"i": [100], "j": [1]}, "b": {"i": [110], "j": []}, "c": {"i": [120], "j": [1]}}
    results = made(costs, {"i": None})
    shown = read(results, heuristics="c", instances="i", control="b")
    assert shown.tables["mean-gap"] == [
        ["Instance", "Reference", "", "b", "c"],
        ["i", "100", "found", "10.00*", "20.00"],
    ]
    assert "warnings" not in shown.texts
    assert "2 of 3 heuristics and 1 of 2 instances" in shown.texts["notes"]
    assert study_of(results, heuristics="c").styles["c"] == study_of(results).styles["c"]


def test_a_control_finds_what_all_pairs_cannot(read):
    results = made(
        {h: {f"i{k}": [1000 + j * k] for k in range(1, 9)} for j, h in enumerate("abcde")}
    )
    assert [row[-1] for row in read(results).tables["ranking"][1:]] == ["none"] * 5
    shown = read(results, control="b")
    outcomes = [row[-1] for row in shown.tables["ranking"][1:]]
    assert outcomes == ["better", "control", "worse", "worse", "worse"]
    assert [row[-1] for row in shown.tables["wilcoxon"][1:]] == [f"{4 * 2 / 2**8:.4f}*"] * 4
    assert (
        "b, is significantly better than c, d and e; significantly worse" in shown.texts["answer"]
    )
    assert charts_of(study_of(results, control="b")).overall["ranks"].groups == []


def test_the_journal_table_marks_each_instance_and_counts_below(read):
    low, high = [1000, 1000, 1001, 1002, 1003, 1006], [1010, 1020, 1030, 1040, 1050, 1060]
    late = [[(0.1, 1500), (0.8, cost)] for cost in low]
    costs = {
        "mine": {"i": late, "j": high, "k": low, "l": low[:5]},
        "base": {"i": high, "j": low, "k": low[::-1], "l": high},
    }
    results = made(costs)
    rows = read(results, control="base").tables["per-instance"]
    assert rows[0] == ["", "base", "mine"]
    assert [row[3:] for row in rows[2:7]] == [
        ["1.00", "3.50", "0/6", "0.500", "0.00", "0.20*", "+", "2/6", "0.800"],
        ["0.00", "0.20*", "2/6", "0.500", "1.00", "3.50", MINUS, "0/6", "0.500"],
        ["0.00", "0.20*", "2/6", "0.500", "0.00", "0.20*", TIE, "2/6", "0.500"],
        ["1.00", "3.50", "0/6", "0.500", "0.00", "0.12\N{DAGGER}", "", "2/5", "0.500"],
        ["0.33", "1.30", "4/18", "0.500", "0.33", "1.30", "", "4/18", "0.600"],
    ]
    assert rows[7] == ["Wins/ties/losses", "", "", "control", "1/1/1"]
    header, *values = per_instance_rows(study_of(results, control="base"))
    first = dict(zip(header, values[0], strict=True))
    assert (first["p"], first["holm_p"]) == pytest.approx((2 / 924, 6 / 924))
    assert (first["against_control"], first["ert_seconds_0"]) == ("better", pytest.approx(2.8))


def test_the_table_says_when_its_trials_are_too_few_for_any_mark(read):
    costs = {"a": {"i": [1000] * 3}, "b": {"i": [1100] * 3}}
    assert "needs at least 4" in read(made(costs), control="a").texts["per-instance"]


def test_many_heuristics_go_into_several_tables_with_none_lost(read):
    tables = read(made({f"h{k}": {"i": [1000 + k]} for k in range(7)}), control="h4").tables
    names = ("per-instance", "per-instance-2", "per-instance-3")
    assert [h for name in names for h in tables[name][0][1:]] == [f"h{k}" for k in "4012356"]


def test_the_expected_running_time_charges_the_failures_to_the_successes(read):
    runs = [[(0.1, 1040), (0.4, 1000)], [(0.2, 1010)], [(0.3, 1050), (0.6, 1005)], [(0.1, 1200)]]
    tables = read(made({"a": {"i": runs}, "b": {"i": [1001] * 4}})).tables
    # (0.4 + 3) / 1, (0.4 + 0.2 + 0.6 + 1) / 3 and (0.1 + 0.2 + 0.3 + 1) / 3.
    assert [tables[f"ert-{target}"][1] for target in (0, 1, 5)] == [
        ["i", INFINITY, "3.40*"],
        ["i", "0.500*", "0.733"],
        ["i", "0.500*", "0.533"],
    ]


def test_means_by_family_by_size_and_against_each_other(read):
    costs = {
        "a": {"tai20a": [1010], "tai30a": [1030], "nug20": [1080]},
        "b": {"tai20a": [1020], "tai30a": [1060], "nug20": [[(0.3, 1000)]]},
    }
    results = made(costs, sizes={"tai20a": 20, "tai30a": 30, "nug20": 20})
    assert read(results).tables["families"] == [
        ["Family", "Instances", "n", "b", "a"],
        ["nug", "1", "20", "0.00*", "8.00"],
        ["tai", "2", "20\N{EN DASH}30", "4.00", "2.00*"],
        ["All", "3", "20\N{EN DASH}30", "2.67*", "4.00"],
    ]
    charts = charts_of(study_of(results, control="a"))
    gaps, times = (charts.overall[f"{y}-by-size"].lines["b"] for y in ("gap", "time-to-best"))
    assert (gaps.x.tolist(), gaps.y.tolist(), times.y.tolist()) == ([20, 30], [1, 6], [0.4, 0.5])
    (scatter,) = charts.groups["scatter"]
    assert (scatter.points.x.tolist(), scatter.points.y.tolist()) == ([8, 1, 3], [0, 2, 6])
