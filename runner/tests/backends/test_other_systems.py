"""What the backends meet on Windows, macOS and laptops, imitated on this system."""

import os
import subprocess
import time
from dataclasses import replace
from multiprocessing.connection import Connection
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from qap_heuristics import Budget, Instance
from qap_runner.backends import cores, kill_limit, open_backend, serial
from qap_runner.backends.pace import Pace
from qap_runner.backends.ray_waiting import WaitNotice
from qap_runner.backends.worker_process import WorkerProcess, end_workers
from qap_runner.config.load import read_experiment
from qap_runner.errors import InputError
from qap_runner.execution import manifest
from qap_runner.execution.slow_cores import warn_of_slow_cores
from qap_runner.plugins import describe
from qap_runner.tasks import Task

TICK = 1 / 64


@pytest.mark.parametrize("status", [psutil.STATUS_RUNNING, psutil.STATUS_SLEEPING])
@pytest.mark.parametrize(("share", "counted"), [(0, 60), (0.002, 60), (0.1, 6), (1, 60)])
def test_off_linux_the_limit_counts_sleep_and_work_but_no_wait_for_a_core(
    monkeypatch, tmp_path, status, share, counted
):
    now = 0.0
    monkeypatch.setattr(kill_limit, "_PROC", tmp_path)
    monkeypatch.setattr(kill_limit, "time", SimpleNamespace(monotonic=lambda: now))
    process = SimpleNamespace(
        pid=1, status=lambda: status, cpu_times=lambda: (share * now // TICK * TICK, 0.0)
    )
    stopwatch = kill_limit.Stopwatch(process)
    for step in range(1, 241):
        now = step / 4
        read = stopwatch.read()
    assert read == pytest.approx(counted, rel=0.03)


def test_a_dead_workers_pipe_may_raise_when_it_is_polled(monkeypatch):
    def broken(self, timeout=0.0):
        raise BrokenPipeError(32, "The pipe has been ended")

    worker = WorkerProcess(None)
    try:
        monkeypatch.setattr(Connection, "poll", broken)
        assert worker.has_news(0.1)
        assert not worker.is_ready()
    finally:
        end_workers([worker])


def test_the_pace_of_short_starts_is_learnt_where_clocks_tick_slowly(monkeypatch, tmp_path):
    (tmp_path / "m.py").write_text("class M:\n def solve(self, i, budget, rng): return [1, 0]")
    instance = Instance(np.eye(2), np.eye(2))
    task = Task(b"", describe("m.py:M", {}, tmp_path), instance, Budget(iterations=1), 0)
    pace = Pace()
    monkeypatch.setattr(serial, "Pace", lambda: pace)
    for name in ("monotonic", "process_time", "thread_time"):
        monkeypatch.setattr(time, name, lambda: 1.0)
    with open_backend("serial") as backend:
        outcomes = [one for some in backend.run(iter([task] * 3)) for one in some]
    assert [one.solution.cpu_seconds for one in outcomes] == pytest.approx([0, 0, 0])
    assert pace.expected(task) > 0


@pytest.fixture
def laptop(monkeypatch, tmp_path):
    """Two cores with two threads each, and four efficiency cores."""
    for cpu, siblings in enumerate(["0-1", "0-1", "2-3", "2-3", "4", "5", "6", "7"]):
        topology = tmp_path / f"system/cpu/cpu{cpu}/topology"
        topology.mkdir(parents=True)
        (topology / "thread_siblings_list").write_text(f"{siblings}\n")
    (tmp_path / "cpu_atom").mkdir()
    (tmp_path / "cpu_atom/cpus").write_text("4-6,7\n")
    allowed = set(range(8))
    monkeypatch.setattr(cores, "_DEVICES", tmp_path)
    monkeypatch.setattr(cores, "sys", SimpleNamespace(platform="linux"))
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: allowed, raising=False)
    monkeypatch.setattr("joblib.cpu_count", lambda: len(allowed))
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)
    return allowed


def test_physical_cores_on_linux_keep_to_affinity_and_to_a_slurm_job(laptop, tmp_path, monkeypatch):
    assert (cores.available_cores(), cores.physical_cores()) == (8, 2)
    laptop -= {2, 3}
    assert cores.physical_cores() == 1
    laptop -= {0, 1}
    assert cores.physical_cores() == 4
    for cpu, capacity in zip(range(4, 8), (1024, 1000, 1024, 446), strict=True):
        (tmp_path / f"system/cpu/cpu{cpu}/cpu_capacity").write_text(f"{capacity}\n")
    assert cores.physical_cores() == 3
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert (cores.available_cores(), cores.physical_cores()) == (2, 2)


@pytest.mark.parametrize(
    ("system", "physical", "expected"),
    [("win32", 4, 4), ("win32", 6, 2), ("win32", 8, 8), ("win32", None, 8), ("darwin", 8, 3)],
)
def test_physical_cores_on_windows_and_macos(laptop, monkeypatch, system, physical, expected):
    cores.sys.platform = system
    monkeypatch.setattr(psutil, "cpu_count", lambda logical=True: 8 if logical else physical)
    monkeypatch.setattr(subprocess, "check_output", lambda *_, **__: b"3\n")
    assert cores.physical_cores() == expected


def test_a_timed_run_on_every_core_says_so_and_physical_leaves_the_slow_ones_out(
    laptop, qap, write_instance, tmp_path
):
    write_instance("a", n=4)
    config = {"instances": tmp_path / "a.dat", "heuristic": "greedy", "budget": {"seconds": 1}}

    def said(**changes):
        lines = []
        warn_of_slow_cores(read_experiment(config | changes), lines.append)
        return "".join(lines)

    assert "the 8 workers include hyperthreads" in said() and "physical (2 here)" in said()
    assert said(workers="physical") == said(budget={"iterations": 1}) == said(backend="ray") == ""
    with open_backend("joblib", workers="physical") as backend:
        assert backend.cores == 2
    with pytest.raises(InputError, match="for one machine"):
        open_backend("ray", workers="physical")
    experiment = replace(read_experiment(config), source=tmp_path / "unseen.yaml")
    hardware = manifest.make_manifest(experiment, None, True)["hardware"]
    assert (hardware["available_cores"], hardware["physical_cores"]) == (8, 2)


def test_a_slurm_task_whose_workers_share_cores_says_so(
    laptop, monkeypatch, write_instance, tmp_path
):
    write_instance("a", n=4)
    config = {"instances": tmp_path / "a.dat", "heuristic": "greedy", "budget": {"seconds": 1}}
    laptop -= {4, 5, 6, 7}
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    lines = []
    for workers in (2, 4):
        warn_of_slow_cores(read_experiment(config | {"workers": workers}), lines.append)
    (line,) = lines
    assert "4 workers share 2 whole cores" in line


def test_a_run_keeps_saying_why_it_waits_for_rays_workers():
    said = []
    notice = WaitNotice(said.append)
    for now in range(0, 620, 20):
        notice.review(now, True, "0 cores on 1 node", has_cores=False)
    assert len(said) == 6
    assert "still waiting after 10 min" in said[-1] and "quota of spot vCPUs" in said[-1]
    for now in range(620, 1000, 20):
        notice.review(now, False, "4 cores on 2 nodes", has_cores=True)
    assert len(said) == 6
