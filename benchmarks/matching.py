"""The default call of `quadratic_assignment` beside SciPy's, on shuffled problems from fresh seeds.

Times are CPU seconds of the whole call, with BLAS on one thread and the code already loaded.
"""

import argparse
import secrets
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.io
import scipy.optimize
from threadpoolctl import threadpool_limits

import qap_heuristics
from matching_kinds import KINDS, Pair, Rng, matched, shuffled, thinned
from qap_heuristics.instance import Matrix
from timing import print_head, print_row

_SECONDS = 2.0
_TIE = 1e-9
_NAMED = ("elegans", "yeast0", "yeast25")


class Call(NamedTuple):
    value: float
    seconds: float


def call(module: Any, pair: Pair, rng: Rng, **options: Any) -> Call:
    began = time.process_time()
    options |= {"maximize": pair.maximize, "rng": rng}
    p = module.quadratic_assignment(pair.a, pair.b, options=options).col_ind
    seconds = time.process_time() - began
    return Call((pair.a * pair.b[np.ix_(p, p)]).sum(), seconds)


def compare(name: str, pairs: Sequence[Pair], rng: Rng, **options: Any) -> float:
    """Print a row, and return our mean share of the planted value or of SciPy's cost."""
    ours, theirs = (
        np.array([call(module, pair, rng, **extra) for pair in pairs]).T
        for module, extra in ((qap_heuristics, options), (scipy.optimize, {}))
    )
    sign, runs = -1 if pairs[0].maximize else 1, len(pairs)
    unit = np.array([pair.planted for pair in pairs]) if pairs[0].maximize else theirs[0]
    print_row(
        name,
        len(pairs[0].a),
        f"{np.mean(theirs[0] / unit):.4f}",
        f"{np.mean(ours[0] / unit):.4f}",
        f"{np.sum(ours[0] >= (1 - _TIE) * unit)}/{runs}" if pairs[0].maximize else "",
        np.sum(sign * (ours[0] - theirs[0]) > _TIE * np.abs(theirs[0])),
        f"{theirs[1].mean():.2f}",
        f"{ours[1].mean():.2f}",
        "" if options else np.sum(ours[1] > np.maximum(theirs[1], _SECONDS)),
    )
    return float(np.mean(ours[0] / unit))


def read(path: Path) -> Matrix:
    return scipy.io.mmread(path).toarray()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--kinds", nargs="*", default=list(KINDS), choices=KINDS)
    add("--sizes", nargs="+", type=int, default=[20, 100, 300, 1000])
    add("--runs", type=int, default=10)
    add("--seed", type=int, default=secrets.randbelow(10**6))
    add("--graphs", type=Path, help="a folder with elegans.mtx, yeast0.mtx and yeast25.mtx")
    add("--networks", nargs="*", type=Path, default=[], help="undirected graphs, as .mtx files")
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)

    def several(make: Callable[..., Pair], *arguments: Any, **more: Any) -> list[Pair]:
        return [make(*arguments, rng, **more) for _ in range(options.runs)]

    for kind in ("sparse-0.9", "uniform", "weights"):
        call(qap_heuristics, KINDS[kind](201, rng), rng)
    print_head(
        f"Seed {options.seed}. Values are shares of the planted one, or else of SciPy's cost.",
        *("Problem", "n", "SciPy", "Ours", "Planted", "Worse", "SciPy s", "Ours s", "Late"),
    )
    for n in options.sizes:
        for kind in options.kinds:
            compare(kind, several(KINDS[kind], n), rng)
    if options.graphs:
        worm, part, whole = (read(options.graphs / f"{x}.mtx") for x in _NAMED)
        compare("elegans", several(matched, worm, worm), rng)
        yeasts = several(shuffled, part, whole, planted=part.sum())
        compare("yeast", yeasts, rng)
        compare("yeast, 10 s", yeasts, rng, seconds=10)
    shares = []
    for path in options.networks:
        pairs = [thinned(read(path), rng.uniform(0.05, 0.1), rng) for _ in range(options.runs)]
        shares.append(compare(path.stem, pairs, rng))
    if shares:
        print(f"\nThe networks, less 5 to 10% of their edges: a mean of {np.mean(shares):.4f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
