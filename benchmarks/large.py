"""`auto` on the large sparse problems of configs/large_*.yaml.

    python benchmarks/large.py [--graphs DIR] [--only PART] [--seed 0] [--write]

Petit's graphs are read from DIR, as Matrix Market files. The others are generated, with shuffled
labels. Scotch runs beside the triangulations if `scotch_gmap` is installed. The exit status is 1 if
a target is missed.
"""

import argparse
import math
import resource
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np
import yaml
from scipy import io, sparse
from scipy.spatial import Delaunay

import scotch
from qap_heuristics import Budget, Instance, Solution, solve
from qap_heuristics.distances import Distances, from_text
from qap_heuristics.kernels.progress import new_progress
from qap_heuristics.kernels.sparse.annealing import new_walk
from qap_heuristics.kernels.sparse.cooling import new_cooling
from qap_heuristics.placement.finest import finest_level
from qap_heuristics.placement.stages import Annealer
from qap_heuristics.sparse_annealing import SparseAnnealing
from timing import cpu_seconds, print_head, print_row

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "instances/large"
CONFIGS = ("arrangements", "placements", "triangulations", "100000")
# The best of a few settings of a plain annealer, from random starts.
PLAIN_ANNEALER = {"c2y": 13_684, "randomG4": 221_114}

Verdicts = Iterator[tuple[str, bool]]


class Case(NamedTuple):
    name: str
    graph: str
    text: str
    best_known: int | None
    seconds: float

    @property
    def distance(self) -> Distances:
        return from_text(self.text)


def cases(config: str) -> list[Case]:
    content = yaml.safe_load((ROOT / f"configs/large_{config}.yaml").read_text())
    seconds = content["budget"]["seconds"]
    return [
        Case(one["name"], Path(one["flow"]).stem, one["distance"], one.get("best_known"), seconds)
        for one in content["instances"]
    ]


def generated(name: str) -> sparse.csr_array | None:
    """`mesh8x8x8` or `triangles1000`. Petit's own mesh is read from its file."""
    rng = np.random.default_rng(0)
    if name.startswith("triangles"):
        n = int(name.removeprefix("triangles"))
        corners = Delaunay(rng.random((n, 2))).simplices
        ends = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    elif name in ("mesh32x32", "mesh8x8x8"):
        sides = [int(side) for side in name.removeprefix("mesh").split("x")]
        n = math.prod(sides)
        cells = np.arange(n).reshape(sides)
        ends = [
            np.concatenate([np.delete(cells, end, axis).ravel() for axis in range(len(sides))])
            for end in (0, -1)
        ]
    else:
        return None
    label = rng.permutation(n)
    edges = sparse.csr_array((np.ones(len(ends[0])), (label[ends[0]], label[ends[1]])), (n, n))
    return (edges + edges.T > 0).astype(np.int64)


def flow_of(case: Case, options: argparse.Namespace) -> sparse.csr_array:
    if (flow := generated(case.graph)) is not None:
        return flow
    if not (path := options.graphs / f"{case.graph}.mtx").exists():
        sys.exit(f"{path} does not exist: give the folder of Petit's graphs as --graphs")
    return sparse.csr_array(io.mmread(path))


def solved(case: Case, options: argparse.Namespace) -> Solution:
    return solve(flow_of(case, options), case.distance, seconds=case.seconds, seed=options.seed)


def arrangements(options: argparse.Namespace) -> Verdicts:
    print_head("Linear arrangements", "Graph", "n", "Best known", "`auto`", "Gap, %")
    gaps = []
    for case in cases("arrangements"):
        cost = solved(case, options).cost
        gaps.append(100 * cost / case.best_known - 100)
        figures = (f"{value:,}" for value in (case.distance.n, case.best_known, cost))
        print_row(case.name, *figures, f"{gaps[-1]:.2f}")
    yield f"Mean gap {mean(gaps):.2f}%, of at most 1.5%", mean(gaps) <= 1.5
    yield f"Greatest gap {max(gaps):.2f}%, of at most 5%", max(gaps) <= 5


def placements(options: argparse.Namespace) -> Verdicts:
    print_head("Placements", "Graph", "Distance", "`auto`", "Optimum")
    for case in cases("placements"):
        cost, optimum = solved(case, options).cost, case.best_known
        print_row(case.name, f"`{case.text}`", f"{cost:,}", f"{optimum:,}" if optimum else "")
        if optimum:
            yield f"{case.name} at its optimum", cost == optimum
        else:
            yield f"{case.name} below a plain annealer", cost < PLAIN_ANNEALER[case.name]


def triangulations(options: argparse.Namespace) -> Verdicts:
    columns = "Seconds", "`auto`", "Scotch", "Its seconds", "`auto` over Scotch"
    print_head("Triangulations", "n", "Distance", *columns)
    for case in cases("triangulations") + cases("100000"):
        ours = solved(case, options)
        row = f"{case.distance.n:,}", f"`{case.text}`", f"{ours.cpu_seconds:.1f}", f"{ours.cost:,}"
        if not scotch.is_installed():
            print_row(*row, "not installed", "", "")
            continue
        peer = scotch.run(flow_of(case, options), case.distance)
        cost = f"{peer.cost:,}" + (f" ({peer.shared} share a location)" if peer.shared else "")
        print_row(*row, cost, f"{peer.seconds:.1f}", f"{ours.cost / peer.cost:.3f}")
        yield f"{case.name} below Scotch", ours.cost < peer.cost


def growth(options: argparse.Namespace) -> Verdicts:
    print_head("A sweep of proposals", "Distance", "Milliseconds", "Nanoseconds for each")
    for small, large in zip(cases("triangulations")[2:], cases("100000"), strict=True):
        times = []
        for case in (small, large):
            times.append(sweep_seconds(Instance(flow_of(case, options), case.distance)))
            each = 1e9 * times[-1] / case.distance.n
            print_row(f"`{case.text}`", f"{1e3 * times[-1]:.2f}", f"{each:.0f}")
        ratio = times[1] / times[0]
        yield f"{large.name} takes {ratio:.1f} times as long, of at most 15", ratio <= 15
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    yield f"Peak memory of this process {peak / 1e6:.0f} MB, of under 1,000", peak < 1e9


def sweep_seconds(instance: Instance) -> float:
    """Over a whole cooling of the instance itself, from a good placement."""
    good = SparseAnnealing().solve(instance, Budget(2), np.random.default_rng(0)).permutation
    level, progress = finest_level(instance), new_progress(instance, 0, tables=False)
    annealer = Annealer(level, progress, new_walk(instance), new_cooling(), timed=False)
    seconds = 0.0
    for stage in annealer.cool(level, lambda: level.place_of(good), 100 * level.sweep_work):
        stage.enter()
        seconds += cpu_seconds(stage.run)
    return seconds * instance.n / progress.iterations


def write(options: argparse.Namespace) -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name in sorted({case.graph for config in CONFIGS for case in cases(config)}):
        target, given = FOLDER / f"{name}.mtx", options.graphs / f"{name}.mtx"
        if (flow := generated(name)) is not None:
            io.mmwrite(target, flow, symmetry="symmetric")
        elif given.exists() and not target.exists():
            shutil.copyfile(given, target)
        print(target if target.exists() else f"{target} is missing: give its folder as --graphs")


def main() -> int:
    parts = {part.__name__: part for part in (arrangements, placements, triangulations, growth)}
    parser = argparse.ArgumentParser(description="`auto` on large sparse problems.")
    parser.add_argument("--graphs", type=Path, default=FOLDER, help="the folder of Petit's graphs")
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--write", action="store_true", help="only write the configs' files")
    options = parser.parse_args()
    if options.write:
        write(options)
        return 0
    chosen = [parts[options.only]] if options.only else parts.values()
    verdicts = [verdict for part in chosen for verdict in part(options)]
    print("", *(f"{text}: {'met' if met else 'MISSED'}" for text, met in verdicts), sep="\n")
    return int(not all(met for _, met in verdicts))


if __name__ == "__main__":
    sys.exit(main())
