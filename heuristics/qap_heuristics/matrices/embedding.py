"""Starts from a continuous relaxation: facilities and locations laid out in a plane, and matched.

Each side is placed by two eigenvectors of a graph, in which heavy flows or short distances attract.
Where the flows have a shape of their own, as a mesh has, this finds an arrangement of the whole
that no run of swaps would reach.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.instance import Cost, Instance, Matrix
from qap_heuristics.matrices.relabelling import dominance
from qap_heuristics.matrices.structure import unit_symmetric

Points = NDArray[np.int64]

STARTS = 4

_LEVELS = 2**10
# Right angles suit an oblong, whose eigenvectors follow its sides. The other turns are spread
# evenly modulo the symmetries of a square. Each is tried with and without a mirror.
_ANGLES = 2 * np.pi * np.repeat([*np.arange(4) / 4, *(np.arange(8) * 9 + 0.5) / 32], 2)[:, None]
_TURNS = np.rint(_LEVELS * np.array([np.cos(_ANGLES), np.sin(_ANGLES)])).astype(np.int64)
_TRIES, _EXACT_FITS = len(_ANGLES), 2
PRICED = 4 * _TRIES
"""How many permutations are priced to choose the starts."""
_BACKGROUND = 0.02  # of the mean weight, on every edge, so that a graph in pieces holds together
_JITTER = 0.02


def load_matcher() -> Callable[..., tuple[Points, Points]]:
    """The import takes half a second, which only a process that searches should spend."""
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment


def embedded_starts(
    instance: Instance, rng: np.random.Generator, allowed: float
) -> tuple[list[Points], int]:
    """`STARTS` permutations, or none if `allowed` is too little; and the work that they took.

    Work is in the units of `progress.work`. What is to spare goes into exact matchings.
    """
    n = instance.n
    rough_work, exact_work = n**3 + 25_000 * n + 1_000_000, n**3 + 150_000
    if n < 4 or allowed < rough_work:
        return [], 0
    exact = min(int((allowed - rough_work) // exact_work), _TRIES)
    exchanged = dominance(instance.flow) < dominance(instance.distance)
    flow, distance = map(
        unit_symmetric, (instance.flow, instance.distance)[:: -1 if exchanged else 1]
    )
    nearest = distance <= np.sort(distance, axis=1)[:, 2:3]

    def permutation(matching: Points) -> Points:
        return np.argsort(matching) if exchanged else matching

    def cost(matching: Points) -> Cost:
        return instance.cost(permutation(matching))

    starts = []
    # One plane follows who the neighbours are, and the other how much each pair weighs.
    for graphs in ((np.sqrt(np.sqrt(flow)), nearest | nearest.T), (flow, 1 - distance)):
        movers, places = (_plane(graph, rng) for graph in graphs)
        tries = sorted(_tries(movers, places), key=lambda pair: cost(pair[1]))
        matchings = [_fit_exactly(mirrored, places, rough) for mirrored, rough in tries[:exact]]
        matchings += [rough for _, rough in tries[exact:]]
        starts += sorted(matchings, key=cost)[: STARTS // 2]
    return list(map(permutation, starts)), rough_work + exact * exact_work


def _plane(graph: Matrix, rng: np.random.Generator) -> Points:
    """Two rows of whole coordinates.

    LAPACK's last digits and signs differ between processors. Jitter parts equal eigenvalues, a
    random direction settles the signs, and rounding takes off the digits.
    """
    n = len(graph)
    weights = graph.astype(np.float64)
    np.fill_diagonal(weights, 0)
    jitter = _JITTER * rng.random((n, n))
    weights = (weights + _BACKGROUND * (weights.mean() or 1)) * (1 + jitter + jitter.T)
    scale = weights.sum(axis=1) ** -0.5
    points = np.linalg.eigh(weights * np.outer(scale, scale))[1][:, [-2, -3]].T * scale
    points -= points.mean(axis=1, keepdims=True)
    points *= (np.copysign(_LEVELS, points @ rng.normal(size=n)) / points.std(axis=1))[:, None]
    return np.rint(points).astype(np.int64)


def _tries(movers: Points, places: Points) -> Iterator[tuple[Points, Points]]:
    """For each turn, the movers as they are or mirrored, and a rough matching."""
    mirrors = np.array([np.ones(_TRIES, np.int64), np.resize([1, -1], _TRIES)])
    mirrored, by_cell = movers[:, None] * mirrors[..., None], _bisect(places[:, None])[0]
    matchings = by_cell[np.argsort(_bisect(_turned(mirrored, *_TURNS)), axis=1)]
    return zip(mirrored.swapaxes(0, 1), matchings, strict=True)


def _fit_exactly(movers: Points, places: Points, matching: Points) -> Points:
    for _ in range(_EXACT_FITS):
        turned = _turned(movers, *_best_turn(movers, places[:, matching]))
        matching = load_matcher()((turned // _LEVELS).T @ places, maximize=True)[1]
    return matching


def _turned(points: Points, cosine: Points, sine: Points) -> Points:
    x, y = points
    return np.array([cosine * x - sine * y, sine * x + cosine * y])


def _best_turn(points: Points, goals: Points) -> Points:
    """The cosine and sine, times about `_LEVELS`, that bring the points nearest to their goals."""
    (x, y), (u, v) = points, goals
    sums = np.array([x * u + y * v, x * v - y * u]).sum(axis=-1, keepdims=True)
    return sums // (_LEVELS * x.shape[-1])


def _bisect(points: Points) -> Points:
    """The order of each set's points when it is halved again and again, by x and by y in turn."""
    _, sets, n = points.shape
    order, rows = np.tile(np.arange(n), (sets, 1)), np.arange(sets)[:, None]
    for level in range((n - 1).bit_length()):
        cell = (np.arange(n) << level) // n
        keys = (cell << 40) + points[level % 2][rows, order]
        order = order[rows, np.argsort(keys, axis=1, kind="stable")]
    return order
