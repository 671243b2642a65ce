"""The files for a paper, from one real run: doubts, metrics, features, figures and traces."""

import json
import re
import xml.etree.ElementTree as ET
from html import unescape
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from scipy.sparse import csr_array

import qap_runner
from qap_heuristics.distances import Grid
from qap_runner.report import drawing, export, page, write_report
from qap_runner.report.axes import scale_axis
from qap_runner.report.canvas import Canvas
from qap_runner.report.charts import charts_of
from qap_runner.report.features import matrix_features
from qap_runner.report.figure_files import own_settings
from report_data import Page, made, study_of

SEARCHES = """
from qap_heuristics import Solution, record

class Sampling:
    def solve(self, instance, budget, rng):
        best = None
        for k in range(1, budget.evaluations + 1):
            if k % 50 == 0:
                record(share=k / 1000, size=instance.n)
            p = rng.permutation(instance.n)
            cost = instance.cost(p)
            best = (cost, p) if best is None or cost < best[0] else best
        return best[1]

class Cheat:
    def solve(self, instance, budget, rng):
        return Solution(rng.permutation(instance.n), 1, 50 * budget.iterations)
"""
CONFIG = """
instances: [a6.dat, b7.dat]
heuristics:
  - {name: "searches.py:Sampling", label: fair}
  - {name: "searches.py:Sampling", label: again, starts: 2, budget: {evaluations: 100}}
  - {name: "searches.py:Cheat", label: cheat, budget: {iterations: 10}}
budget: {evaluations: 200, stop_at: never}
trials: 3
backend: serial
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    (folder / "searches.py").write_text(SEARCHES)
    (folder / "study.yaml").write_text(CONFIG)
    for name, n in (("a6", 6), ("b7", 7)):
        numbers = np.random.default_rng(n).integers(0, 9, 2 * n * n)
        (folder / f"{name}.dat").write_text(" ".join(map(str, [n, *numbers])))
    return qap_runner.run(
        folder / "study.yaml", output=folder / "out", overrides={"trials": 6}, report=False
    )


@pytest.fixture
def report(run, tmp_path, monkeypatch):
    """The page and the folder paper/, without the figures, which take most of the time."""
    monkeypatch.setattr(page, "inline_svg", lambda *_: "")
    monkeypatch.setattr(export, "figure_files", lambda *_: {})

    def write(**selection):
        html, paper = write_report(run.folder, tmp_path, **selection)
        return Page(html.read_text()), paper

    return write


def costs_of(results, label, name):
    return [row.cost for row in results.trial_rows if row[:2] == (label.rstrip(" !"), name)]


def test_doubts_stand_on_the_page_and_under_every_table_and_mark_the_overrun(report):
    shown, paper = report(control="fair")
    for doubt in ("cheat overran its budget", "cheat claimed a cost", "budgets of a trial differ"):
        assert doubt in shown.texts["warnings"]
        assert all(doubt in path.read_text() for path in (paper / "tables").iterdir())
    cells = {cell for rows in shown.tables.values() for row in rows for cell in row}
    assert "cheat !" in cells and not {"cheat", "fair !"} & cells
    shown, paper = report(heuristics="fair,again")
    assert "cheat" not in shown.texts.get("warnings", "")
    assert not [path for path in paper.rglob("*.*") if "cheat" in path.read_text()]


def test_a_figure_marks_the_overrun_too(run):
    study = study_of(run)
    svg = drawing.figure_files(charts_of(study).overall["convergence"], study.styles, 84)["svg"]
    assert {"cheat !", "fair"} <= set(ET.fromstring(svg).itertext())


def test_the_config_on_the_page_runs_to_the_same_results(run, report, tmp_path):
    report()
    text = re.search("<pre>(.*?)</pre>", (tmp_path / "report.html").read_text(), re.DOTALL)[1]
    (copy := run.folder.parent / "copy.yaml").write_text(unescape(text))
    again = qap_runner.run(copy, output=tmp_path / "again", report=False)
    assert list(again.trials.permutation) == list(run.trials.permutation)


def test_metrics_have_a_table_of_last_values_and_curves(run, report):
    tables = report()[0].tables
    assert sorted(tables["metrics"][1:]) == [
        ["share", "again", "24", "0.100", "0", "0.100", "0.100", "0.100"],
        ["share", "fair", "12", "0.200", "0", "0.200", "0.200", "0.200"],
        ["size", "again", "24", "6.50", "0.500", "6.00", "6.50", "7.00"],
        ["size", "fair", "12", "6.50", "0.500", "6.00", "6.50", "7.00"],
    ]
    assert tables["metrics-by-instance"][-1] == ["size", "b7", "7.00", "7.00"]
    line = charts_of(study_of(run)).groups["metrics"][0].lines["fair"]
    own = run.metrics.query("name == 'share' and heuristic == 'fair'")
    latest = [own[own.cpu_seconds <= x].groupby(["instance", "trial"]).value.last() for x in line.x]
    assert line.y == pytest.approx([values.median() for values in latest])


def test_convergence_against_evaluations_follows_the_traces(run):
    charts = charts_of(study_of(run, instances="b7"))
    lines = charts.overall["convergence-evaluations"].lines
    assert set(lines) == {"fair", "again"} and "cheat" in charts.remarks["evaluations"]
    for label, starts in (("fair", 1), ("again", 2)):
        own = run.traces.query("heuristic == @label and instance == 'b7'")
        best = [
            own[own.evaluations * starts <= x].groupby("trial").gap.min() for x in lines[label].x
        ]
        assert lines[label].y == pytest.approx([gaps.median() for gaps in best], nan_ok=True)
        assert lines[label].x[-1] == 200


def test_the_features_are_those_of_the_matrices(run, report):
    features = pd.read_csv(report()[1] / "features.csv").set_index("instance").loc["b7"]
    flow, distance = np.random.default_rng(7).integers(0, 9, (2, 7, 7))
    assert (features.family, features.n, features.flow_symmetric) == ("b", 7, False)
    assert features.flow_sparsity == pytest.approx((flow == 0).mean())
    assert features.distance_dominance == pytest.approx(
        100 * distance.std(ddof=1) / distance.mean()
    )
    assert matrix_features(csr_array(flow)) == pytest.approx(matrix_features(flow))
    line = abs(np.subtract.outer(range(5), range(5)))
    assert matrix_features(Grid([5])) == pytest.approx((True, 0.2, 100 * line.std(ddof=1) / 1.6))
    assert matrix_features(Grid([300, 300])) == (None, None, None)


def test_each_run_of_the_ioh_files_begins_at_1_and_ends_at_its_trials_cost(run, report):
    paper = report()[1]
    for folder, labels in (("ioh-evaluations", 2), ("ioh-microseconds", 3)):
        files = sorted((paper / folder).glob("*/*.json"))
        assert len(files) == 2 * labels
        for file in files:
            described = json.loads(file.read_text())
            label, name = described["algorithm"]["name"], described["function_name"]
            text = (file.parent / described["scenarios"][0]["path"]).read_text()
            parts = text.split("evaluations raw_y gap\n")[1:]
            runs = [np.loadtxt(part.splitlines(), ndmin=2) for part in parts]
            costs = costs_of(run, label, name)
            assert [rows[-1, 1] for rows in runs] == costs
            assert all(rows[0, 0] == 1 and (np.diff(rows[:, 0]) > 0).all() for rows in runs)


@pytest.mark.slow
def test_iohinspector_loads_the_export_and_finds_the_same_running_times(run, report):
    iohinspector = pytest.importorskip("iohinspector")
    paper = report()[1]
    ours = pd.read_csv(paper / "per-instance.csv").set_index(["heuristic", "instance"])
    for folder, labels in (("ioh-microseconds", 3), ("ioh-evaluations", 2)):
        manager = iohinspector.DataManager()
        manager.add_folder(str(paper / folder))
        assert manager.n_runs == labels * 2 * 6
        data = manager.load(monotonic=True, include_meta_data=True).to_pandas()
        best = data.groupby(["algorithm_name", "function_name", "run_id"]).raw_y.min()
        for (label, name, trial), cost in best.items():
            assert costs_of(run, label, name)[trial - 1] == cost
    checked = []
    for number, name in enumerate(["a6", "b7"], 1):
        data = manager.select(function_ids=[number]).load(monotonic=True, include_meta_data=True)
        for target in (0, 5):
            cost = run.references[name] * (1 + target / 100)
            theirs = iohinspector.metrics.aggregate_running_time(
                data, f_min=cost, f_max=2 * cost, scale_f_log=False, eval_max=200
            )
            for row in theirs[theirs.raw_y == theirs.raw_y.min()].itertuples():
                expected = ours.loc[row.algorithm_name, name][f"ert_evaluations_{target}"]
                assert pytest.approx(expected) == row.ERT
                checked.append(expected)
    assert len(checked) == 8 and np.isfinite(checked).sum() > 4


@pytest.mark.parametrize("seed", range(3))
def test_ticks_are_evenly_spaced_and_the_axis_holds_every_value(seed):
    rng, canvas = np.random.default_rng(seed), Canvas(3.3, 8, stands_alone=True)
    for kind in ["gap", "positive", "linear"] * 5:
        _, axes = canvas.figure()
        values = 10 ** (rng.uniform(-7, 7) + rng.uniform(0, rng.choice([0.01, 1, 2, 9]), 5))
        if kind != "positive":
            values *= rng.choice([1, 1, 0, -1], 5)
        scale_axis(axes, "x", kind, values, most := rng.integers(4, 9))
        steps = np.diff(axes.xaxis.get_transform().transform(axes.get_xticks()))
        assert 1 <= len(steps) <= most and steps == pytest.approx(steps[0]), values
        assert axes.get_xlim()[0] < values.min() <= values.max() < axes.get_xlim()[1]


@pytest.mark.slow
@pytest.mark.parametrize("millimetres", [60, 84])
def test_every_figure_has_the_columns_width_and_all_its_text_inside_and_apart(millimetres):
    labels = ["a", "simulated_annealing", "my_search.py:MySearch[tenure=2,kick_every=1000]"]
    costs = {
        label: {f"i{k}": [[(1e-5, 9000), (0.5, 1000 + j * k**3)]] * 2 for k in range(8)}
        for j, label in enumerate(labels)
    }
    study = study_of(made(costs, sizes={"i1": 30, "i2": 700}))
    charts = charts_of(study)
    assert charts.overall["convergence"].y.label == "Median of mean gaps (%)"
    for chart in [*charts.overall.values(), *charts.groups["scatter"]]:
        with own_settings(
            "", {"font.size": 8, "axes.titlesize": 8, "xtick.major.size": 0, "ytick.major.size": 0}
        ):
            figure = drawing.figure_of(chart, study.styles, Canvas(millimetres / 25.4, 8, True))
            FigureCanvasAgg(figure).draw()
        (axes,) = figure.axes
        texts = [t for t in figure.findobj(Text) if t.get_visible() and t.get_text()]
        for text in texts:
            corners = text.get_window_extent().corners()
            assert all(figure.bbox.padded(1).contains(*point) for point in corners), text
        ticks = sorted((t.get_window_extent() for t in axes.get_xticklabels()), key=lambda b: b.x0)
        assert not any(a.overlaps(b) for a, b in pairwise(ticks)), chart.name
        for legend in figure.legends:
            assert not legend.get_window_extent().overlaps(axes.xaxis.label.get_window_extent())
    pdf = drawing.figure_files(chart, study.styles, millimetres)["pdf"]
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(
        millimetres / 25.4 * 72
    )
