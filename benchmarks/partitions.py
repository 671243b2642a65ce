"""Partitions into equal parts by `auto`, beside METIS in the same run.

    python benchmarks/partitions.py [--graphs FILE...] [--parts 2,7,64] [--seconds 0.3,3]

Files are in Matrix Market form, and are taken besides the generated graphs. METIS is `pymetis`:
recursive, with `ufactor=1` and ten tries. Its parts may differ a little in size, and ours hold at
most n / k rounded up. The exit status is 1 if METIS cuts fewer edges than the longest budget does.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pymetis
from scipy import io, sparse
from scipy.spatial import Delaunay, KDTree

from planted import graph, lattice
from qap_heuristics import Tree, solve


def graphs(files: list[Path]) -> Iterator[tuple[str, sparse.csr_array]]:
    rng = np.random.default_rng(0)
    cells = rng.permutation(4096).reshape(16, 16, 16)
    yield "Torus", lattice(np.pad(cells, (0, 1), "wrap"))[:4096, :4096]
    corners = Delaunay(rng.random((1000, 2))).simplices
    yield "Triangulation", graph(corners.ravel(), np.roll(corners, 1, axis=1).ravel(), 1000)
    pairs = KDTree(rng.random((20_000, 3))).query_pairs(0.052, output_type="ndarray")
    yield "Near points in a cube", graph(*pairs.T, 20_000)
    for path in files:
        listed = sparse.coo_array(io.mmread(path))
        yield path.stem, graph(listed.row, listed.col, listed.shape[0])


def cut(edges: sparse.csr_array, part: np.ndarray) -> int:
    listed = edges.tocoo()
    return int(np.count_nonzero(part[listed.row] != part[listed.col])) // 2


def main() -> int:
    parser = argparse.ArgumentParser(description="Equal parts, beside METIS.")
    parser.add_argument("--graphs", type=Path, nargs="*", default=[])
    parser.add_argument("--parts", default="2,7,64")
    parser.add_argument("--seconds", default="0.3,3")
    options = parser.parse_args()
    budgets, ratios = sorted(map(float, options.seconds.split(","))), []
    heads = ["Graph", "n", "Parts", "METIS", "Its seconds", *(f"{one:g} s" for one in budgets)]
    print("|", " | ".join(heads), "|\n" + "| --- " * len(heads) + "|")
    for name, edges in graphs(options.graphs):
        n, lists = edges.shape[0], pymetis.CSRAdjacency(edges.indptr, edges.indices)
        for k in map(int, options.parts.split(",")):
            began, settings = time.process_time(), pymetis.Options(ufactor=1, ncuts=10)
            theirs = pymetis.part_graph(k, lists, recursive=True, options=settings)[1]
            seconds, peer, size = (
                time.process_time() - began,
                cut(edges, np.array(theirs)),
                -(-n // k),
            )
            cells = [name, f"{n:,}", str(k), f"{peer:,}", f"{seconds:.2f}"]
            for budget in budgets:
                found = solve(edges, Tree((k, size), (1, 0)), seconds=budget, seed=0)
                ours = cut(edges, found.permutation // size)
                cells.append(f"{ours:,} ({ours / peer:.2f})")
            ratios.append(ours / peer)
            print("|", " | ".join(cells), "|", flush=True)
    print(f"\nOver METIS, in {budgets[-1]:g} s: mean {np.mean(ratios):.3f}, most {max(ratios):.3f}")
    return int(max(ratios) > 1)


if __name__ == "__main__":
    sys.exit(main())
