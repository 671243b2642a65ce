"""Shards, merges, pooled seeds and --redo, against one serial run of the same config."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import qap_runner
from driver import outcome, rows, sql, write_config
from qap_heuristics.families import uniform
from qap_heuristics.programs.qaplib_text import format_dat
from qap_runner.instances.catalogue import catalogue
from qap_runner.store import Store, open_store

CONFIG = """
instances: [a.dat, b.dat]
heuristics:
  - {name: robust_tabu, label: tabu, starts: 2}
  - {name: robust_tabu, label: race, starts: 3, strategy: racing}
trials: 3
budget: {iterations: 12}
backend: serial
"""
STARTS = 30
HOME = Path("outputs/demo")
# Its results follow a file that is no part of its identity.
READER = """
from pathlib import Path
class Reader:
    def solve(self, instance, budget, rng):
        shift = int(Path("shift").read_text())
        return [(i + shift) % instance.n for i in range(instance.n)]
"""
OWN = "--set", "heuristics=[robust_tabu, {name: 'reader.py:Reader', label: own}]"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, write_instance):
    monkeypatch.chdir(tmp_path)
    write_instance("a", 20)
    write_instance("b", 16, seed=1)
    write_config(tmp_path, CONFIG)
    Path("reader.py").write_text(READER)
    Path("shift").write_text("1")


@pytest.fixture
def call(qap):
    def call(*words, status=0):
        done = qap(*words)
        assert done.exit_code == status, done.stderr + done.stdout
        return " ".join((done.stderr + done.stdout).split())

    return call


@pytest.fixture
def run(call):
    """Gives the number of starts that were to run."""

    def run(*options, status=0):
        said = call("run", "demo.yaml", "--no-report", *options, status=status)
        return int(said.partition(" starts to run")[0].split()[-1])

    return run


@pytest.fixture
def merge(call):
    def merge(*folders, into=HOME, status=0):
        return call("merge", *folders, "--output", into, "--no-report", status=status)

    return merge


@pytest.fixture
def serial(run):
    def serial(*options):
        run("--output", "serial", *options)
        return outcome(Path("serial"))

    return serial


def query(folder, text):
    return sql(Path(folder).absolute(), text)


def files(*folders):
    paths = (path for folder in folders for path in Path(folder).rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}


def test_shards_merged_equal_a_serial_run_and_are_left_as_they_were(run, merge, serial, call):
    assert sum(run("--shard", f"{k}/4", "--output", f"s{k}") for k in range(4)) == STARTS
    assert run("--shard", "1/4", "--output", "s1") == 0
    before = files("s0", "s1", "s2", "s3")
    for _ in range(2):
        assert "No start is missing" in merge("s3", "s1", "s0", "s2", "s1", into="all")
        assert outcome(Path("all")) == serial()
    assert files("s0", "s1", "s2", "s3") == before
    assert run("--output", "all") == 0
    assert "Every check holds" in call("verify", "all")


def test_a_merge_names_what_is_missing_and_a_run_does_only_that(run, merge, serial):
    run("--output", "s")
    query("s", "DELETE FROM starts WHERE trial > 0 AND start = 1 AND round_iterations IS NULL")
    with open_store(Path("s")):  # as while it runs
        said = merge("s")
    assert "4 starts are missing" in said
    assert "tabu on b: start 1 of trials 1-2" in said
    assert run() == 4
    assert outcome(HOME) == serial()


@pytest.mark.parametrize("way", ["default folders", "own folders", "copies", "one folder"])
def test_the_rest_is_split_anew_though_merges_come_between(run, merge, serial, way):
    first = run("--shard", "0/3", "--output", "old0")
    run("--shard", "1/3", "--output", "old1")
    merged = HOME if way.endswith("folders") else Path("merged")
    merge("old0", into=merged)
    counts, folders = [], []
    for k in range(2):
        own = {"default folders": HOME / f"shards/{k}-of-2", "one folder": merged}.get(way, f"n{k}")
        if way == "copies":
            shutil.copytree(merged, own)
        where = () if way == "default folders" else ("--output", own)
        counts.append(run("--shard", f"{k}/2", *where))
        folders.append(own)
        if way == "copies":
            merge(own, into=merged)
        elif way != "one folder" and k == 0:
            merge("old1", into=merged)  # a late one, which knows nothing of the new split
    merge(*folders, into="all")
    assert outcome(Path("all")) == serial()
    assert abs(2 * counts[0] - (STARTS - first)) <= 3
    ran = "SELECT setting, trial, start, finished_at FROM starts"
    assert set(query("old0", ran)) <= set(query("all", ran))
    assert sum(counts) == STARTS - first or (way.endswith("folders") and counts[1] < counts[0])


def test_a_shard_that_begins_after_the_first_merge_keeps_to_its_part(run, merge, serial):
    first = run("--shard", "0/2", "--output", "s0")
    merge("s0")
    assert run("--shard", "1/2") == STARTS - first
    merge(HOME)
    assert outcome(HOME) == serial()


def test_rounds_of_unfinished_trials_pass_through_a_merge(run, merge, serial, monkeypatch):
    race = "--set", "heuristics=[{name: robust_tabu, starts: 3, strategy: racing}]"

    def cut_off(self, starts):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Store, "add_starts", cut_off)
        run("--shard", "0/2", *race, status=130)
    merge(HOME)
    ended = {at for (at,) in query(HOME, "SELECT finished_at FROM rounds")}
    for k in range(3):
        run("--shard", f"{k}/3", *race)
    merge(HOME)
    assert outcome(HOME) == serial(*race)
    assert ended & {at for (at,) in query(HOME, "SELECT finished_at FROM starts")}
    assert not query(HOME, "SELECT * FROM rounds")


def test_two_results_under_an_iteration_budget_are_a_named_fault(run, merge, call):
    run("--output", "x")
    run("--output", "y")
    assert "Fault" not in merge("x", "y", into="same")
    one = "trial = 2 AND start = 1 AND round_iterations IS NULL AND length(permutation) = 40"
    query("y", f"UPDATE starts SET cost = cost - 1 WHERE {one}")
    said = merge("y", "x", status=1)
    assert "Fault: tabu on a, trial 2, start 1 has two different results" in said
    assert "iterations in y and" in said
    assert outcome(HOME) == outcome(Path("x"))
    assert "two different results" in call("verify", HOME, status=1)
    assert run("--redo", "tabu") == 12
    assert "Fault" not in merge("x", "y")


def test_of_two_results_that_may_differ_the_earlier_counts_and_a_failure_gives_way(
    run, merge, call
):
    for name, shift in (("failed", "x"), ("early", "1"), ("late", "2")):
        Path("shift").write_text(shift)
        run("--output", name, *OWN, status=int(shift == "x"))
    for order in (("late", "early", "failed"), ("failed", "early", "late")):
        said = merge(*order, into=order[0] + "-first")
        assert "own on a, trial 0, start 0 ran twice with one seed, and the results differ" in said
        assert outcome(Path(order[0] + "-first")) == outcome(Path("early"))
    assert "the results differ: cost" in call("verify", "late-first")


def test_timed_starts_that_ran_twice_are_said_to_differ_but_are_no_doubt(run, merge):
    for shift in "12":
        Path("shift").write_text(shift)
        run(
            "--output",
            shift,
            "--set",
            "heuristics=reader.py:Reader",
            "--set",
            "budget={seconds: 9}",
        )
    assert "6 starts ran twice with results that differ" in merge("1", "2")
    assert not [note for note in qap_runner.load(HOME).notes if "twice" in note]


def test_seeds_are_pooled_as_more_trials_and_stay_pooled(run, merge, call):
    run("--output", "x", "--set", "seed=5", "--set", "trials=2")
    run("--output", "y")
    merge("x", "y")
    assert "0 to 2 from seed 0, 3 to 4 from seed 5" in merge("y", "x", HOME)

    def costs(folder, trials=range(9)):
        found = [row for row in rows(Path(folder), "trials") if int(row["trial"]) in trials]
        return [(row["heuristic"], row["instance"], row["permutation"]) for row in found]

    assert (costs(HOME, range(3)), costs(HOME, range(3, 9))) == (costs("y"), costs("x"))
    assert "Every check holds" in call("verify", HOME, "--sample", 50)
    assert "50 of 50 starts done" in call("status", HOME)
    assert run() == 0
    assert run("--shard", "0/1", "--set", "seed=5") == 10
    merge(HOME)
    assert set(qap_runner.load(HOME).summary.trials) == {6}
    assert len({(row["instance"], row["seed"]) for row in rows(HOME, "starts")}) == 2 * 6 * 3
    assert run("--set", "seed=9") == STARTS
    assert set(qap_runner.load(HOME).summary.trials) == {3}
    assert run() == 0


def test_other_heuristics_and_instances_are_joined_and_renamed_ones_count_once(run, merge):
    tabu, search = "{name: robust_tabu, budget: {iterations: 9, stop_at: never}}", "local_search"
    run("--output", "x", "--set", f"heuristics=[{tabu}]")
    shutil.copy("a.dat", "c.dat")
    both = f"heuristics=[{search}, {tabu.replace('{name', '{label: again, name')}]"
    run("--output", "y", "--set", both, "--set", "instances=c.dat")
    assert "local_search on b: trials 0-2" in merge("x", "y")
    assert [(row["heuristic"], row["instance"]) for row in rows(HOME, "summary")] == [
        (label, name) for name in "ab" for label in ("robust_tabu", search)
    ]
    assert run("--set", f"heuristics=[{tabu}, {search}]") == 3


def test_folders_of_different_experiments_are_refused_and_nothing_is_written(
    run, merge, write_instance
):
    run("--output", "x")
    run("--output", "y", "--set", "budget.iterations=13")
    assert "y: tabu differs from that of x in its budget" in merge("x", "y", status=2)
    write_instance("a", 20, seed=3)
    run("--output", "z")
    assert "the instance a has other numbers" in merge("x", "z", status=2)
    assert "no such folder" in merge("x", "nothing", status=2)
    assert not HOME.exists()


def test_of_a_folder_and_its_shards_the_last_config_is_shown(run, merge, serial, call):
    run("--shard", "0/1")
    merge(HOME)
    edit = "--set", "seed=1", "--set", "budget.iterations=13"
    first = run("--shard", "0/2", *edit)
    said = call("status", HOME)
    assert f"0/2 finished {first} 0 1/2 not begun" in said
    assert f"{first} of {STARTS} starts done" in said
    assert f"{first} of its {first} starts done" in call("status", HOME / "shards/0-of-2")
    run("--shard", "1/2", *edit)
    assert "earlier config" in merge(HOME)
    assert outcome(HOME) == serial(*edit)
    assert run() == 0


def test_shards_and_merges_keep_to_the_figures_that_they_first_saw(run, merge, monkeypatch):
    Path("tai12a.dat").write_text(format_dat(uniform(12).instance))
    listed = "--set", "instances=tai12a.dat"
    with monkeypatch.context() as patch:
        patch.setitem(catalogue(), "tai12a", replace(catalogue()["tai12a"], proven_optimal=False))
        run("--shard", "0/2", *listed)
    run("--shard", "1/2", *listed)
    assert "No start is missing" in merge(HOME)
    assert run(*listed) == 0
    run("--output", "new", *listed)
    assert "different catalogues" in merge("new", status=2)


def test_a_released_folder_is_merged_whole_and_keeps_its_format(merge, call):
    shutil.copytree(Path(__file__).parents[1] / "compatibility/format_1", "old")
    old = Path("old/outputs/sweep")
    before = files(old)
    call(
        "merge", old, "--output", "all", "--no-report", status=int(qap_runner.load(old).failed > 0)
    )
    assert files(old) == before
    for now, then in zip(rows(Path("all"), "trials"), rows(old, "trials"), strict=True):
        assert now.items() >= then.items()
    for table in ("starts", "rounds"):
        count = f"SELECT count(*) FROM {table}"
        assert query("all", count) == query(old, count)


def test_redo_runs_one_heuristic_again_and_no_merge_brings_the_old_back(run, merge, serial, call):
    for k in range(2):
        run("--shard", f"{k}/2", *OWN)
    merge(HOME / "shards/0-of-2")
    Path("shift").write_text("2")
    assert "Did you mean 'own'" in call("run", "demo.yaml", *OWN, "--redo", "owm", status=2)
    assert "Starts to run: 9" in call("run", "demo.yaml", *OWN, "--redo", "own", "--dry-run")
    assert run(*OWN, "--redo", "own") == 9
    merge(HOME)
    assert outcome(HOME) == serial(*OWN)
    Path("shift").write_text("3")
    for k in range(3):
        assert run("--shard", f"{k}/3", *OWN, "--redo", "own") == 2
        merge(HOME)
    assert outcome(HOME) == serial(*OWN, "--redo", "own")


def test_a_dry_run_of_a_shard_counts_its_part_and_writes_nothing(run, call):
    said = call("run", "demo.yaml", "--shard", "1/4", "--dry-run")
    assert not HOME.parent.exists()
    assert f"Starts to run: {run('--shard', '1/4')} " in said
    assert said.startswith("a: 20 facilities, 20 locations;")


def test_shards_that_are_not_merged_are_pointed_out(run, call):
    done = run("--shard", "0/2")
    for command in ("report", "verify"):
        assert "it has only shards" in call(command, HOME, status=2)
    assert f"have finished {done} of them" in call("run", "demo.yaml", "--no-report")


MEASURED = """
from qap_heuristics import Solution, record
class Measured:
    def solve(self, instance, budget, rng):
        p = rng.permutation(instance.n)
        record(first=int(p[0]))
        return Solution(p, instance.cost(p) - 1)
"""


def test_metrics_evaluations_and_doubts_pass_through_shards_and_merges(run, merge, call):
    Path("measured.py").write_text(MEASURED)
    own = "--set", "heuristics=measured.py:Measured", "--set", "budget={evaluations: 2*n}"
    run(*own, "--output", "whole")
    for index in range(2):
        run(*own, "--shard", f"{index}/2")
    assert "claimed" in call("status", HOME)
    merge(HOME)
    assert run(*own, "--shard", "0/1") == 0
    whole = qap_runner.load("whole")
    assert (len(whole.metrics), set(whole.starts.evaluations)) == (6, {1})
    for folder in (HOME, HOME / "shards/0-of-1"):
        found = qap_runner.load(folder)
        assert outcome(folder) == outcome(Path("whole"))
        assert found.metrics.value.tolist() == whole.metrics.value.tolist()
        assert found.notes == whole.notes
    first = whole.starts.cost[0]
    said = call("verify", HOME)
    assert f"{first - 1}" in said and f"{first}" in said


def test_a_formula_in_n_is_worked_out_for_each_instance_of_a_merge(run, merge):
    limits = "--set", "heuristics=robust_tabu", "--set", "budget={iterations: 2*n}"
    for name in "ab":
        run(*limits, "--output", name, "--set", f"instances={name}.dat")
    assert "No start is missing" in merge("a", "b")
    assert {int(row["iterations"]) for row in rows(HOME, "starts")} == {40, 32}
    assert run(*limits) == 0
