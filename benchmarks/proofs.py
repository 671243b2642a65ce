"""Proofs and bounds on relabelled QAPLIB instances, checked against their best known costs.

    python benchmarks/proofs.py --sizes 12 18 --seconds 120 --workers 2
    python benchmarks/proofs.py nug30 tai30a --seconds 300

It calls `solve(seconds=1, prove=SECONDS)`, and times the whole warm call by the wall clock.
"""

import argparse
import statistics
import sys
import time

import numpy as np

from qap_heuristics import Instance, solve
from qap_runner.instances.catalogue import sets
from timing import print_head, print_row, problem


def relabelled(instance: Instance, seed: int) -> list[np.ndarray]:
    """Both matrices shuffled, and exchanged if the seed is odd."""
    rng = np.random.default_rng(seed)
    orders = rng.permutation(instance.n), rng.permutation(instance.n)
    pair = [
        m[np.ix_(o, o)] for m, o in zip((instance.flow, instance.distance), orders, strict=True)
    ]
    return pair[::-1] if seed % 2 else pair


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", help="names")
    parser.add_argument("--sizes", type=int, nargs=2, default=(1, 18), help="of QAPLIB, but esc")
    parser.add_argument("--seconds", type=float, default=30, help="for each proof")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0, help="of the relabelling")
    options = parser.parse_args()
    low, high = options.sizes
    names = options.instances or [
        known.name
        for known in sets()["qaplib"]
        if low <= known.n <= high and "esc" not in known.name
    ]
    solve(*relabelled(problem("nug20").instance, 0), seconds=0.1, prove=0.1)
    columns = "Instance", "Best known", "Cost", "Bound", "Above the bound (%)", "Seconds"
    print_head(f"{options.seconds:g} s for each proof, on {options.workers} cores", *columns)
    gaps = []
    for name in names:
        pair, known = relabelled(problem(name).instance, options.seed), problem(name).best_known
        began = time.perf_counter()
        found = solve(*pair, seconds=1, seed=0, prove=options.seconds, workers=options.workers)
        seconds = time.perf_counter() - began
        if found.lower_bound > known:
            sys.exit(f"{name}: the bound {found.lower_bound} is above a cost of {known}")
        gaps.append(100 * (found.cost / found.lower_bound - 1))
        gap = "proven" if found.proven_optimal else f"{gaps[-1]:.2f}"
        print_row(name, known, found.cost, found.lower_bound, gap, f"{seconds:.1f}")
    print(f"\nMean {statistics.fmean(gaps):.2f}%; {gaps.count(0)} of {len(gaps)} proven")


if __name__ == "__main__":
    main()
