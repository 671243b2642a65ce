"""Swaps that bring an edge onto an edge, priced from the shorter of two lists of neighbours.

`own[node]` is what a node's edges gain now. With it, trying a swap with a hub is cheap.
"""

import numpy as np

from qap_heuristics.kernels.block import Block, constant
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.matching.graphs import degree, edge_gain, find, fixed_gain, is_barred
from qap_heuristics.kernels.random import below

_CHANCES = 4096
# Rounded, since the last digits of a logarithm differ between processors.
_LOGARITHMS = constant(np.log((np.arange(_CHANCES) + 0.5) / _CHANCES).round(3))
_SEARCHED, _ESCAPES = 2000, 32
_BLIND = 16  # one proposal in this many is any swap within a type


def new_walk(pair: Block, seed: int) -> Block:
    """For `anneal`, once `match` is set and `take_stock` has run."""
    degrees, sizes = np.diff(pair.first.starts), np.diff(pair.bounds)[pair.first.types]
    active = np.flatnonzero(((degrees > 0) | pair.has_fixed) & (sizes > 1))
    return Block(
        pair=pair,
        match=np.arange(pair.n),
        holder=np.arange(pair.n),
        own=np.zeros(pair.n),
        gains=np.zeros(len(pair.first.nodes)),
        active=constant(np.append(active, 0)),
        active_count=max(len(active), 1),
        turn=0,
        logarithms=_LOGARITHMS,
        work=0,
        random=seed,
    )


@helper
def gain_at(walk: Block, node: int, place: int, credit: int) -> float:
    """What the node's edges gain there. Each neighbour's `own` gets `credit` times its part."""
    first, second, total = walk.pair.first, walk.pair.second, 0.0
    is_shorter = degree(first, node) <= degree(second, place)
    graph, owner = (first, node) if is_shorter else (second, place)
    for listed in range(graph.starts[owner], graph.starts[owner + 1]):
        if is_shorter:
            neighbour = np.int64(graph.nodes[listed])
            entry, other = listed, find(second, place, walk.match[neighbour])
        else:
            neighbour = walk.holder[graph.nodes[listed]]
            entry, other = find(first, node, neighbour), listed
        if min(entry, other) >= 0:
            gain = edge_gain(walk.pair, entry, other)
            total += gain
            if credit:
                walk.own[neighbour] += credit * gain
    walk.work += 8 + (3 if graph.stride else 9) * degree(graph, owner)
    return total


@helper
def mutual(walk: Block, i: int, j: int) -> float:
    """The gain of an edge between the two, now plus after their swap. Sums by node miss that."""
    pair, entry = walk.pair, find(walk.pair.first, i, j)
    other = find(pair.second, walk.match[i], walk.match[j]) if entry >= 0 else -1
    if other < 0:
        return 0.0
    return edge_gain(pair, entry, other) + edge_gain(pair, entry, pair.second.mirror[other])


@helper
def fixed_change(walk: Block, i: int, j: int) -> float:
    pair, here, there = walk.pair, walk.match[i], walk.match[j]
    change = fixed_gain(pair, i, there) - fixed_gain(pair, i, here)
    return change + (fixed_gain(pair, j, here) - fixed_gain(pair, j, there))


@helper
def swap_gain(walk: Block, i: int, j: int) -> float:
    gain = gain_at(walk, i, walk.match[j], 0) + gain_at(walk, j, walk.match[i], 0)
    return float(gain - walk.own[i] - walk.own[j] + mutual(walk, i, j) + fixed_change(walk, i, j))


@helper
def _swap(walk: Block, i: int, j: int) -> None:
    here, there = walk.match[i], walk.match[j]
    gain_at(walk, i, here, -1)
    gain_at(walk, j, there, -1)
    walk.match[i], walk.match[j], walk.holder[there], walk.holder[here] = there, here, i, j
    own = gain_at(walk, i, there, 1)
    walk.own[j] = gain_at(walk, j, here, 1)
    walk.own[i] = own


@compiled
def take_stock(walk: Block) -> None:
    """Set `holder` and `own` from `match`, and `gains` for each entry of the first graph."""
    first, second = walk.pair.first, walk.pair.second
    for node in range(walk.pair.n):
        place, total = walk.match[node], 0.0
        for entry in range(first.starts[node], first.starts[node + 1]):
            other = find(second, place, walk.match[first.nodes[entry]])
            walk.gains[entry] = edge_gain(walk.pair, entry, other) if other >= 0 else 0.0
            total += walk.gains[entry]
        walk.holder[place], walk.own[node] = node, total


@helper
def _escape(walk: Block, i: int) -> None:
    """Make the best of a few swaps that take the node off a barred place."""
    pair, partner, most, tried = walk.pair, i, 0.0, 0
    low, high = pair.bounds[pair.first.types[i]], pair.bounds[pair.first.types[i] + 1]
    skip = below(walk, high - low)
    for k in range(min(high - low, _SEARCHED)):
        j = pair.first.ranked[low + (skip + k) % (high - low)]
        walk.work += 10
        if not is_barred(pair, i, walk.match[j]):
            gain = swap_gain(walk, i, j)
            tried += not is_barred(pair, j, walk.match[i])
            if gain > most:
                partner, most = j, gain
            if tried == _ESCAPES:
                break
    if partner != i:
        _swap(walk, i, partner)


@compiled
def anneal(walk: Block, proposals: int, temperature: float) -> None:
    """Nodes take turns, four proposals each, so that their lists stay in the cache."""
    first, second, n = walk.pair.first, walk.pair.second, walk.pair.n
    walk.work = 0
    for _ in range(proposals):
        walk.turn += 1
        i = walk.active[(walk.turn >> 2) % walk.active_count]
        if not walk.turn & 3 and is_barred(walk.pair, i, walk.match[i]):
            _escape(walk, i)
        choices = degree(first, i)
        anchor = walk.match[first.nodes[first.starts[i] + below(walk, choices)] if choices else i]
        choices = degree(second, anchor)
        if choices and below(walk, _BLIND):
            j = walk.holder[second.nodes[second.starts[anchor] + below(walk, choices)]]
        else:
            low, high = walk.pair.bounds[first.types[i]], walk.pair.bounds[first.types[i] + 1]
            j = first.ranked[low + below(walk, high - low)]
        walk.work += 28 + n // 3000
        if i != j and first.types[i] == first.types[j]:
            least = temperature * walk.logarithms[below(walk, _CHANCES)]
            if swap_gain(walk, i, j) >= least:
                _swap(walk, i, j)
