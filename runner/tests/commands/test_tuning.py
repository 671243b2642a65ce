import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
import yaml

from driver import QAP, outcome, rows, sql, wait_for_rows, write_config
from sealed import run_sealed
from shared_data import DATA, needs_data

# The best `level` is known: it is how many of the same random permutations are looked at.
SAMPLER = """
import time
from dataclasses import dataclass

@dataclass(frozen=True)
class Sampler:
    level: int = 2
    noise: float = 0.5
    word: str = "010"
    pause: float = 0.0
    search_space = {"level": {"low": 1, "high": 60, "log": True}, "noise": {"low": 0, "high": 1}}

    def __post_init__(self):
        if self.word == "refuse":
            raise ValueError("word must not be refuse")

    def solve(self, instance, budget, rng):
        if self.word == "crash":
            raise RuntimeError("on purpose")
        time.sleep(self.pause)
        tried = [rng.permutation(instance.n) for _ in range(self.level)]
        return min(tried, key=lambda p: (instance.flow * instance.distance[p][:, p]).sum())
"""
CONFIG = """heuristic: {name: "sampler.py:Sampler", params: {level: 1}}
train: train/
test: test/
budget: {iterations: 1}
total: {starts: 300}
test_trials: 8
batch: 4
backend: serial
"""


@pytest.fixture
def config(tmp_path, write_instance):
    (tmp_path / "sampler.py").write_text(SAMPLER)
    for seed, name in enumerate(["a1", "a2", "a3", "b1", "b2", "b3"]):
        write_instance(f"train/{name}", 8, seed)
    for seed, name in enumerate(["a4", "b4"], 10):
        write_instance(f"test/{name}", 8, seed)
    return write_config(tmp_path, CONFIG)


@pytest.fixture
def tune(qap, config, tmp_path):
    def go(*assignments, name="out", status=0):
        options = [word for assignment in assignments for word in ("--set", assignment)]
        result = qap("tune", config, "--output", tmp_path / name, "--no-report", *options)
        assert result.exit_code == status, result.stderr
        return " ".join((result.stdout + result.stderr).split())

    return go


def test_a_heuristic_that_cannot_take_the_largest_instance_is_refused_before_any_start(
    tune, tmp_path
):
    header = "%%MatrixMarket matrix coordinate integer general\n"
    (tmp_path / "big.mtx").write_text(f"{header}6000 6000 2\n1 2 3\n2 1 3\n")
    said = tune("test=[{flow: big.mtx, distance: 'grid:60x100'}]", status=2)
    assert "demo.yaml:1: sampler.py:Sampler needs dense matrices" in said
    assert not (tmp_path / "out").exists()


def tuned(folder):
    return yaml.safe_load((folder / "tuned.yaml").read_text())


def findings(folder):
    return rows(folder, "candidates"), tuned(folder), outcome(folder)


def stored(folder):
    return set(sql(folder, "SELECT setting, trial, start, finished_at FROM starts"))


def test_it_finds_the_better_parameters_within_the_total_and_drops_poor_ones(tune, tmp_path):
    said, out = tune(), tmp_path / "out"
    assert tuned(out)["heuristic"]["params"]["level"] > 20
    assert "are better than the initial ones" in said
    assert "are better than the default ones" in said
    assert 300 - 12 < len(stored(out)) <= 300
    candidates = rows(out, "candidates")
    assert {row["instances"] for row in candidates if row["status"] == "dropped"} >= {"2"}
    assert all(1 <= int(row["level"]) <= 60 and 0 <= float(row["noise"]) <= 1 for row in candidates)
    assert any(float(row["noise"]) % 1 for row in candidates)


def test_candidates_share_their_seeds_and_the_test_has_fresh_ones(tune, tmp_path):
    said = tune("test=train/a1.dat")
    assert "both 'train' and 'test' have a1" in said
    in_test = [int(row["seed"]) for row in rows(tmp_path / "out", "starts")]
    seeds = [seed for (seed,) in sql(tmp_path / "out", "SELECT seed FROM starts")]
    assert (len(in_test), len(set(in_test))) == (3 * 8, 8)
    assert sum(seed in in_test for seed in seeds) == len(in_test)
    assert len(set(seeds) - set(in_test)) == 6 * 2


def test_the_written_config_runs_from_anywhere_and_repeats_the_test(
    qap, tune, tmp_path, monkeypatch
):
    (tmp_path / "f.csv").write_text("0,1,2\n3,0,4\n5,6,0\n")
    (tmp_path / "d.csv").write_text("0,6,5\n4,0,3\n2,1,0\n")
    extra = "{name: ward, flow: f.csv, distance: d.csv}, {path: test/b4.dat, best_known: 9}"
    monkeypatch.chdir(tmp_path / "train")
    tune(f"test=[test/a*, {extra}]", name="deep/out")
    monkeypatch.chdir(tmp_path / "test")
    again = tmp_path / "again"
    options = ("--output", again, "--backend", "serial", "--no-report")
    assert qap("run", "../deep/out/tuned.yaml", *options).exit_code == 0
    expected = [r for r in rows(tmp_path / "deep/out", "trials") if r["heuristic"] == "tuned"]
    assert [(r["instance"], r["cost"]) for r in rows(again, "trials")] == [
        (r["instance"], r["cost"]) for r in expected
    ]
    manifest = json.loads((again / "manifest.json").read_text())["config"]
    assert manifest["heuristics"][0]["params"]["word"] == "010"
    assert [one["best_known"] for one in manifest["instances"]] == [None, None, 9]


def test_it_says_so_when_the_tuned_parameters_are_no_better(tune, tmp_path):
    said = tune("heuristic.params={}", "space={noise: [0.1, 0.9]}")
    assert "The tuned parameters are no better than the default ones" in said
    assert "no better" in (tmp_path / "out/tuned.yaml").read_text()
    assert len(rows(tmp_path / "out", "candidates")) == 3


def test_each_family_gets_parameters_of_its_own(tune, tmp_path):
    tune("scope=family")
    for family in "ab":
        assert tuned(tmp_path / "out" / family)["instances"] == [f"../../test/{family}4.dat"]
        assert rows(tmp_path / "out" / family, "candidates")[0]["instances"] == "3"
    assert sum(len(stored(tmp_path / "out" / family)) for family in "ab") <= 300


def test_candidates_that_crash_or_are_refused_do_not_end_the_search(tune, tmp_path):
    said = tune("space={word: [crash, refuse, fine], level: [1, 50]}", "batch=16", status=1)
    statuses = {row["word"]: row["status"] for row in rows(tmp_path / "out", "candidates")}
    assert (statuses["crash"], statuses["refuse"]) == ("failed", "refused")
    assert tuned(tmp_path / "out")["heuristic"]["params"]["level"] == 50
    assert "failed or were refused" in said


def test_a_heuristic_that_always_fails_is_given_up_early(tune, tmp_path):
    said = tune("heuristic.params.word=crash", "total.starts=5000", status=1)
    assert "on purpose" in said and "nothing to test" in said
    assert len(stored(tmp_path / "out")) < 200


def test_a_built_in_heuristic_brings_its_own_space(tune, tmp_path):
    tune("heuristic=robust_tabu", "budget.iterations=5", "total={iterations: 500}")
    assert len({row["tenure_factor"] for row in rows(tmp_path / "out", "candidates")}) > 3
    assert len(stored(tmp_path / "out")) <= 100


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("space={levl: [1]}", "unknown parameter 'levl' of Sampler. Did you mean 'level'?"),
        ("space={level: {low: 5, high: 2}}", "'low' (5) must be below 'high' (2)"),
        ("space={noise: {low: 0, high: 2, log: true}}", "a log scale needs 'low' above 0"),
        ("space={level: 3}", "A fixed value goes under the heuristic's 'params'"),
        ("space={word: [refuse]}", "word must not be refuse"),
        ("heuristic=greedy", "greedy brings no search space"),
        ("heuristic=[greedy, genetic]", "expected one heuristic"),
        ("heuristic.grid={level: [1]}", "only 'name', 'params' and 'files', not 'grid'"),
        ("total.starts=71", "the total allows 71 starts, and 72 are the least"),
        ("total={seconds: 60}", "a total in seconds needs a budget in seconds"),
        ("instances=tai", "a tuning has 'train' and 'test'"),
        ("test=none.dat", "none.dat: no such file"),
    ],
)
def test_a_bad_config_is_refused_before_anything_is_written(tune, tmp_path, assignment, message):
    assert message in tune(assignment, status=2)
    assert not (tmp_path / "out").exists()


def test_a_family_without_a_test_instance_is_refused_at_its_line(tune):
    said = tune("scope=family", "train=train/a*", status=2)
    assert "--set train=train/a*: 'train' has no instance of the family 'b'" in said


@pytest.mark.parametrize(
    "number", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_a_killed_tuning_goes_on_without_repeating_a_start(config, tune, tmp_path, number):
    slow, out = "heuristic.params.pause=0.005", tmp_path / "out"
    command = [*QAP, "tune", config, "--output", out, "--set", slow, "--backend", "joblib"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            wait_for_rows(process, out, "starts", 60)
        finally:
            os.killpg(process.pid, number)
        process.communicate(timeout=60)
    assert process.returncode == (130 if number == signal.SIGINT else -number)
    before = stored(out)
    assert not (out / "tuned.yaml").exists()
    tune(slow)
    tune(slow, name="unbroken")
    assert before < stored(out)
    assert len(stored(out)) == len(stored(tmp_path / "unbroken"))
    assert findings(out) == findings(tmp_path / "unbroken")


@pytest.mark.slow
def test_ray_finds_what_joblib_finds(config, tune, tmp_path):
    options = ("--output", tmp_path / "ray", "--backend", "ray", "--workers", 2)
    done = run_sealed([*QAP, "tune", config, *options])
    assert done.returncode == 0, done.stderr
    tune("backend=joblib", "workers=2", name="joblib")
    assert findings(tmp_path / "ray") == findings(tmp_path / "joblib")
    assert "tuned has the lowest mean gap" in (tmp_path / "ray/report.html").read_text()


@pytest.mark.slow
@needs_data
def test_the_shipped_tuning_halves_the_gap_even_with_little_budget(qap, tmp_path, monkeypatch):
    monkeypatch.setenv("QAP_INSTANCES", str(DATA / "qaplib"))
    config = Path(__file__).parents[3] / "configs/tune_annealing.yaml"
    limits = ("--set", "budget={iterations: 2e5}", "--set", "total={starts: 400}", "--no-report")
    assert qap("tune", config, "--output", tmp_path, "--backend", "serial", *limits).exit_code == 0
    tuned_gap, initial_gap = (
        sum(float(row["gap"]) for row in rows(tmp_path, "trials") if row["heuristic"] == label)
        for label in ("tuned", "initial")
    )
    assert 0 < tuned_gap < initial_gap / 2
