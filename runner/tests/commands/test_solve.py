"""`qap solve` and `qap init`."""

import csv
import json
import signal
import subprocess
import sys
import time
from itertools import permutations
from pathlib import Path

import psutil
import pytest

from qap_heuristics import families
from qap_heuristics.programs.qaplib_text import format_dat

FLOWS = {("=Lab", "Ward"): 9, ("Ward", "Café"): 4, ("Café", "=Lab"): 1}
ROOMS = {"North": 0, "Hall": 10, "South": 13, "Annex": 40}  # metres along one corridor
SEARCH = ("--heuristic", "robust_tabu", "--iterations", 200, "--workers", 1)


def walked(assignment):
    return sum(n * abs(ROOMS[assignment[a]] - ROOMS[assignment[b]]) for (a, b), n in FLOWS.items())


def layouts():
    return (dict(zip(("=Lab", "Ward", "Café"), r, strict=True)) for r in permutations(ROOMS, 3))


@pytest.fixture
def hospital(tmp_path):
    trips = "".join(f"{a},{b},{n}\n" for (a, b), n in FLOWS.items())
    rows = [";".join([a, *(str(abs(x - y)) for y in ROOMS.values())]) for a, x in ROOMS.items()]
    (tmp_path / "trips.csv").write_text("from,to,trips\n" + trips, "utf-8")
    (tmp_path / "metres.csv").write_text("\n".join([";" + ";".join(ROOMS), *rows]))
    return "--flow", tmp_path / "trips.csv", "--distance", tmp_path / "metres.csv"


def test_a_layout_comes_back_by_name_and_its_files_check_out(qap, hospital, tmp_path):
    outputs = tmp_path / "layout.csv", tmp_path / "layout.sln"
    result = qap("solve", *hospital, *SEARCH, "--json", "-o", outputs[0], "-o", outputs[1])
    found = json.loads(result.stdout)
    assert found["cost"] == walked(found["assignment"]) == min(map(walked, layouts()))
    assert found["empty_locations"] == ["Annex"]
    with outputs[0].open(encoding="utf-8-sig") as file:
        assert [row["facility"] for row in csv.DictReader(file)] == ["'=Lab", "Ward", "Café"]
    for path in outputs:
        assert json.loads(qap("check", *hospital, path, "--json").stdout)["cost"] == found["cost"]


def test_a_pinned_facility_stays_and_the_rest_is_the_best_around_it(qap, hospital):
    found = json.loads(qap("solve", *hospital, *SEARCH, "--pin", "=lab=Annex", "--json").stdout)
    allowed = (layout for layout in layouts() if layout["=Lab"] == "Annex")
    assert found["assignment"]["=Lab"] == "Annex"
    assert found["cost"] == min(map(walked, allowed))


def test_a_search_stops_at_a_published_optimum_and_shows_the_gap(qap, tmp_path):
    (tmp_path / "a.dat").write_text(format_dat(families.uniform(12).instance))
    result = qap("solve", tmp_path / "a.dat", *SEARCH[:2], "--seconds", "1h", "--workers", 1)
    assert result.exit_code == 0
    assert "Cost: 224416\nGap: 0.000% to the proven optimum" in result.stdout


def test_an_iteration_budget_gives_one_answer_on_any_number_of_workers(
    qap, write_instance, tmp_path
):
    write_instance("a", n=30)
    one, two = (qap("solve", tmp_path / "a.dat", *SEARCH[:-1], k, "--json") for k in (1, 2))
    assert json.loads(one.stdout) == json.loads(two.stdout)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--pin", "Wart=Hall"), "no facility 'Wart'. Did you mean 'Ward'?"),
        (("--pin", "Ward=Hall", "--pin", "Café=hall"), "two facilities are pinned to 'hall'"),
        (("--seconds", "10:30"), "--seconds: '10:30' is ambiguous"),
        (("--starts", "1e9"), "past the limit"),
        (("--output", "layout.pdf"), "must end in .sln or .csv"),
        (("--output", "trips.csv"), "would overwrite an input"),
        (("nug12",), "either an INSTANCE, or both"),
    ],
)
def test_bad_options_are_refused_before_the_search(qap, hospital, monkeypatch, options, message):
    monkeypatch.chdir(hospital[1].parent)
    result = qap("solve", *hospital, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_heuristic_that_fails_gives_its_error_and_no_answer(qap, hospital):
    result = qap(
        "solve", *hospital, "--heuristic", "scipy_faq", "--pin", "Ward=Hall", "--workers", 1
    )
    assert (result.exit_code, result.stdout) == (1, "")
    assert "cannot honour pins" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_prints_the_best_so_far(qap, write_instance, tmp_path, workers):
    flow, distance = write_instance("a", n=40)
    arguments = ["solve", str(tmp_path / "a.dat"), "--workers", str(workers), "--json"]
    qap(*arguments, "--iterations", 1)  # compiles
    command = [sys.executable, "-m", "qap_runner", *arguments, "--seconds", "1h"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        driver, deadline = psutil.Process(process.pid), time.monotonic() + 120
        while time.monotonic() < deadline:
            if max(one.cpu_times().user for one in [driver, *driver.children()]) > 4:
                break
            time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        found = json.loads(process.communicate(timeout=30)[0])
    p = found["permutation"]
    assert (process.returncode, found["interrupted"]) == (130, True)
    assert found["cost"] == (flow * distance[p][:, p]).sum()


def test_init_writes_a_valid_experiment_and_keeps_the_users_edits(qap, tmp_path):
    assert qap("init", tmp_path).exit_code == 0
    planned = qap("run", tmp_path / "experiment.yaml", "--dry-run", "--output", tmp_path / "out")
    assert (planned.exit_code, "20" in planned.stdout) == (0, True)
    template = (tmp_path / "my_search.py").read_text()
    assert template in (Path(__file__).parents[3] / "docs/guides/own-heuristics.md").read_text()
    (tmp_path / "my_search.py").write_text("mine")
    assert qap("init", tmp_path).exit_code == 2
    assert (tmp_path / "my_search.py").read_text() == "mine"
