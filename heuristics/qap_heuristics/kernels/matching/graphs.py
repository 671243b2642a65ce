"""Two graphs as sorted lists of neighbours, and what a pair of their nodes gains.

A list has each neighbour once, whichever way the edge points. Its two weights are out and in.
"""

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import Pointer, compiled, helper


@helper
def degree(graph: Block, node: int) -> int:
    return int(graph.starts[node + 1] - graph.starts[node])


@helper
def find(graph: Block, node: int, other: int) -> int:
    """The entry for `other` in the list of `node`, or -1. A small graph has a table of them."""
    if graph.stride:
        slot = graph.slots[node * graph.stride + other]
        return int(graph.starts[node] + slot - 1 if slot else -1)
    entry, count = graph.starts[node], degree(graph, node)
    while count > 1:
        half = count >> 1
        entry += half if graph.nodes[entry + half] <= other else 0
        count -= half
    return int(entry if count and graph.nodes[entry] == other else -1)


@helper
def edge_gain(pair: Block, entry: int, other: int) -> float:
    """Of an entry of the first graph that lies on one of the second."""
    a, b = pair.first.weights, pair.second.weights
    return float(a[2 * entry] * b[2 * other] + a[2 * entry + 1] * b[2 * other + 1])


@helper
def fixed_gain(pair: Block, node: int, place: int) -> float:
    """What does not depend on other nodes: loops and the linear term."""
    if not pair.has_fixed:
        return 0.0
    gain = pair.first.loops[node] * pair.second.loops[place]
    gain += pair.table[pair.rows[node] + pair.columns[place]]
    entry = find(pair.listed, node, place)
    return float(gain + pair.listed.weights[entry] if entry >= 0 else gain)


@helper
def is_barred(pair: Block, node: int, place: int) -> bool:
    """Whether the place costs the node far more than its edges could make good, as a ban does."""
    return bool(pair.has_fixed and fixed_gain(pair, node, place) < pair.floors[node])


@compiled
def count_triangles(graph: Block, tally: Block) -> None:
    """`graph` lists only neighbours of higher degree, so hubs are cheap."""
    starts, nodes = graph.starts, graph.nodes
    seen: Pointer = tally.seen
    for node in range(tally.n):
        for entry in range(starts[node], starts[node + 1]):
            seen[nodes[entry]] = node
        for entry in range(starts[node], starts[node + 1]):
            other = nodes[entry]
            for further in range(starts[other], starts[other + 1]):
                if seen[nodes[further]] == node:
                    tally.counts[node] += 1
                    tally.counts[other] += 1
                    tally.counts[nodes[further]] += 1
