"""The gaps of `auto`, with each trial on a new relabelling. It also runs under older releases."""

import argparse
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from qap_heuristics import Budget, Instance
from qap_heuristics.auto import Auto
from qap_runner.instances import resolve


def gap_and_seconds(known: Instance, reference: float, seconds: float, seed: int) -> list[float]:
    """Odd seeds exchange the matrices. As in `qap run`, the instance is arranged beforehand."""
    rng = np.random.default_rng(seed)
    orders = [rng.permutation(known.n) for _ in range(2)]
    sides = [m[np.ix_(p, p)] for m, p in zip((known.flow, known.distance), orders, strict=True)]
    instance = Instance(*sides[:: 1 - 2 * (seed % 2)])
    budget = Budget(seconds, target=reference)
    heuristic = Auto().chosen(instance, budget)
    heuristic.prepare(instance)
    found = heuristic.solve(instance, budget, rng)
    return [
        100 * (instance.cost(found.permutation) - reference) / (reference or 1),
        found.cpu_seconds,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="+", help="sets, names or patterns, as in a config")
    parser.add_argument("--seconds", type=float, default=10, help="each stops at its reference")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1])
    options = parser.parse_args()
    problems = [found for name in options.instances for found in resolve(name, Path(), print)]
    rows = []
    print("instance,seed,gap,cpu_seconds")
    with threadpool_limits(1):
        for seed in options.seeds:
            for known in problems:
                rows.append(
                    gap_and_seconds(known.instance, known.best_known, options.seconds, seed)
                )
                print(f"{known.name},{seed},{rows[-1][0]:.4f},{rows[-1][1]:.3f}", flush=True)
    print("mean,,{:.4f},{:.3f}".format(*np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
