"""Tours (TSPLIB) and rankings (XLOLIB) as plain, relabelled QAPs, solved by the default call.

    python benchmarks/orders.py --tours FOLDER --optima FILE
    python benchmarks/orders.py --rankings FOLDER --optima FILE

Each line of the file of optima has an instance's name and its best known value. The peer is
`memetic`, the search by swaps, with the same budget.
"""

import argparse
import re
from pathlib import Path

import numpy as np

from qap_heuristics import solve
from qap_heuristics.instance import Matrix
from timing import print_head, print_row


def read_tour(path: Path, largest: int) -> Matrix | None:
    """TSPLIB's distances, or None for more cities than `largest`, or for fixed edges."""
    text = path.read_text()
    header = dict(re.findall(r"^(\w+)\s*:\s*(\S+)", text, re.MULTILINE))
    n, kind = int(header["DIMENSION"]), header["EDGE_WEIGHT_TYPE"]
    if n > largest or "FIXED_EDGES" in text:
        return None
    section = "EDGE_WEIGHT_SECTION" if kind == "EXPLICIT" else "NODE_COORD_SECTION"
    numbers = np.array(re.split(r"\n\s*[A-Z]", text.split(section)[1])[0].split(), float)
    if kind != "EXPLICIT":
        return _between(numbers.reshape(n, 3)[:, 1:], kind).astype(int) * (1 - np.eye(n, dtype=int))
    if (layout := header["EDGE_WEIGHT_FORMAT"]) == "FULL_MATRIX":
        return numbers.reshape(n, n).astype(int)
    table, skip = np.zeros((n, n), int), int("DIAG" not in layout)
    table[np.triu_indices(n, skip) if "UPPER" in layout else np.tril_indices(n, -skip)] = numbers
    return table + table.T


def _between(points: Matrix, kind: str) -> Matrix:
    if kind == "GEO":
        lat, lon = (3.141592 * (np.trunc(points) + 5 * np.fmod(points, 1) / 3) / 180).T
        q1, q2 = np.cos(lon[:, None] - lon), np.cos(lat[:, None] - lat)
        cosine = ((1 + q1) * q2 - (1 - q1) * np.cos(lat[:, None] + lat)) / 2
        return np.floor(6378.388 * np.arccos(cosine.clip(-1, 1)) + 1)
    squares = np.square(points[:, None] - points).sum(axis=2)
    if kind == "EUC_2D":
        return np.floor(np.sqrt(squares) + 0.5)
    return np.ceil(np.sqrt(squares / (10 if kind == "ATT" else 1)))


def read_ranking(path: Path) -> Matrix:
    n, *entries = map(int, path.read_text().split())
    return np.reshape(entries, (n, n))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--tours", type=Path, help="a folder of .tsp files")
    add("--rankings", type=Path, help="a folder of XLOLIB's files")
    add("--optima", type=Path, required=True)
    add("--only", default="", help="a regular expression for the names")
    add("--every", type=int, default=1, help="take every k-th instance, by name")
    add("--peer-every", type=int, default=1, help="run the peer on every k-th of those")
    add("--sizes", type=int, nargs=2, default=[0, 1100])
    add("--seconds", type=float, default=3)
    add("--seed", type=int, default=0)
    options = parser.parse_args()
    rng, is_tour = np.random.default_rng(options.seed), options.tours is not None
    optima = dict(re.findall(r"^\s*(\S+)[\s:]+(\d+)", options.optima.read_text(), re.MULTILINE))
    paths = sorted(options.tours.glob("*.tsp") if is_tour else options.rankings.iterdir())
    named = [path for path in paths if path.stem in optima and re.search(options.only, path.stem)]
    smallest, largest = options.sizes
    read = {
        path.stem: read_tour(path, largest) if is_tour else read_ranking(path) for path in named
    }
    tables = [(name, t) for name, t in read.items() if t is not None and len(t) >= smallest]
    print_head(f"Gaps in percent after {options.seconds} s.", "Instance", "auto", "memetic")
    gaps: dict[str, list[float]] = {"auto": [], "memetic": []}
    for count, (name, weights) in enumerate(tables[:: options.every]):
        n, best = len(weights), int(optima[name])
        places = (
            np.roll(np.eye(n, dtype=int), 1, axis=1) if is_tour else np.tri(n, k=-1, dtype=int).T
        )
        flow, distance = (m[np.ix_(*[rng.permutation(n)] * 2)] for m in (weights, places))
        run = list(gaps)[: 1 + (count % options.peer_every == 0)]
        for search in run:
            p = solve(
                flow,
                distance,
                heuristic=search,
                seconds=options.seconds,
                maximize=not is_tour,
                seed=rng,
            ).permutation
            excess = (flow * distance[np.ix_(p, p)]).sum() - best
            gaps[search].append(100 * (excess if is_tour else -excess) / best)
        print_row(name, *(f"{gaps[search][-1]:.3f}" if search in run else "" for search in gaps))
    for search, found in gaps.items():
        print(f"{search}: mean {np.mean(found):.3f}, worst {max(found):.3f}, of {len(found)}")


if __name__ == "__main__":
    main()
