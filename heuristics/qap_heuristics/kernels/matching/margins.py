"""For each node, the least that is lost by swapping it with another."""

from typing import Any

import numpy as np

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import Pointer, compiled, helper
from qap_heuristics.kernels.matching.annealing import fixed_change, mutual, swap_gain
from qap_heuristics.kernels.matching.graphs import degree

_GLANCE = 8


@helper
def _add(tally: Block, node: int, other: int, gain: float) -> None:
    if tally.seen[other] != node:
        tally.seen[other], tally.gains[other], tally.listed[tally.count] = node, 0.0, other
        tally.count += 1
    tally.gains[other] += gain


@helper
def _has_twin(walk: Block, node: int) -> bool:
    """A glance at its siblings, which spares each leaf of a hub the walk over all the others."""
    first = walk.pair.first
    if not 0 < degree(first, node) <= _GLANCE:
        return False
    parent = first.nodes[first.starts[node]]
    for step in range(1, min(degree(first, parent), _GLANCE)):
        slot = (first.mirror[first.starts[node]] - first.starts[parent] + step) % degree(
            first, parent
        )
        other: Any = np.int64(first.nodes[first.starts[parent] + slot])
        if first.types[other] == first.types[node] and swap_gain(walk, node, other) >= 0:
            return True
    return False


@helper
def _gather(tally: Block, node: int, side: int) -> None:
    """What the node gains at other places or, for side 1, what other nodes gain at its place."""
    walk = tally.walk
    near, far = (walk.pair.second, walk.pair.first) if side else (walk.pair.first, walk.pair.second)
    across: Pointer = walk.holder if side else walk.match
    owner = walk.match[node] if side else node
    for entry in range(near.starts[owner], near.starts[owner + 1]):
        anchor, out, back = (
            across[near.nodes[entry]],
            near.weights[2 * entry],
            near.weights[2 * entry + 1],
        )
        for other in range(far.starts[anchor], far.starts[anchor + 1]):
            gain = out * far.weights[2 * other + 1] + back * far.weights[2 * other]
            _add(tally, node, far.nodes[other] if side else walk.holder[far.nodes[other]], gain)


@compiled
def least_losses(tally: Block) -> None:
    """Of the nodes that share no neighbour with it, the first `tries` in `cheapest` are tried."""
    walk, pair, first = tally.walk, tally.walk.pair, tally.walk.pair.first
    for node in range(pair.n):
        low, high = pair.bounds[first.types[node]], pair.bounds[first.types[node] + 1]
        tally.losses[node], tally.count = np.inf, 0
        if high - low == 1:
            continue
        if _has_twin(walk, node):
            tally.losses[node] = 0
            continue
        for side in range(2):
            _gather(tally, node, side)
        for entry in range(first.starts[node], first.starts[node + 1]):
            other: Any = np.int64(first.nodes[entry])
            _add(tally, node, other, mutual(walk, node, other))
        for k in range(low, min(low + tally.tries, high)):
            _add(tally, node, tally.cheapest[k], 0.0)
        for entry in range(pair.listed.starts[node], pair.listed.starts[node + 1]):
            _add(tally, node, walk.holder[pair.listed.nodes[entry]], 0.0)
        for k in range(tally.count):
            other = tally.listed[k]
            if other != node and first.types[other] == first.types[node]:
                loss = walk.own[node] + walk.own[other] - tally.gains[other]
                tally.losses[node] = min(tally.losses[node], loss - fixed_change(walk, node, other))
