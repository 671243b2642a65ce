"""A lock file is cleared if its holder is known to be gone, and only then."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from driver import rows, write_config
from qap_runner.errors import InputError
from qap_runner.store import open_store, slurm_client, stale_locks
from qap_runner.store.lock import holder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Slurm's commands are for Unix")

# A task on another node, killed in the middle of a transaction.
KILLED = """
import os, pathlib, socket, sys
socket.gethostname = lambda: "node7"
from qap_runner.store import open_store
with open_store(pathlib.Path("out")) as store:
    store.put("a", "whole")
    with store.database.transaction(write=True):
        store.put("a", "half")
        os._exit(0)
"""
JOB = {"SLURM_JOB_ID": "71", "SLURM_CLUSTER_NAME": "here"}
OUT = Path("out")


@pytest.fixture(scope="module")
def left(tmp_path_factory):
    folder = tmp_path_factory.mktemp("killed")
    variables = os.environ | JOB | {"QAP_LOCKS": "files", "SLURM_RESTART_COUNT": "1"}
    subprocess.run([sys.executable, "-c", KILLED], env=variables, cwd=folder, check=True)
    assert ["node7" in path.read_text() for path in folder.glob("out/.*.turn")] == [True, True]
    return folder / "out"


@pytest.fixture(autouse=True)
def slurm(tmp_path, monkeypatch):
    """squeue prints the file `queue`, and fails without it."""
    monkeypatch.chdir(tmp_path)
    scripts = {"squeue": 'echo "$@" > asked; cat queue', "scontrol": "echo ClusterName = here"}
    for name, text in scripts.items():
        Path(name).write_text(f"#!/bin/sh\n{text}\n")
        Path(name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(stale_locks, "_FIRST_WAIT", 0.01)
    monkeypatch.setattr(stale_locks, "_next_look", {})
    monkeypatch.setattr(slurm_client, "_seen_running", {})


@pytest.mark.parametrize(
    ("own", "queue", "is_gone"),
    [
        (JOB | {"SLURM_RESTART_COUNT": "2"}, None, True),
        (JOB | {"SLURM_RESTART_COUNT": "1"}, "", False),
        ({}, "", True),
        ({}, "72 RUNNING 1\n71 PENDING 2\n", True),
        ({}, "71 RUNNING 2\n", True),
        ({}, "71 RUNNING 1\n", False),
        ({}, "71 SUSPENDED 1\n", False),
        ({}, "71 COMPLETING 2\n", False),
        ({}, "71 in some other layout\n", False),
        ({}, None, False),
    ],
)
def test_the_locks_of_a_killed_task_go_when_its_job_is_over(left, monkeypatch, own, queue, is_gone):
    shutil.copytree(left, OUT)
    for name, value in own.items():
        monkeypatch.setenv(name, value)
    if queue is not None:
        Path("queue").write_text(queue)
    if not is_gone:
        with pytest.raises(InputError, match=r"another run.*node7"):
            open_store(OUT).__enter__()
        return
    assert holder(OUT) is None
    with open_store(OUT) as store:
        assert store.get("a") == "whole"


def test_a_job_of_another_cluster_is_looked_for_there(left, monkeypatch):
    shutil.copytree(left, OUT)
    for name, value in (JOB | {"SLURM_CLUSTER_NAME": "far", "SLURM_RESTART_COUNT": "5"}).items():
        monkeypatch.setenv(name, value)
    Path("queue").write_text("CLUSTER: here\n71 RUNNING 1\n")
    assert "node7" in holder(OUT)
    assert "--clusters=here" in Path("asked").read_text()


def test_an_empty_lock_is_cleared_once_it_is_old_and_kept_if_it_is_filled(monkeypatch):
    monkeypatch.setenv("QAP_LOCKS", "files")
    OUT.mkdir()
    for name in (".driver.turn", ".results.sqlite.turn"):
        (OUT / name).touch()
        os.utime(OUT / name, (time.time() - 60,) * 2)
    with open_store(OUT) as store:
        store.put("a", 1)
    (lock := OUT / ".driver.turn").touch()
    sleep = time.sleep
    monkeypatch.setattr(
        "time.sleep", lambda s: lock.write_text("5\nnode7\n") if s > 1 else sleep(s)
    )
    with pytest.raises(InputError, match="another run"):
        open_store(OUT).__enter__()


@pytest.mark.parametrize("harm", ["lock", "damage"])
def test_one_shard_does_not_cost_the_merge_the_others(qap, monkeypatch, write_instance, harm):
    monkeypatch.setenv("QAP_LOCKS", "files")
    monkeypatch.setattr("qap_runner.execution.shards.folders.SHARD_PATIENCE_SECONDS", 0.05)
    write_instance("a", 5)
    Path("m.py").write_text("class M:\n def solve(self, instance, budget, rng): return range(5)")
    text = "instances: a.dat\nheuristic: m.py:M\ntrials: 4\nbudget: {iterations: 1}"
    for index in range(2):
        qap("run", write_config(Path(), text), "--shard", f"{index}/2", "--backend", "serial")
    home = Path("outputs/demo")
    name = ".results.sqlite.turn" if harm == "lock" else "results.sqlite"
    (home / "shards/0-of-2" / name).write_text("5\nnode7\n")
    assert "0/2 left out" in " ".join(qap("status", home).stdout.split())
    merged = qap("merge", home, "--output", home, "--no-report")
    assert "A shard is left out" in merged.stderr and "0-of-2" in merged.stderr
    assert len(rows(home, "trials")) == 2
