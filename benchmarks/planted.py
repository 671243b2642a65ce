"""Problems of each kind with a planted solution and shuffled labels, and random sparse ones."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay

from qap_heuristics import Grid, Order, Ring, Sites, Tree


@dataclass(frozen=True)
class Planted:
    """The plain form of a problem, and an assignment that is optimal or nearly so."""

    flow: Any
    distance: Any
    solution: np.ndarray
    maximize: bool = False

    @property
    def n(self) -> int:
        return len(self.solution)


def graph(one: np.ndarray, other: np.ndarray, n: int) -> sparse.csr_array:
    """Each edge once in each direction, with weight 1."""
    kept = one != other
    edges = sparse.csr_array((np.ones(kept.sum()), (one[kept], other[kept])), (n, n))
    return (edges + edges.T > 0).astype(np.int64)


def lattice(cells: np.ndarray) -> sparse.csr_array:
    """The graph in which the entries of `cells` that lie side by side are joined."""
    axes = range(cells.ndim)
    ends = [np.concatenate([np.delete(cells, end, k).ravel() for k in axes]) for end in (0, -1)]
    return graph(*ends, cells.size)


def sides_for(n: int, unit: int) -> tuple[int, int]:
    """Of about n cells, 2 to 3, both multiples of `unit`."""
    rows = unit * max(round(math.sqrt(n / 1.5) / unit), 1)
    return rows, unit * max(round(n / rows / unit), 1)


def mesh(n: int, rng: np.random.Generator) -> Planted:
    """On its own grid."""
    sides = sides_for(n, 1)
    holder = rng.permutation(math.prod(sides))
    return Planted(lattice(holder.reshape(sides)), Grid(sides), np.argsort(holder))


def partition(n: int, rng: np.random.Generator) -> Planted:
    """A mesh in 4 by 4 parts, at the cost of twice the cut."""
    rows, columns = sides_for(n, 4)
    cells = rng.permutation(rows * columns).reshape(rows, columns)
    holder = cells.reshape(4, rows // 4, 4, columns // 4).transpose(0, 2, 1, 3).ravel()
    return Planted(lattice(cells), Tree((16, cells.size // 16), (1, 0)), np.argsort(holder))


def matching(n: int, rng: np.random.Generator) -> Planted:
    """Two copies of a network with hubs, each with 95% of its edges."""
    later = np.repeat(np.arange(1, n), 5)
    earlier = (later * rng.random(len(later)) ** 2).astype(int)
    first, second, solution = rng.permutation(n), rng.permutation(n), np.empty(n, int)
    solution[first] = second
    copies = []
    for names in (first, second):
        kept = rng.random(len(later)) < 0.95
        copies.append(graph(names[later[kept]], names[earlier[kept]], n))
    return Planted(*copies, solution, maximize=True)


def tour(n: int, rng: np.random.Generator) -> Planted:
    """Cities near the points of a lattice, which the planted tour visits row by row."""
    rows, columns = sides_for(n, 2)
    cells = np.arange(rows * columns).reshape(rows, columns)
    there = cells[:, 1:].copy()
    there[1::2] = there[1::2, ::-1]
    route, names = np.append(there, cells[::-1, 0]), rng.permutation(cells.size)
    points = 100 * np.column_stack(np.divmod(route, columns)) + rng.integers(
        30, size=(len(route), 2)
    )
    return Planted(Sites(points[names]), Ring(cells.size), names)


def ranking(n: int, rng: np.random.Generator) -> Planted:
    """Each pair plays five games, which the better one is likelier to win."""
    ranks = rng.permutation(n)
    wins = np.triu(rng.binomial(5, 1 / (1 + np.exp(4 * (ranks[:, None] - ranks) / n))), 1)
    return Planted(wins + np.tril(5 - wins.T, -1), Order(n), ranks)


KINDS = {kind.__name__: kind for kind in (mesh, partition, matching, tour, ranking)}


def random_problem(rng: np.random.Generator, largest: int) -> dict[str, Any]:
    """Arguments for `solve`: few flows, and often spare locations, pins or a linear term."""
    distance = _random_distance(rng, int(2 * (largest / 2) ** rng.random() ** 0.6))
    m = distance.n if hasattr(distance, "n") else distance.shape[0]
    k = m if rng.random() < 0.3 else max(int(m ** rng.uniform(0.2, 1)), 1)
    arguments = {"flow": _random_flow(rng, k), "distance": distance}
    arguments["maximize"], spots = bool(rng.random() < 0.1), rng.permutation(m)[:k]
    if rng.random() < 0.5:
        pinned = rng.permutation(k)[: int(k ** rng.random())]
        arguments["pinned"] = dict(zip(pinned.tolist(), spots[pinned].tolist(), strict=True))
    if rng.random() < 0.3:
        i, a = rng.integers(k, size=3 * k), rng.integers(m, size=3 * k)
        costs = rng.integers(-20, 20, 3 * k).astype(float)
        costs[(rng.random(3 * k) < 0.3) & (a != spots[i])] = np.inf
        sign = -1 if arguments["maximize"] else 1
        arguments["linear"] = sparse.csr_array((sign * costs, (i, a)), (k, m))
    return arguments


def _random_distance(rng: np.random.Generator, n: int) -> Any:
    sides = [max(round(n**share), 1) for share in rng.dirichlet(np.ones(rng.integers(1, 5)))]
    match rng.integers(6):
        case 0 | 1:
            return Grid(sides)
        case 2:
            levels = rng.integers(0, 20, len(sides))
            return Tree(sides, levels if rng.random() < 0.2 else np.sort(levels)[::-1])
        case 3:
            return Sites(rng.random((n, len(sides))), "euclidean")
        case 4:
            points = rng.integers(rng.choice([1, 2, 5, 100]), size=(n, len(sides)))
            if rng.random() < 0.3 and n <= 1000:
                lifts = points[: rng.integers(3)]
                return Sites(points, floors=rng.integers(3, size=n), floor_cost=7, lifts=lifts)
            return Sites(points)
        case _:
            return _random_flow(rng, n) if n > 1000 else rng.integers(50, size=(n, n))


def _random_flow(rng: np.random.Generator, k: int) -> sparse.csr_array:
    later, shape = np.arange(1, k), rng.integers(5)
    if shape == 0 and k > 3:
        corners = Delaunay(rng.random((k, 2))).simplices
        ends = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    elif shape == 1:
        ends = tuple(rng.integers(k, size=(2, int(4 * k * rng.random()))))
    else:  # a chain, a tree or a star
        ends = later, (later - 1, (later * rng.random(k - 1)).astype(int), 0 * later)[shape % 3]
    count = len(ends[0])
    weights = [np.ones(count, int), rng.integers(-3, 99, count), rng.random(count) * 1e-3]
    return sparse.csr_array((weights[rng.integers(3)], ends), (k, k))
