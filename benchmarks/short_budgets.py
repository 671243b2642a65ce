"""`auto` on budgets of milliseconds, beside SciPy's default call and our simple searches."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import quadratic_assignment
from threadpoolctl import threadpool_limits

from qap_heuristics import Budget, Instance, heuristic_class, solve
from qap_runner.instances import resolve
from timing import print_head, print_row, problem

BESIDE_SCIPY = (
    "nug20",
    "tai20a",
    "bur26a",
    "tai30b",
    "ste36a",
    "sko49",
    "tai50a",
    "lipa60a",
    "tai80b",
    "tai100a",
    "wil100",
)
SEARCHES = ("auto", "iterated_local_search", "robust_tabu")


def relabelled(instance: Instance, seed: int) -> list[Any]:
    rng = np.random.default_rng(seed)
    orders = (rng.permutation(instance.n) for _ in range(2))
    matrices = [
        m[np.ix_(p, p)] for m, p in zip((instance.flow, instance.distance), orders, strict=True)
    ]
    return matrices[:: 1 - 2 * (seed % 2)]


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    began = time.thread_time()
    result = call()
    return result, 1000 * (time.thread_time() - began)


def beside_scipy(trials: int) -> None:
    print_head(
        "`solve` given the median time of SciPy's call: mean gap in percent, median ms of the call",
        *("Instance", "SciPy", "ms", "`solve`", "ms", "Times as long"),
    )
    for name in BESIDE_SCIPY:
        known = problem(name)
        copies = [relabelled(known.instance, seed) for seed in range(trials + 1)]
        theirs = [timed(partial(quadratic_assignment, *copy)) for copy in copies][1:]
        limit = np.median([ms for _, ms in theirs])
        ours = [timed(partial(solve, *copy, seconds=limit / 1000, seed=0)) for copy in copies][1:]
        costs = np.mean([r.fun for r, _ in theirs]), np.mean([r.cost for r, _ in ours])
        scipy_gap, gap = (f"{100 * (cost / known.best_known - 1):.2f}" for cost in costs)
        taken = np.median([ms for _, ms in ours])
        print_row(name, scipy_gap, f"{limit:.1f}", gap, f"{taken:.1f}", f"{taken / limit:.2f}")


def as_a_start(name: str, matrices: list[Any], seconds: float, seed: int) -> tuple[Any, float]:
    """As `qap run` makes it: the instance is arranged before the budget begins."""
    instance, budget = Instance(*matrices), Budget(seconds)
    heuristic = heuristic_class(name)().chosen(instance, budget)
    heuristic.prepare(instance)
    return timed(partial(heuristic.solve, instance, budget, np.random.default_rng(seed)))


def as_a_call(name: str, matrices: list[Any], seconds: float, seed: int) -> tuple[Any, float]:
    return timed(partial(solve, *matrices, heuristic=name, seconds=seconds, seed=seed))


def beside_simple_searches(
    run: Callable[..., Any], title: str, trials: int, budgets: list[float]
) -> None:
    problems = resolve("tai*[abc]", Path(), print)
    print_head(
        f"{title}, on {len(problems)} tai instances: mean gap in percent, and mean ms",
        *("Budget, ms", *(f"`{name}`" for name in SEARCHES)),
    )
    for ms in budgets:
        rows = {name: [] for name in SEARCHES}
        for known in problems:
            for seed in range(trials + 1):
                for name in np.roll(SEARCHES, seed).tolist():  # each is first as often
                    found, taken = run(name, relabelled(known.instance, seed), ms / 1000, seed)
                    if seed:  # the first loads the code
                        rows[name].append((100 * (found.cost / known.best_known - 1), taken))
        print_row(f"{ms:g}", *("{:.2f} ({:.1f})".format(*np.mean(row, 0)) for row in rows.values()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=6, help="relabellings of each instance")
    parser.add_argument("--budgets", type=float, nargs="+", default=[1, 3, 10, 30, 100], help="ms")
    options = parser.parse_args()
    with threadpool_limits(1):
        beside_scipy(options.trials)
        beside_simple_searches(as_a_start, "Starts", options.trials, options.budgets)
        beside_simple_searches(as_a_call, "Calls of `solve`", options.trials, options.budgets)


if __name__ == "__main__":
    main()
