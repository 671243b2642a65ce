"""The wait with an empty cache, beside another checkout's: `python benchmarks/compiling.py PYTHON`.

PYTHON is the interpreter in which the other checkout is installed. Times are by the wall clock, so
the machine must be quiet.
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

from qap_heuristics import Instance, families
from qap_heuristics.distances import Grid
from qap_heuristics.programs.qaplib_text import format_dat
from timing import print_head, print_row, spread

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the other checkout's interpreter")
    parser.add_argument("--repeats", type=int, default=1)
    given = parser.parse_args()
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
