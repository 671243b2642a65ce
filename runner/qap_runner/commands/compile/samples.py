"""Small problems that between them lead every built-in search to all of its compiled variants."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, triu

from qap_heuristics import families
from qap_heuristics.distances import Grid, Order, Ring, Sites, Tree
from qap_heuristics.instance import MAX_SIZE, Instance


def graphs(n: int, scale: float) -> Instance:
    """Two sparse graphs to match, with about 8 edges to a node."""
    rng = np.random.default_rng(0)
    edges = coo_array((np.ones(4 * n, np.int64), rng.integers(n, size=(2, 4 * n))), shape=(n, n))
    edges = triu(edges, 1)
    graph, order = csr_array(edges + edges.T).sign(), rng.permutation(n)
    return Instance(graph * -scale, graph[order][:, order])


def lanes() -> Iterator[Instance]:
    """Dense problems for each type of number in the swap kernel: 16, 32 and 64 bits, and floats."""
    flow, distance = families.uniform(12).instance.forms
    yield from (Instance(flow * scale, distance) for scale in (1, 1000, 10**7, 0.3))


def structures() -> Iterator[Instance]:
    """Problems whose structure calls for a search of its own, in integers and in floats."""
    for scale in (1, 0.3):
        for family, n in ((families.uniform, 60), (families.clustered, 40), (families.grid, 400)):
            flow, distance = family(n).instance.forms
            yield Instance(flow * scale, distance)
        for generated in (families.grey(64), families.matching(200)):
            yield Instance(generated.instance.flow * scale, generated.instance.distance)
        flow = families.uniform(30).instance.flow * scale
        line = Sites(np.arange(30)[:, None], "manhattan")
        for places in (Ring(30), Order(30), line, Grid((5, 6))):
            yield Instance(np.triu(flow), places)
            yield Instance(flow, places, flow)


def large() -> Iterator[Instance]:
    """For the searches that need no table of all swaps: dense, and sparse on each kind of place."""
    flow, distance = families.uniform(1200).instance.forms
    for scale in (1, 0.3):
        yield Instance(flow * scale, distance)
        yield graphs(MAX_SIZE + 1, scale)
        rows = MAX_SIZE // 64 + 1
        path = csr_array(eye_array(64 * rows, k=1, dtype=np.int64))
        points = np.random.default_rng(0).integers(1000, size=(64 * rows, 2))
        for places in (Grid((rows, 64)), Tree((rows, 64), (10, 1)), Sites(points, "manhattan")):
            yield Instance((path + path.T) * scale, places)
