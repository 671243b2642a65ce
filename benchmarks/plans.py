"""`solve` on problems with capacities and rules. Each result is checked from the arguments.

    python benchmarks/plans.py [--cordeau DIR] [--only cordeau|tasks|departments]

DIR holds Cordeau's instances. The tasks need `pymetis`, which is their peer.
"""

import argparse
import statistics
from pathlib import Path

import numpy as np
import scipy.sparse

import plan_kinds
from qap_heuristics import solve
from timing import print_head, print_row


def checked_cost(problem: plan_kinds.Arguments, seconds: float) -> float:
    at = solve(**problem, seconds=seconds, seed=0).locations
    apart = problem["distance"][np.ix_(at, at)]
    loads = np.bincount(at, problem.get("sizes"), len(problem["distance"]))
    assert (loads <= problem.get("capacity", 1)).all(), "a location is overfull"
    for rule, a, b, value in problem.get("rules", ()):
        assert apart[a, b] <= value if rule == "within" else apart[a, b] >= value, rule
    fixed = problem["linear"][np.arange(len(at)), at].sum() if "linear" in problem else 0
    return (problem["flow"] * apart).sum() + fixed


def cordeau(folder: Path) -> None:
    print_head("Cordeau's instances, 5 s", "Instance", "Reference", "Cost", "Gap (%)")
    gaps = []
    for path in sorted(folder.iterdir()):
        problem, reference = plan_kinds.cordeau(path)
        cost = checked_cost(problem, 5)
        gaps.append(100 * (cost / reference - 1))
        print_row(path.stem, f"{reference:.0f}", f"{cost:.0f}", f"{gaps[-1]:.3f}")
    print(f"\nMean gap {statistics.fmean(gaps):.3f}%")


def tasks() -> None:
    import pymetis

    print_head("300 tasks on 16 machines, 3 s", "Traffic", "Seed", "Cut", "METIS", "Its fullest")
    for kind in ("geometric", "communities", "hubs"):
        for seed in range(2):
            problem = plan_kinds.tasks(kind, seed)
            graph = scipy.sparse.csr_array(problem["flow"] + problem["flow"].T)
            cut, parts = pymetis.part_graph(
                16,
                pymetis.CSRAdjacency(graph.indptr, graph.indices),
                vweights=problem["sizes"],
                eweights=graph.data,
                options=pymetis.Options(ncuts=10, ufactor=30),
                recursive=False,
            )
            fullest = np.bincount(parts, problem["sizes"]).max() / problem["capacity"][0]
            print_row(kind, seed, checked_cost(problem, 3), cut, f"{fullest:.1%}")


def departments() -> None:
    print_head("40 departments with 10 rules, 3 s", "Seed", "Cost")
    for seed in range(2):
        print_row(seed, checked_cost(plan_kinds.departments(seed), 3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cordeau", type=Path, metavar="DIR")
    parser.add_argument("--only", choices=("cordeau", "tasks", "departments"))
    options = parser.parse_args()
    if options.cordeau and options.only in (None, "cordeau"):
        cordeau(options.cordeau)
    for part in (tasks, departments):
        if options.only in (None, part.__name__):
            part()


if __name__ == "__main__":
    main()
