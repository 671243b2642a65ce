"""Small problems that between them lead every built-in search to all of its compiled variants."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, eye_array, triu

from qap_heuristics import families
from qap_heuristics.distances import Grid, Order, Ring, Sites, Tree
from qap_heuristics.instance import MAX_SIZE, Instance


def graphs(n: int) -> Iterator[Instance]:
    """Two sparse graphs to match, with about 8 edges to a node."""
    rng = np.random.default_rng(0)
    edges = coo_array((np.ones(4 * n, np.int64), rng.integers(n, size=(2, 4 * n))), shape=(n, n))
    upper, order = triu(edges, 1), rng.permutation(n)
    for graph in _weighted(csr_array(upper + upper.T).sign()):
        yield Instance(-graph, graph[order][:, order])


def lanes() -> Iterator[Instance]:
    """Dense problems for each type of number in the swap kernel: 16, 32 and 64 bits, and floats."""
    flow, distance = families.uniform(12).instance.forms
    for weighted in (flow, _wider(flow, 1000), _wider(flow, 10**7), _weighted(flow)[1]):
        yield Instance(weighted, distance)


def structures() -> Iterator[Instance]:
    """Problems whose structure calls for a search of its own."""
    made = families.uniform(60), families.clustered(40), families.grid(400), families.grey(64)
    for flow, distance in (one.instance.forms for one in (*made, families.matching(200))):
        yield from (Instance(weighted, distance) for weighted in _weighted(flow))
    line = Sites(np.arange(30)[:, None], "manhattan")
    for flow in _weighted(families.uniform(30).instance.flow):
        for places in (Ring(30), Order(30), line, Grid((5, 6))):
            yield Instance(np.triu(flow), places)
            yield Instance(flow, places, flow)


def large() -> Iterator[Instance]:
    """For the searches that need no table of all swaps: dense, and sparse on each kind of place."""
    flow, distance = families.uniform(1200).instance.forms
    yield from (Instance(one, distance) for one in (*_weighted(flow), _wider(flow, 1000)))
    yield from graphs(MAX_SIZE + 1)
    rows = MAX_SIZE // 64 + 1
    path = csr_array(eye_array(64 * rows, k=1, dtype=np.int64))
    points = np.random.default_rng(0).integers(1000, size=(64 * rows, 2))
    for flow in _weighted(path + path.T):
        for places in (Grid((rows, 64)), Tree((rows, 64), (10, 1)), Sites(points, "manhattan")):
            yield Instance(flow, places)


def _wider(flow: Any, scale: int) -> Any:
    """Larger integers with no common divisor, which a reduction would take out."""
    return flow * scale + (flow > 0)


def _weighted(flow: Any) -> tuple[Any, Any]:
    """The integers, and floats that no common factor turns into integers again."""
    factors = np.sqrt(np.arange(flow.shape[0]) % 5 + 2)
    if isinstance(flow, np.ndarray):
        return flow, flow * np.outer(factors, factors)
    return flow, csr_array(diags_array(factors) @ flow @ diags_array(factors))
