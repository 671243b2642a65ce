"""The wait with an empty cache, beside another checkout's: `python benchmarks/compiling.py PYTHON`.

PYTHON is the interpreter in which the other checkout is installed. Times are by the wall clock, so
the machine must be quiet. `--profile KIND` gives the CPU seconds of each function instead.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
from numba.core.event import install_timer

from qap_heuristics import Budget, Instance, families
from qap_heuristics.auto import Auto
from qap_heuristics.distances import Grid
from qap_heuristics.kernels.jit import Job, job_runner
from qap_heuristics.programs.qaplib_text import format_dat
from timing import cpu_seconds, print_head, print_row, spread

SECONDS = 1
FROM_PYTHON = (
    "import sys, numpy, qap_heuristics;"
    f"qap_heuristics.solve(*numpy.load(sys.argv[1]), seconds={SECONDS}, seed=0)"
)


def problems() -> dict[str, Instance]:
    rng, grid = np.random.default_rng(0), Instance(np.eye(400), Grid((20, 20))).distance
    order = rng.permutation(400)
    mesh = np.triu((grid <= 2) & (grid > 0) & (rng.random((400, 400)) < 0.4))
    return {
        "dense": families.uniform(50, seed=1).instance,
        "placement": Instance(1 * (mesh | mesh.T)[order][:, order], grid),
        "matching": families.matching(400).instance,
    }


def commands(instance: Instance, folder: Path) -> dict[str, tuple[str, ...]]:
    text, arrays = folder / "problem.dat", folder / "problem.npy"
    text.write_text(format_dat(instance))
    np.save(arrays, [instance.flow, instance.distance])
    return {
        "`qap solve`": ("-m", "qap_runner", "solve", str(text), "--seconds", str(SECONDS)),
        "`solve`": ("-c", FROM_PYTHON, str(arrays)),
    }


def cold_seconds(python: str, arguments: tuple[str, ...]) -> float:
    with tempfile.TemporaryDirectory() as cache:
        began = time.perf_counter()
        subprocess.run(
            [python, *arguments],
            env=os.environ | {"QAP_CACHE": cache},
            cwd=cache,
            capture_output=True,
            check=True,
        )
        passed = time.perf_counter() - began
        if not any(Path(cache).rglob("*.bin")):
            sys.exit(f"{python} compiled nothing for {' '.join(arguments)}")
    return passed


def profile(kind: str) -> None:
    """In this process, so only once. The time inside LLVM's calls is by the wall clock."""

    def timed(job: Job) -> object:
        inside: list[float] = []
        with install_timer("numba:llvm_lock", inside.append):
            spent = cpu_seconds(job.run)
        name = f"{job.dispatcher.__module__.partition('.')[2]}.{job.dispatcher.__name__}"
        print_row(f"`{name}`", f"{spent:.2f}", f"{sum(inside):.2f}")
        return job.run()

    instance = problems()[kind]
    print_head(f"Compiling for {kind}", "Function", "CPU seconds", "In LLVM")
    with tempfile.TemporaryDirectory() as os.environ["QAP_CACHE"]:
        job_runner.set(timed)
        Auto().chosen(instance, Budget(SECONDS)).prepare(instance)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("--profile", choices=list(problems()))
    what.add_argument("python", nargs="?", help="the other checkout's interpreter")
    parser.add_argument("--repeats", type=int, default=1)
    given = parser.parse_args()
    if given.profile:
        profile(given.profile)
        return
    pythons = sys.executable, str(Path(given.python).absolute())
    title = f"Seconds of the whole command, with a budget of {SECONDS} s"
    print_head(title, "Problem", "Call", "This checkout", "The other", "Ratio")
    for call, (kind, instance) in product(("`qap solve`", "`solve`"), problems().items()):
        with tempfile.TemporaryDirectory() as folder:
            arguments = commands(instance, Path(folder))[call]
            turns = [
                [cold_seconds(one, arguments) for one in pythons] for _ in range(given.repeats)
            ]
        ours, theirs = zip(*turns, strict=True)
        ratio = statistics.median(ours) / statistics.median(theirs)
        print_row(kind, call, spread(ours), spread(theirs), f"{ratio:.2f}")


if __name__ == "__main__":
    main()
