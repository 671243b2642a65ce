"""Two graphs as the softassign relaxation sees them."""

from functools import lru_cache

import numpy as np

from qap_heuristics import forms
from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.relaxed.products import product_work, width_of
from qap_heuristics.matching.graphs import GraphPair
from qap_heuristics.relaxation.affinity import Affinity

# A penalty that float32 can work with.
_LARGEST_LOSS = 1e6


def step_work(pair: GraphPair) -> int:
    """That of `softassign.step_work`, without making the affinity's table."""
    products = sum(
        map(product_work, pair.edges if pair.is_directed else (x.links for x in pair.lists))
    )
    return products * (1 + pair.is_directed) + 2 * pair.n * width_of(pair.n) + 30_000


@lru_cache(maxsize=1)
def affinity_for(pair: GraphPair) -> Affinity:
    """Its gradient for sparse graphs takes a logarithm, so it sees only the sizes of weights."""
    graphs = [abs(graph).astype(float) for graph in pair.edges]
    if not pair.is_directed:
        graphs = [(graph + graph.T) / 2 for graph in graphs]
    units = [float(graph.data.mean()) for graph in graphs]
    a, b = (graph / unit for graph, unit in zip(graphs, units, strict=True))
    terms = ((a, b), (a.T.tocsr(), b.T.tocsr()))[: 1 + pair.is_directed]
    linear = _linear(pair, units[0] * units[1] * (2 - pair.is_directed))
    return Affinity(terms, linear, are_graphs=True, exchanged=False)


def _linear(pair: GraphPair, unit: float) -> Matrix | None:
    """Each row's greatest gain is 0. Pins and types are penalties here."""
    if not (pair.block.has_fixed or pair.types.any()):
        return None
    gains = np.empty((pair.n, pair.n), np.float32)
    loops = [form.diagonal() for form in pair.instance.forms]
    for block in forms.blocks(pair.n):
        costs = np.where(pair.types[0, block, None] == pair.types[1], 0, np.inf)
        if pair.block.has_fixed:
            costs += pair.linear.rows(block) + np.outer(loops[0][block], loops[1])
        costs -= costs.min(axis=1, keepdims=True)
        gains[block] = -np.minimum(costs, _LARGEST_LOSS * unit) / unit
    return gains
