"""An instance as the finest level: its graph, its space, its pins and its linear term."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from qap_heuristics import forms
from qap_heuristics.instance import Instance
from qap_heuristics.matrices.sparsity import is_symmetric
from qap_heuristics.placement.graph import graph_of, inverse
from qap_heuristics.placement.level import Level, Original
from qap_heuristics.placement.linear import LinearTerm
from qap_heuristics.placement.recognition import graph_side, regular_space, space_of


@lru_cache(maxsize=2)
def finest_level(instance: Instance) -> Level:
    """Its vertices are numbered by breadth, so that a sweep through them stays in the cache."""
    n, dtype, exchanged = instance.n, instance.dtype, bool(graph_side(instance))
    flow, distance = instance.forms[::-1] if exchanged else instance.forms
    space, everyone = space_of(instance), np.arange(n)
    graph = graph_of(flow, dtype, not regular_space(instance) and not is_symmetric(distance))
    once = graph.weight[graph.other < graph.owner] if space.offset else graph.weight[:0]
    offset = once.sum(keepdims=True) * space.offset
    graph = replace(graph, weight=graph.weight * space.scale)
    names = graph.by_breadth()
    own_flow = forms.entries(flow, names, names).astype(dtype)
    own_distance = forms.entries(distance, space.names, space.names).astype(dtype)
    pins, linear = np.full(n, -1, np.int32), None
    if instance.pins is not None:
        held = everyone[instance.pins >= 0], instance.pins[instance.pins >= 0]
        vertices, locations = held[::-1] if exchanged else held
        pins[inverse(names)[vertices]] = inverse(space.names)[locations]
    term = None
    if instance.linear is not None:
        step_cost = abs(graph.weight).sum(dtype=np.float64) / max(
            np.count_nonzero(graph.degrees), 1
        )
        costs = instance.linear.T if exchanged else instance.linear
        term = LinearTerm(costs, space.names, float(step_cost) * space.step or 1e-300)
        linear = term.linear(names)
    original = Original(names, exchanged, own_flow, own_distance, offset[0], term)
    return Level(graph.relabelled(names), space, pins, linear, original)
