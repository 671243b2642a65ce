import re
from pathlib import Path

import numpy as np
import pytest

from qap_runner.errors import InputError
from qap_runner.formats.published import read_published
from qap_runner.report import page
from qap_runner.report.charts import charts_of
from qap_runner.report.comparison import merge
from report_data import AWKWARD, Page, made, page_of

DASH = "\N{EN DASH}"


@pytest.fixture
def read(monkeypatch):
    """The page without its figures, which take most of the time."""
    monkeypatch.setattr(page, "inline_svg", lambda *_: "")
    return lambda *results: Page(page_of(*results))


def test_the_tables_hold_the_figures_of_the_trials_in_natural_order(read):
    slow = {"tai100a": [1100, 1300], "tai20a": [1000, 1020]}
    shown = read(made({"slow": slow, "fast": {"tai100a": [1050, 1050], "tai20a": [1000, 1040]}}))
    assert shown.tables["ranking"][1:] == [
        ["1", "fast", "3.50*", "1/4", "1.00", "0", "0"],
        ["2", "slow", "10.50", "1/4", "1.00", "0", "0"],
    ]
    assert shown.tables["mean-gap"] == [
        ["Instance", "Reference", "", "fast", "slow"],
        ["tai20a", "1000", "bk", "2.00", "1.00*"],
        ["tai100a", "1000", "bk", "5.00*", "20.00"],
        ["Mean of 2", "", "", "3.50*", "10.50"],
    ]
    others = [shown.tables[f"{name}-gap"][2][3:] for name in ("std", "min", "max")]
    assert others == [["0.00*", "10.00"], ["5.00*", "10.00"], ["5.00*", "30.00"]]
    assert "too few instances" in shown.texts["answer"]
    assert not {"wilcoxon", "friedman", "warnings"} & {*shown.tables, *shown.texts}


def test_one_heuristic_has_its_four_statistics_side_by_side(read):
    shown = read(made({"only": {"a": [1010, 1030]}}))
    assert shown.tables["mean-gap"] == [
        ["Instance", "Reference", "", "Mean", "Std", "Min", "Max"],
        ["a", "1000", "bk", "2.00", "1.00", "1.00", "3.00"],
    ]
    assert "only has a mean gap of 2.00% on a." in shown.texts["answer"]


def test_failing_on_the_hard_instance_wins_no_place(read):
    costs = {
        "quitter": {"easy": [1020, 1020], "hard": [1500, "MemoryError: <full>"], "late": [1000]},
        "steady": {"easy": [1010, 1010], "hard": [1900, 1900], "late": [1000, 1000]},
        "broken": {"easy": ["no", "no"]},
    }
    shown = read(made(costs))
    assert shown.tables["ranking"][1:] == [
        ["1", "steady", "1.00*", "0/2", "1.00", "0", "0"],
        ["2", "quitter", "2.00", "0/2", "1.00", "1", "1"],
        [DASH, "broken", DASH, DASH, DASH, "2", "4"],
    ]
    assert shown.tables["mean-gap"][2][3:] == ["90.00", "50.00\N{DAGGER}", DASH]
    assert shown.tables["failures"][1] == ["quitter", "1", "hard", "MemoryError: <full>"]
    for words in ("3 starts failed", "5 starts still to run", "hard and late", "broken"):
        assert words in shown.texts["warnings"]


def test_the_answer_names_only_the_differences_that_are_significant(read):
    def costs(excess):
        return {f"i{k}": [1100 + excess(k)] for k in range(1, 11)}

    level = costs(lambda k: k if k % 2 == 0 else -k)
    shown = read(made({"a": costs(lambda k: 0), "b": level, "c": costs(lambda k: 100 + k)}))
    assert "not significantly better than b, but is better than the rest" in shown.texts["answer"]
    assert [row[-1] for row in shown.tables["ranking"][1:]] == ["3", "3", "none"]
    # Ten wins of ten: p = 2 / 2**10, and three times that after Holm's correction.
    assert shown.tables["wilcoxon"][2] == ["a", "c", "10", "0", "0", "0.0020", "0.0059*"]
    # Rank sums of 15, 15 and 30: 12 / (10 * 3 * 4) * 1350 - 3 * 10 * 4.
    assert "χ² = 15.00 with 2 degrees" in shown.texts["friedman"]


def test_the_answer_says_when_one_outlier_decides_the_mean(read):
    steady = {f"i{k}": [1010 + k] for k in range(12)}
    mostly_better = dict.fromkeys(steady, (1000,)) | {"i0": [9000]}
    answer = read(made({"a": steady, "b": mostly_better})).texts["answer"]
    assert "a has the lowest mean gap" in answer and "significantly worse than b" in answer


def test_all_ties_print_no_p_value(read):
    same = {f"i{k}": [1000] for k in range(9)}
    shown = read(made({"a": same, "b": same, "c": same}))
    assert "tie on every instance" in shown.texts["answer"]
    assert not re.search(r"\bp [=<]", " ".join(shown.texts.values()))
    assert [row[0] for row in shown.tables["ranking"][1:]] == ["1"] * 3


def test_time_to_target_counts_the_trials_that_never_arrive(read):
    runs = [[(0.1, 1040), (0.4, 1000)], [(0.2, 1010)], [(0.3, 1050), (0.6, 1005)], [(0.1, 1200)]]
    results = made({"a": {"i": runs}})
    assert read(results).tables["arrivals"][1] == [
        *("a", "1/4", DASH, "3/4", "0.500", "3/4", "0.250"),
        f"{100 * (17 + 6 + 7 + 0) / 68:.1f}",  # of the 17 targets, 6 are 1% or more, and 7 are 0.5%
    ]
    line = charts_of(merge([results])).overall["time-to-target-1"].lines["a"]
    assert (line.x.tolist(), line.y.tolist()) == ([0.2, 0.4, 0.6], [25, 50, 75])


def test_multistart_draws_on_all_starts_and_a_trial_on_the_best_of_its_own():
    charts = charts_of(merge([made({"a": {"i": [1010, 1040, 1030, 1020]}}, starts=2)])).overall
    assert charts["multistart"].lines["a"].y == pytest.approx([2.5, 10 / 6, 1.25, 1])
    assert charts["final-gaps"].gaps["a"].tolist() == [1, 2]
    line = charts["convergence"].lines["a"]
    assert (line.x[0], line.x[-1], line.y[-1]) == (1, 2, 1.5)


def test_the_profile_measures_from_the_best_heuristic_on_each_instance():
    costs = {"a": {"i": [1000], "j": [3000]}, "b": {"i": [1100], "j": [2000]}}
    lines = charts_of(merge([made(costs)])).overall["performance-profile"].lines
    assert {label: line.x.tolist() for label, line in lines.items()} == {"a": [0, 50], "b": [0, 10]}


def test_folders_side_by_side_share_one_reference(read):
    old = made({"a": {"i": [110, 130]}}, {"i": None}, folder=Path("old"))
    new = made({"a": {"i": [100]}}, {"i": None}, folder=Path("new"), processor="other")
    shown = read(old, new)
    assert shown.tables["ranking"][1:] == [
        ["1", "a (new)", "0.00*", "1/1", "1.00", "0", "0"],
        ["2", "a (old)", "20.00", "0/2", "1.00", "0", "0"],
    ]
    assert shown.tables["mean-gap"][1][:3] == ["i", "100", "found"]
    assert "different references for i" in shown.texts["notes"]
    assert "different processors" in shown.texts["notes"]


def test_a_heuristic_in_several_folders_is_not_ranked_against_itself(read):
    part = made({"a": {"i": [1100]}, "b": {"i": [1000]}}, trials=2, folder=Path("part"))
    whole = made({"a": {"i": [1100, 1200]}}, folder=Path("whole"), processor="other")
    more = made({"a": {"i": [1000, 1500]}}, folder=Path("more"), seed=7)
    shown = read(part, whole, more)
    assert shown.tables["ranking"][1:] == [
        ["1", "a", "20.00*", "1/4", "1.00", "0", "0"],
        [DASH, "b", DASH, DASH, DASH, "0", "1"],
    ]
    assert "no start counts twice" in shown.texts["notes"]


def test_instances_of_one_name_and_other_numbers_are_not_compared(read):
    old, new = (made({name: {"i": [1000]}}, folder=Path(name)) for name in ("old", "new"))
    new.manifest["config"]["instances"][0]["checksum"] = "other"
    shown = read(old, new)
    assert [row[0] for row in shown.tables["mean-gap"][1:]] == ["i", "i (new)"]
    assert "no ranking" in shown.texts["answer"]


def test_a_cost_one_above_a_huge_reference_is_no_hit(read):
    best = 2**60
    one = made({"a": {"i": [best + 1, best], "j": []}}, {"i": best, "j": None}, folder=Path("x"))
    shown = read(one, made({"b": {"i": [best]}}, {"i": None}, folder=Path("y")))
    assert shown.tables["mean-gap"][1][1] == str(best)
    assert [row[1] for row in shown.tables["arrivals"][1:] if row[0] == "a"] == ["1/2"]


def test_published_gaps_stand_beside_ours_and_win_nothing(read):
    published = {"a": {"I.dat": 0.5, "other": 9}, "theirs": {"j": 7}}
    costs = {"a": {"i": [1010], "j": [1030]}, "b": {"i": [1020], "j": [1040]}}
    shown = read(made(costs, published=published))
    assert [row[3:] for row in shown.tables["mean-gap"]] == [
        ["a", "a published", "b", "theirs published"],
        ["1.00*", "0.50", "2.00", DASH],
        ["3.00*", DASH, "4.00", "7.00"],
        ["2.00*", DASH, "3.00", DASH],
    ]
    assert shown.tables["published"][1] == ["a", "1", "1.00", "0.50"]


@pytest.mark.parametrize(
    "text",
    [
        "instance,a,b\nx,1.012,\ny,-0.5,2\n",
        "\ufeffInstance;a;b\r\nx;1,012;-\r\n\r\ny;-0,5;2 %\r\n",
        'name\ta\tb\t\n"x"\t1.012\tn/a\t\ny\t\N{MINUS SIGN}0.5\t2\t\n',
    ],
)
def test_published_gaps_are_read_as_spreadsheets_write_them(tmp_path, text):
    (tmp_path / "gaps.csv").write_bytes(text.encode())
    assert read_published(tmp_path / "gaps.csv") == {"a": {"x": 1.012, "y": -0.5}, "b": {"y": 2}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "gaps.csv: expected a heading"),
        ("tai12a,1\ntai15a,2\n", "gaps.csv:1: expected a heading"),
        ("instance,a,a\nx,1,2\n", "gaps.csv:1: column 3 needs a heading of its own"),
        ("instance,a\nx,1\n\nX,2\n", "gaps.csv:4: X is already on line 2"),
        ("instance,a\nx,1,5\n", "gaps.csv:2: 3 cells, where the heading has 2"),
        ("instance,a\nx,fast\n", "gaps.csv:2: column 'a': 'fast' is not a number"),
    ],
)
def test_a_bad_file_of_published_gaps_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "gaps.csv").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        read_published(tmp_path / "gaps.csv")


def test_labels_stay_text_in_the_page_and_its_figures_and_keep_their_colour():
    html = page_of(made({label: {"<i>": [1000 + k]} for k, label in enumerate(AWKWARD)}))
    shown = Page(html)
    assert [row[1] for row in shown.tables["ranking"][1:]] == AWKWARD
    assert set(AWKWARD) <= shown.drawn
    assert (shown.tags.count("script"), shown.tags.count("i")) == (1, 0)
    swatches = re.findall(r'stroke="(#\w+)"[^>]*/></svg>\$1<', html)
    boxes = re.findall(r"fill: (#\w+); stroke: \1", html[html.index('id="final-gaps"') :])
    assert len(swatches) > 3 and set(swatches) == {boxes[2]}
    assert len(set(boxes[: len(AWKWARD)])) == len(AWKWARD)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("costs", "known"),
    [
        ({"a": {"i": []}, "b": {"i": ["failed"]}}, None),
        ({"a": {"i": [[(0.0, 0)]]}}, 0),
        ({"a": {"i": [0, 2]}, "b": {"i": [4, 2]}}, 0),
        ({"a": {"i": [-990.5, -1100.25]}, "b": {"i": [[(1.0, -1e-9)], 1e18]}}, -1000.0),
    ],
)
def test_degenerate_results_still_get_a_page(costs, known):
    shown = Page(page_of(made(costs, {"i": known})))
    assert [row[0] for row in shown.tables["mean-gap"]] == ["Instance", "i"]
    words = " ".join([*shown.drawn, *map(str, shown.tables.values()), shown.texts["answer"]])
    assert not re.search(r"\b(nan|inf|None)\b", words)


@pytest.mark.slow
def test_all_of_qaplib_with_ten_heuristics_and_thirty_trials_stays_under_20_mb():
    rng = np.random.default_rng(0)

    def start():
        seconds, steps = np.sort(10 ** rng.uniform(-4, 0, 64)), rng.integers(1, 20, 64)
        return list(zip(seconds.tolist(), (1000 + steps.cumsum()[::-1]).tolist(), strict=True))

    costs = {
        f"heuristic_{h}": {f"i{k}": [start() for _ in range(30)] for k in range(134)}
        for h in range(10)
    }
    html = page_of(made(costs))
    assert len(html.encode()) < 20_000_000
    assert html.count("<figure") > 134
