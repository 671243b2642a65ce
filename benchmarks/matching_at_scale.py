"""Two noisy, shuffled copies of a large graph, matched by the default call.

    python benchmarks/matching_at_scale.py random:20000 hubs:100000 network.mtx --given 0 0.05

A graph is a Matrix Market file, or one of the kinds below and a size. Each copy keeps 95% of the
edges. Seconds are the CPU time of the whole call, with the code loaded, and memory is the peak of
this process so far.
"""

import argparse
import resource
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.io
from scipy.sparse import coo_array, csr_array, triu
from scipy.spatial import Delaunay, KDTree

from qap_heuristics import solve
from qap_heuristics.instance import Matrix
from timing import print_head, print_row

Rng = np.random.Generator


def _hubs(n: int, rng: Rng) -> Matrix:
    weights = np.arange(1, n + 1) ** -0.65
    return rng.choice(n, (4 * n, 2), p=weights / weights.sum())


def _mesh(n: int, rng: Rng) -> Matrix:
    return Delaunay(rng.random((n, 2))).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def _geometric(n: int, rng: Rng) -> Matrix:
    return KDTree(rng.random((n, 2))).query_pairs(np.sqrt(3 / n), output_type="ndarray")


def _random(n: int, rng: Rng) -> Matrix:
    return rng.integers(n, size=(4 * n, 2))


KINDS: dict[str, Callable[[int, Rng], Matrix]] = {
    "hubs": _hubs,
    "random": _random,
    "directed": _random,
    "weighted": _random,
    "mesh": _mesh,
    "geometric": _geometric,
}


def graph_of(name: str, rng: Rng) -> csr_array:
    kind, _, size = name.partition(":")
    if kind not in KINDS:
        return csr_array(scipy.io.mmread(name))
    n, ends = int(size), KINDS[kind](int(size), rng)
    ends = ends[ends[:, 0] != ends[:, 1]]
    ends = np.unique(ends if kind == "directed" else np.sort(ends), axis=0)
    weights = rng.geometric(0.2, len(ends)) if kind == "weighted" else np.ones(len(ends), int)
    graph = csr_array((weights, ends.T), (n, n))
    return graph if kind == "directed" else graph + graph.T


def noisy(graph: csr_array, kept: float, rng: Rng) -> csr_array:
    directed = (graph != graph.T).nnz > 0
    edges = coo_array(graph if directed else triu(graph, 1))
    stays = rng.random(edges.nnz) < kept
    copy = csr_array((edges.data[stays], (edges.row[stays], edges.col[stays])), graph.shape)
    return copy if directed else copy + copy.T


def planted_pair(
    graph: csr_array, kept: float, part: float, rng: Rng
) -> tuple[csr_array, csr_array, Matrix]:
    """Two copies, of which the first has only this part of the nodes, and its true match."""
    n = graph.shape[0]
    nodes, places = rng.permutation(n)[: round(part * n)], rng.permutation(n)
    a, b = (noisy(graph, kept, rng)[order][:, order] for order in (nodes, places))
    return a, b, np.argsort(places)[nodes]


def value(a: csr_array, b: csr_array, match: Matrix) -> float:
    return float((a * b[match][:, match]).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("graphs", nargs="+", help=f"files, or KIND:SIZE with the kinds {', '.join(KINDS)}")
    add("--given", nargs="+", type=float, default=[0], help="shares of the pairs that are pinned")
    add("--kept", type=float, default=0.95)
    add("--part", type=float, default=1, help="the share of the nodes that the first copy has")
    add("--seconds", type=float, default=30)
    add("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    for size in 300, 5001:
        solve(
            *planted_pair(graph_of(f"hubs:{size}", rng), 0.9, 1, rng)[:2],
            maximize=True,
            seconds=0.3,
        )
    print_head(
        f"Budgets of {options.seconds} s.",
        "Graph",
        "n",
        "Given",
        "Share",
        "True pairs",
        "Seconds",
        "MB",
    )
    for name in options.graphs:
        a, b, truth = planted_pair(graph_of(name, rng), options.kept, options.part, rng)
        for given in options.given:
            pins, began = (
                dict(enumerate(truth[: round(given * len(truth))].tolist())),
                time.process_time(),
            )
            found = solve(a, b, maximize=True, pinned=pins, seconds=options.seconds, seed=rng)
            seconds, match = time.process_time() - began, found.permutation[: len(truth)]
            print_row(
                Path(name).stem,
                b.shape[0],
                f"{given:.0%}",
                f"{value(a, b, match) / value(a, b, truth):.4f}",
                f"{np.mean(match == truth):.0%}",
                f"{seconds:.1f}",
                resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
            )


if __name__ == "__main__":
    main()
