"""The faults that involve workers, with real processes, on joblib and on Ray."""

import os
import signal
import sys
from collections import Counter
from contextlib import closing

import pytest

from driver import QAP, rows, sql
from lab import Lab, read_trials, wait_for
from sealed import open_box

TRIALS = 10


@pytest.fixture(scope="module")
def cluster():
    """A cluster that outlives its drivers, so that their end alone must end their workers."""
    with open_box() as box:
        start = ["start", "--head", "--num-cpus=2", "--include-dashboard=false"]
        box.run(sys.executable, "-m", "ray.scripts.scripts", *start)
        yield box


@pytest.fixture(params=["joblib", pytest.param("ray", marks=pytest.mark.slow)])
def lab(request, tmp_path):
    box = request.getfixturevalue("cluster") if request.param == "ray" else None
    with closing(Lab(tmp_path, request.param, box)) as lab:
        yield lab


def stored(lab):
    assert sql(lab.output, "PRAGMA integrity_check") == [("ok",)]
    return sql(lab.output, "SELECT count(*) FROM starts")[0][0]


def stalled_sweep(lab):
    """A run whose two workers are stuck in compiled code, with all earlier starts stored."""
    lab.configure(lab.own("Stalling"), trials=TRIALS)
    (lab.folder / "stall").touch()
    run = lab.sweep()
    run.until("two stalled starts", lambda: len(lab.notes("stalled")) == 2)
    run.until("the commit", lambda: stored(lab) == len(lab.notes("begun")) - 2)
    assert not lab.stalled_starts_have_ended()
    (lab.folder / "stall").unlink()
    return run


def assert_only_the_two_stalled_starts_ran_twice(lab):
    assert len(lab.notes("begun")) == TRIALS + 2
    assert len(read_trials(lab.output)) == TRIALS
    assert read_trials(lab.output) == lab.serial_trials()


@pytest.mark.slow
def test_killed_workers_change_no_result(lab):
    run = stalled_sweep(lab)
    assert lab.start("sh", "-c", 'kill -9 "$@"', "sh", *lab.notes("stalled")).wait() == 0
    assert run.wait() == 0, run.said
    assert lab.stalled_starts_have_ended()
    assert_only_the_two_stalled_starts_ran_twice(lab)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_an_interrupt_in_compiled_code_leaves_tables_and_no_worker(lab, number):
    run = stalled_sweep(lab)
    finished = stored(lab)
    assert run.stop(number) == 130
    assert f"run sweep.yaml --backend {lab.backend} --output out" in run.said
    assert "Traceback" not in run.said
    assert len(read_trials(lab.output)) == finished > 0
    wait_for("the end of the workers", lab.stalled_starts_have_ended, 15)


@pytest.mark.slow
def test_kill_9_of_the_driver_leaves_no_worker_and_the_sweep_goes_on(lab):
    run = stalled_sweep(lab)
    second = lab.finish(status=2)
    assert "another run is using this folder" in second
    assert lab.start(*QAP, "status", "out").wait() == 0
    run.stop(signal.SIGKILL)
    wait_for("the end of the workers", lab.stalled_starts_have_ended, 15)
    lab.finish()
    assert_only_the_two_stalled_starts_ran_twice(lab)


@pytest.mark.slow
def test_only_the_guilty_starts_fail_and_the_next_run_tries_them_again(lab):
    expected = {
        "raise": ("ZeroDivisionError: no such luck (misbehaving.py:", 2),
        "repeat": ("bad result: not a permutation", 2),
        "segfault": ("crashed with SIGSEGV", 3),
        "exit": ("exited with status 7", 3),
    }
    # The starts are short, so the guilty ones share their batches with others.
    lab.configure(*(lab.own("Faulty", f, fault=f, every=30) for f in expected), trials=60)
    lab.finish(status=1)
    starts = rows(lab.output, "starts")
    guilty = {row["trial"] for row in starts if row["status"] == "failed"}
    assert len(starts) == 4 * 60
    for fault, (error, attempts) in expected.items():
        failed = [row for row in starts if row["heuristic"] == fault and row["status"] == "failed"]
        tries = Counter(lab.notes(f"attempts-{fault}"))
        assert {row["trial"] for row in failed} == guilty
        assert len(failed) == len(tries) > 0
        assert all(error in row["error"] and not row["cost"] for row in failed)
        assert all(attempts <= count <= attempts + 2 for count in tries.values())
    for row in rows(lab.output, "summary"):
        assert (int(row["trials"]), int(row["failed"])) == (60 - len(guilty), len(guilty))

    (lab.folder / "mended").touch()
    assert f"{4 * len(guilty)} starts to run" in lab.finish()
    assert read_trials(lab.output) == lab.serial_trials()


def test_a_start_that_hangs_is_killed_at_the_limit(lab):
    hanging = [lab.own("Faulty", fault, fault=fault) for fault in ("sleep", "spin")]
    lab.configure(*hanging, lab.own("Stalling"), trials=1, kill_after=1)
    lab.finish(status=1)
    errors = {row["heuristic"]: row["error"] for row in rows(lab.output, "starts")}
    assert errors.pop("Stalling") == ""
    for fault, error in errors.items():
        assert "still running at the limit of 1 s" in error and "kill_after" in error
        assert len(lab.notes(f"attempts-{fault}")) == 1
    assert errors.keys() == {"sleep", "spin"}


def test_the_starts_of_one_trial_fill_the_workers_with_one_quiet_thread_each(lab):
    lab.configure(lab.own("Meeting", size=2), lab.own("Nosy"), trials=1, starts=2, kill_after=120)
    assert "noise" not in lab.finish()
    assert lab.notes("threads") == ["1", "1"]
    wait_for("the litter to go", lambda: not any(map(os.path.exists, lab.notes("litter"))), 15)


@pytest.mark.slow
def test_a_disk_that_fills_during_a_sweep_on_ray_loses_nothing_stored(cluster, tmp_path):
    with closing(Lab(tmp_path, "ray", cluster)) as lab:
        lab.output.mkdir()
        cluster.run("mount", "-t", "tmpfs", "-o", "size=200k", "none", lab.output)
        lab.configure(lab.own("Faulty", fault="none"), trials=3000)
        (tmp_path / "mended").touch()
        said = lab.finish(status=2)
        assert "the disk is full" in said and "Traceback" not in said
        cluster.run("mount", "-o", "remount,ro", lab.output)
        assert "ead-only" in lab.finish(status=2)
        cluster.run("mount", "-o", "remount,rw,size=50m", lab.output)
        assert "3,000 starts to run" not in lab.finish()
        cluster.run("cp", lab.output / "trials.csv", tmp_path)
        assert read_trials(tmp_path) == lab.serial_trials()
