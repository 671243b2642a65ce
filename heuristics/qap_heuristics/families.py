"""Seeded families of instances, for tuning on some and checking on others."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qap_heuristics.instance import MAX_SIZE, Cost, Instance, Matrix, Permutation
from qap_heuristics.searching.parameters import require_between, require_whole

_MODULUS, _MULTIPLIER, _TAILLARD_SEED = 2**31 - 1, 16807, 123456789


@dataclass(frozen=True, eq=False)
class Generated:
    """An instance and the permutation that was planted in it, if any: optimal if `proven`."""

    instance: Instance
    planted: Permutation | None = None
    proven: bool = True

    @property
    def reference(self) -> Cost | None:
        """The cost of the planted permutation."""
        return None if self.planted is None else self.instance.cost(self.planted)

    @property
    def optimum(self) -> Cost | None:
        """That cost, if it is proven to be the least."""
        return self.reference if self.proven else None


def uniform(n: int, seed: int = 0) -> Generated:
    """Taillard's recipe: symmetric flows and distances, uniform in 0 to 99.

    Seed 0 is his own, and gives tai12a to tai100a up to which matrix comes first.
    """
    rng = _generator(n, seed)
    state = int(rng.integers(1, _MODULUS)) if seed else _TAILLARD_SEED
    states = np.array([state * _MULTIPLIER % _MODULUS], np.int64)
    while len(states) < n * (n - 1):
        leap = pow(_MULTIPLIER, len(states), _MODULUS)
        states = np.concatenate([states, states * leap % _MODULUS])
    flow, distance = np.split(100 * states[: n * (n - 1)] // _MODULUS, 2)
    return Generated(Instance(_symmetric(n, flow), _symmetric(n, distance)))


def clustered(n: int, seed: int = 0) -> Generated:
    """Locations in clusters on a plane; many flows are 0, and the rest span four decades."""
    rng = _generator(n, seed)
    centres = rng.uniform(0, 1000, (max(2, math.isqrt(n)), 2))
    points = centres[rng.integers(len(centres), size=n)] + rng.normal(0, 20, (n, 2))
    distance = np.rint(np.hypot(*(axis[:, None] - axis for axis in points.T)))
    flow = np.floor(10 ** rng.uniform(-4, 4, (n, n)))
    np.fill_diagonal(flow, 0)
    return Generated(Instance(flow, distance))


def grey(n: int, seed: int = 0, density: float | None = None) -> Generated:
    """Spread black cells evenly over a torus: they repel with the inverse square of distance.

    density: the share of black cells. Without it, the seed draws one from 0.1 to 0.5.
    """
    rng = _generator(n, seed)
    density = rng.uniform(0.1, 0.5) if density is None else density
    require_between("density", density, 0, 1)
    black = np.arange(n) < max(2, round(density * n))
    rows = max(k for k in range(1, math.isqrt(n) + 1) if n % k == 0)
    squared = np.zeros((n, n), np.int64)
    for axis, length in zip(np.divmod(np.arange(n), n // rows), (rows, n // rows), strict=True):
        apart = np.abs(axis[:, None] - axis)
        squared += np.minimum(apart, length - apart) ** 2
    repulsion = np.where(squared > 0, np.rint(100_000 / np.maximum(squared, 1)), 0)
    return Generated(Instance(np.outer(black, black), repulsion))


def grid(n: int, seed: int = 0) -> Generated:
    """A shuffled grid with flows between neighbours only, after Drezner.

    Neighbouring cells are 1 apart and all others 2 to 10. The planted layout pays the least
    possible distance for every flow, so it is optimal.
    """
    rng = _generator(n, seed)
    row, column = np.divmod(np.arange(n), math.ceil(math.sqrt(n)))
    neighbours = np.abs(row[:, None] - row) + np.abs(column[:, None] - column) == 1
    pairs = n * (n - 1) // 2
    flow = neighbours * _symmetric(n, rng.integers(1, 11, pairs))
    distance = np.where(neighbours, 1, _symmetric(n, rng.integers(2, 11, pairs)))
    planted = rng.permutation(n)
    return Generated(Instance(flow[np.ix_(planted, planted)], distance), planted)


def matching(n: int, seed: int = 0, density: float = 0.05, correlation: float = 0.9) -> Generated:
    """Two correlated random graphs, the second shuffled. The cost is minus twice the shared edges.

    The planted match is a reference: where the graphs are sparse or unlike, others can be better.

    density: the chance of each edge, in both graphs.
    correlation: between the two graphs' edges. At 1 they are isomorphic, and at 0 independent.
    """
    rng = _generator(n, seed)
    require_between("density", density, 0, 1)
    require_between("correlation", correlation, 0, 1)
    if density in (0, 1):
        raise ValueError(f"density must be above 0 and below 1, not {density!r}")
    first, other = rng.random((2, n * (n - 1) // 2)) < density
    second = np.where(rng.random(len(first)) < correlation, first, other)
    planted = rng.permutation(n)
    back = np.argsort(planted)
    instance = Instance(-_symmetric(n, first), _symmetric(n, second)[np.ix_(back, back)])
    return Generated(instance, planted, proven=False)


FAMILIES: dict[str, Callable[..., Generated]] = {
    family.__name__: family for family in (uniform, clustered, grey, grid, matching)
}


def _generator(n: int, seed: int) -> np.random.Generator:
    require_whole("n", n, 2, MAX_SIZE)
    require_whole("seed", seed, 0, 2**63 - 1)
    return np.random.default_rng([n, seed])


def _symmetric(n: int, upper: Matrix) -> Matrix:
    matrix = np.zeros((n, n), np.int64)
    matrix[np.triu_indices(n, 1)] = upper
    return matrix + matrix.T
