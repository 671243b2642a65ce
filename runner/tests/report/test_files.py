"""`qap report` on real output folders, and the files for a paper."""

import os
import re
import shutil
import subprocess
import xml.etree.ElementTree as ET
from statistics import fmean

import pytest

from driver import rows, sql, write_config
from qap_runner.report import page
from qap_runner.report.chart_types import Charts
from qap_runner.report.charts import charts_of
from qap_runner.report.export import export_files
from qap_runner.report.tables import tables_of
from report_data import AWKWARD, Page, made, study_of

CONFIG = """
instances: a.dat
heuristics: [robust_tabu, {name: robust_tabu, label: brief, budget: {iterations: 2}}]
budget: {iterations: 200}
trials: 3
backend: serial
"""


@pytest.fixture
def run(qap, tmp_path, write_instance):
    write_instance("a")

    def go(*options, name="out"):
        result = qap("run", write_config(tmp_path, CONFIG), "--output", tmp_path / name, *options)
        assert result.exit_code == 0, result.stderr
        return result

    return go


def ranking(folder):
    return {row[1]: row for row in Page((folder / "report.html").read_text()).tables["ranking"][1:]}


def export(results, folder, figures=(), control=None):
    study = study_of(results, control=control)
    charts = Charts({name: charts_of(study).overall[name] for name in figures})
    export_files(study, tables_of(study), charts, folder, 84)


def require(program):
    if not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed")


def test_a_run_ends_with_the_page_and_report_writes_it_again_from_the_store(qap, run, tmp_path):
    (tmp_path / "gaps.csv").write_text("instance,theirs\na,1.25\n")
    run("--set", "published=gaps.csv")
    out = tmp_path / "out"
    first, trials = (out / "report.html").read_text(), rows(out, "trials")
    for label, row in ranking(out).items():
        mean = fmean(float(trial["gap"]) for trial in trials if trial["heuristic"] == label)
        assert float(row[2].rstrip("*")) == pytest.approx(mean, abs=0.005)
    assert Page(first).tables["mean-gap"][1][-1] == "1.25"

    for path in (
        out / "report.html",
        out / "trials.csv",
        tmp_path / "a.dat",
        tmp_path / "gaps.csv",
    ):
        path.unlink()
    result = qap("report", out)
    assert result.stdout.splitlines() == [str(out / "report.html"), str(out / "paper")]
    assert ((out / "report.html").read_text(), rows(out, "trials")) == (first, trials)
    paper = out / "paper"
    last = {(row["heuristic"], row["trial"]): row["cost"] for row in rows(paper, "traces")}
    assert last == {(row["heuristic"], row["trial"]): row["cost"] for row in trials}
    assert r"\toprule" in (paper / "tables/ranking.tex").read_text()
    assert "| theirs (published) |" in (paper / "tables/mean-gap.md").read_text()
    for stem in ("convergence", "instances/a"):
        assert (paper / f"figures/{stem}.pdf").read_bytes().startswith(b"%PDF")
        assert "brief" in ET.parse(paper / f"figures/{stem}.svg").getroot().itertext()


def test_a_partial_sweep_and_another_folder_stand_side_by_side(qap, run, tmp_path):
    run("--no-report", name="old")
    run("--no-report", "--set", "starts=2", name="new")
    assert not list(tmp_path.rglob("*.html"))
    sql(tmp_path / "new", "DELETE FROM starts WHERE trial = 2 AND start = 0")
    assert qap("report", tmp_path / "old", tmp_path / "new", "--no-export").exit_code == 0
    missing = {label: row[-1] for label, row in ranking(tmp_path / "old/comparison").items()}
    assert missing == {
        **{"robust_tabu (old)": "0", "brief (old)": "0"},
        **{"robust_tabu (new)": "1", "brief (new)": "1"},
    }


def test_a_fault_in_the_report_costs_no_result_and_hides_no_table(run, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "render_page", lambda *_: 1 / 0)
    result = run()
    assert "report was not written: ZeroDivisionError" in result.stderr
    assert "brief" in result.stdout
    assert len(rows(tmp_path / "out", "trials")) == 6


def test_a_folder_without_results_is_bad_input_and_is_left_as_it_is(qap, tmp_path):
    result = qap("report", tmp_path)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert str(tmp_path) in result.stderr


def test_exporting_again_removes_its_outdated_tables_and_none_of_the_users(tmp_path):
    export(made({"a": {"i": [1000, "failed"]}}), tmp_path)
    assert (tmp_path / "tables/failures.tex").exists()
    (tmp_path / "tables/mine.tex").write_text("mine")
    export(made({"a": {"i": [1000, 1001]}}), tmp_path)
    assert not (tmp_path / "tables/failures.tex").exists()
    assert (tmp_path / "tables/mine.tex").read_text() == "mine"


def test_labels_stay_text_in_markdown_svg_and_csv(tmp_path):
    export(made({label: {"i": [1000]} for label in AWKWARD}), tmp_path, ["convergence"])
    assert set(AWKWARD) <= set(ET.parse(tmp_path / "figures/convergence.svg").getroot().itertext())
    lines = (tmp_path / "tables/ranking.md").read_text().splitlines()[4:]
    written = [line.split(" | ")[1] for line in lines]
    assert [re.sub(r"\\(.)", r"\1", label) for label in written] == AWKWARD
    assert not re.search(r"[<>&$_|]", re.sub(r"\\.", "", "".join(written)))
    labels = [row["heuristic"] for row in rows(tmp_path, "traces")]
    assert labels == [label.replace("=", "'=") for label in AWKWARD]


@pytest.mark.slow
@pytest.mark.parametrize("instances", [7, 60])
def test_the_latex_compiles_and_prints_labels_as_they_are(tmp_path, instances):
    require("pdflatex")
    require("pdftotext")
    names = [f"[{k}]_&" for k in range(instances)]
    labels = [*AWKWARD, "日本 \N{GREEK SMALL LETTER ALPHA}--'\"`"]
    costs = {label: {name: [1000 + k] for name in names} for k, label in enumerate(labels)}
    costs["$1"][names[0]] = ["Error: 100% of {$x_1} \\"]
    export(made(costs, published={"#1": {names[1]: 1.0}}), tmp_path, ["final-gaps"], "a_b&c%")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "tables.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Missing character" not in (tmp_path / "tables.log").read_text(errors="replace")
    subprocess.run([*command[:-1], "figures.tex"], cwd=tmp_path, check=True)
    paper = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "paper.tex").write_text(
        paper + r"\input{tables/mean-gap}\input{tables/per-instance}\end{document}"
    )
    subprocess.run([*command[:-1], "paper.tex"], cwd=tmp_path, check=True)
    for file in ("tables.pdf", "figures/final-gaps.pdf"):
        text = subprocess.check_output(["pdftotext", "-raw", file, "-"], cwd=tmp_path)
        for label in AWKWARD[:-1]:
            assert label.encode() in text, file
