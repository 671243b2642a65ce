"""Problems with capacities or rules, as keyword arguments of `solve`."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

Arguments = dict[str, Any]


def cordeau(path: Path) -> tuple[Arguments, float]:
    """A file of Cordeau, Gaudioso, Laporte and Moccia (2006), and the cost that it states."""
    numbers = np.array(path.read_text().split(), float)
    m, k = map(int, numbers[:2])
    parts = np.split(numbers[4:], np.cumsum([m * m, k * k, m * k, m]))
    problem = {
        "flow": numbers[2] * parts[0].reshape(m, m),
        "distance": parts[1].reshape(k, k),
        "linear": parts[2].reshape(m, k),
        "sizes": parts[3],
        "capacity": parts[4],
    }
    return problem, numbers[3]


def equipment(m: int, k: int, fullness: float, seed: int) -> Arguments:
    """Equipment of unequal sizes, with dense flows, on sites of unequal capacities."""
    rng = np.random.default_rng(seed)
    points, sizes, shares = rng.random((k, 2)) * 100, rng.integers(1, 100, m), 0.3 + rng.random(k)
    flow = np.triu(rng.integers(100, size=(m, m)), 1)
    return {
        "flow": flow + flow.T,
        "distance": np.rint(cdist(points, points)),
        "linear": rng.integers(60_000, size=(m, k)),
        "sizes": sizes,
        "capacity": np.ceil(shares / shares.sum() * sizes.sum() / fullness),
    }


def tasks(kind: str, seed: int, m: int = 300, k: int = 16) -> Arguments:
    """Tasks of unequal sizes on equal machines with 3% to spare. The cost is the traffic cut."""
    rng = np.random.default_rng(seed)
    if kind == "geometric":
        points = rng.random((m, 2))
        linked = cdist(points, points) < (3 / m) ** 0.5
    elif kind == "communities":
        group = rng.integers(k + 4, size=m)
        linked = rng.random((m, m)) < np.where(group[:, None] == group, 0.4, 0.01)
    else:
        weight = rng.pareto(2, m) + 1
        linked = rng.random((m, m)) < np.outer(weight, weight) * 1.5 / m
    sizes = rng.integers(1, 17, m)
    return {
        "flow": np.triu(linked * rng.integers(1, 20, (m, m)), 1),
        "distance": 1 - np.eye(k, dtype=int),
        "sizes": sizes,
        "capacity": np.full(k, np.ceil(1.03 * sizes.sum() / k)),
    }


def departments(seed: int, m: int = 40, rules: int = 10) -> Arguments:
    """Departments on a grid of rooms, with rules that pull against the flows and can all hold."""
    rng = np.random.default_rng(seed)
    points = 12 * np.column_stack(np.divmod(np.arange(m), 8))
    distance = cdist(points, points, "cityblock").astype(int)
    flow = np.triu(rng.integers(1, 100, (m, m)) * (rng.random((m, m)) < 0.25), 1)
    seats = rng.permutation(m)
    apart = distance[np.ix_(seats, seats)]
    far = np.argwhere((flow > 70) & (apart >= 48))
    near = np.argwhere(np.triu((flow == 0) & (apart == 12), 1))
    listed = [("beyond", *map(int, pair), 48) for pair in rng.permutation(far)[: rules // 2]]
    listed += [("within", *map(int, pair), 12) for pair in rng.permutation(near)[: rules // 2]]
    return {"flow": flow, "distance": distance, "rules": listed}
