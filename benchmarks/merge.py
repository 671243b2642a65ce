"""The time and memory of `qap merge` over many shards.

The shards are dealt and stored by the runner's own code. Their results are random permutations
with traces of full length, as large as a long search leaves them.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from qap_heuristics.families import uniform
from qap_heuristics.programs.qaplib_text import format_dat
from qap_heuristics.solution import MAX_TRACE_POINTS, Solution, TracePoint
from qap_runner.backends.machine import processor
from qap_runner.config.load import read_experiment
from qap_runner.execution.beginning import begin
from qap_runner.execution.shards.folders import Shard
from qap_runner.store import open_store
from qap_runner.tasks import Outcome

SIZES = range(60, 110, 5)
HEURISTICS = ("robust_tabu", "simulated_annealing")
MOST_SECONDS, MOST_MEGABYTES = 60, 500


def write_shards(folder: Path, shards: int, trials: int) -> None:
    for n in SIZES:
        (folder / f"n{n}.dat").write_text(format_dat(uniform(n, seed=n).instance))
    config = folder / "sweep.yaml"
    config.write_text(
        f"instances: '*.dat'\nheuristics: [{', '.join(HEURISTICS)}]\ntrials: {trials}\n"
        "budget: {seconds: 60}\n"
    )
    experiment, rng = read_experiment(config), np.random.default_rng(0)
    for index in range(shards):
        shard = Shard(index, shards, folder / "out")
        with open_store(shard.folder_in(folder / "out")) as store:
            for work in begin(experiment, store, shard=shard).work:
                instance = work.cell.problem.instance
                for trial, start in work.starts:
                    p = rng.permutation(instance.n)
                    cost, points = instance.cost(p), range(MAX_TRACE_POINTS, 0, -1)
                    trace = tuple(TracePoint(60 / k, 10**6 // k, cost + k - 1) for k in points)
                    solution = Solution(p, cost, 10**6, 60.0, trace)
                    outcome = Outcome(b"", solution, None, "node", processor(), time.time())
                    store.add_starts([((work.cell.setting, trial, start), trial, outcome, ())])
            store.commit()


def measure(*arguments: str | Path) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes of one command."""
    began = time.monotonic()
    process = subprocess.Popen(
        [sys.executable, "-m", "qap_runner", *arguments], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"qap {arguments[0]} ended with {process.returncode}")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return time.monotonic() - began, usage.ru_utime + usage.ru_stime, megabytes


def main() -> int:
    parser = argparse.ArgumentParser(description="The time and memory of `qap merge`.")
    parser.add_argument("--shards", type=int, default=100)
    parser.add_argument("--starts", type=int, default=100_000, help="in all")
    options = parser.parse_args()
    cells = len(SIZES) * len(HEURISTICS)
    trials, missed = options.starts // cells, False
    print(f"{processor()}: {options.shards} shards, {trials * cells:,} starts", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        write_shards(Path(scratch), options.shards, trials)
        out = Path(scratch, "out")
        merge = "merge", out, "--output", out, "--no-report"
        for name, command in {"status": ("status", out), "merge": merge, "again": merge}.items():
            wall, cpu, megabytes = measure(*command)
            print(f"{name:<8}{wall:6.1f} s{cpu:6.1f} CPU s{megabytes:6.0f} MB", flush=True)
            missed |= wall >= MOST_SECONDS or megabytes >= MOST_MEGABYTES
        with (out / "summary.csv").open(newline="") as file:
            if {int(row["trials"]) for row in csv.DictReader(file)} != {trials}:
                sys.exit("the merged folder lacks starts")
    print(f"Under {MOST_SECONDS} s and {MOST_MEGABYTES} MB: {'MISSED' if missed else 'met'}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
