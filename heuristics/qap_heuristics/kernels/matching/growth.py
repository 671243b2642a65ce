"""Percolation: a match grows from the pairs that it has, the surest pair first.

A candidate's score is a rough log-likelihood ratio. It gains for each matched neighbour, or
*anchor*, that the two nodes share. It loses for each that only one has, and as their signatures
differ. A node's *confidence* is the lead of its best candidate over the next, or over
having none. After Yartseva and Grossglauser (2013).
"""

import numpy as np

from qap_heuristics.kernels.block import Block, shifted
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.matching.graphs import degree, find, fixed_gain, is_barred
from qap_heuristics.kernels.random import below, uniform

FEATURES = 16
NONE = -1e30
"""The confidence of a node that is not in the queue."""

HUB = 400
"""Past this many neighbours, not all are tried as candidates."""

_WINDOW = 64


@helper
def _enqueue(growth: Block, node: int, confidence: float) -> None:
    """The queue is a tournament: each slot has the highest confidence of the two below it."""
    queue, slot = growth.queue, growth.leaves + node
    queue[slot] = confidence
    while slot > 1:
        slot >>= 1
        highest = max(queue[2 * slot], queue[2 * slot + 1])
        if queue[slot] == highest:
            break
        queue[slot] = highest


@helper
def _surest(growth: Block) -> int:
    slot = 1
    while slot < growth.leaves:
        slot = 2 * slot + (growth.queue[2 * slot + 1] > growth.queue[2 * slot])
    return int(slot - growth.leaves)


@helper
def _unlikeness(growth: Block, node: int, place: int) -> float:
    own = shifted(growth.signatures, node * FEATURES)
    other = shifted(growth.signatures, (growth.pair.n + place) * FEATURES)
    precision, total = shifted(growth.precisions, growth.classes[node] * FEATURES), np.float32(0)
    for feature in range(FEATURES):
        lack = own[feature] - other[feature]
        total += precision[feature] * max(lack, -np.float32(growth.excess) * lack)
    growth.work += 12
    return float(growth.trust * total)


@helper
def _agreement(growth: Block, entry: int, other: int) -> float:
    """1 for two edges of the same direction and weight, and 0 for opposite ones."""
    if growth.pair.is_plain:
        return 1.0
    a, b = (
        shifted(growth.pair.first.shapes, 2 * entry),
        shifted(growth.pair.second.shapes, 2 * other),
    )
    apart = abs(a[0] - b[0]) + abs(a[1] - b[1])
    return float(1 - apart / (abs(a[0]) + abs(a[1]) + abs(b[0]) + abs(b[1])))


@helper
def _gather(growth: Block, node: int) -> int:
    """List the free places beside the partners of the node's neighbours, with their support."""
    first, second, count = growth.pair.first, growth.pair.second, 0
    support, listed, holder, kind = growth.support, growth.listed, growth.holder, first.types[node]
    for hubs in range(2):
        for entry in range(first.starts[node], first.starts[node + 1]):
            anchor = growth.match[first.nodes[entry]]
            size = degree(second, anchor) if anchor >= 0 else 0
            if not size or (size > HUB) != hubs:
                continue
            reward, start = growth.rarity[anchor] + growth.reward, second.starts[anchor]
            if hubs and count and size > 8 * count:
                for k in range(count):
                    other = find(second, listed[k], anchor)
                    if other >= 0:
                        support[listed[k]] += reward * _agreement(growth, entry, other)
                growth.work += 8 * count
                continue
            room = HUB if hubs and not count else 0 if hubs else count + size
            skip = below(growth, size - 8 * HUB) if size > 8 * HUB and not count else 0
            end = start + (min(skip + 8 * HUB, size) if not count else size)
            for other in range(start + skip, end):
                place = second.nodes[other]
                if support[place] == 0:
                    if holder[place] >= 0 or count >= room or second.types[place] != kind:
                        continue
                    listed[count], support[place], count = place, 1e-6, count + 1
                support[place] += reward * _agreement(growth, entry, second.mirror[other])
            growth.work += 10 + 2 * (end - start - skip)
    growth.work += 20 + 2 * degree(first, node)
    return count


@helper
def _evaluate(growth: Block, node: int) -> tuple[int, float]:
    """The best free place for the node, or -1, and the confidence in it."""
    count, best, highest, next_highest = _gather(growth, node), -1, NONE, growth.doubt
    for k in range(count):
        place = growth.listed[k]
        score = growth.support[place] - growth.penalty * growth.anchors[growth.pair.n + place]
        score += growth.reward * fixed_gain(growth.pair, node, place)
        growth.support[place] = 0
        if score > min(highest, next_highest) and not is_barred(growth.pair, node, place):
            score -= _unlikeness(growth, node, place) + growth.noise * uniform(growth)
            if score > highest:
                best, highest, next_highest = place, score, max(highest, next_highest)
            else:
                next_highest = max(score, next_highest)
    growth.work += 3 * count
    return best, highest - next_highest if best >= 0 else NONE


@helper
def _join(growth: Block, node: int, place: int) -> None:
    first, second, anchors = growth.pair.first, growth.pair.second, growth.anchors
    growth.match[node], growth.holder[place] = place, node
    _enqueue(growth, node, NONE)
    for entry in range(second.starts[place], second.starts[place + 1]):
        anchors[growth.pair.n + second.nodes[entry]] += 1
    for entry in range(first.starts[node], first.starts[node + 1]):
        other = first.nodes[entry]
        anchors[other] += 1
        # A node is judged again when it has half as many more anchors, so hubs stay cheap.
        if growth.match[other] < 0 and anchors[other] >= growth.due[other]:
            growth.due[other] = anchors[other] + 1 + anchors[other] // 2
            _enqueue(growth, other, -NONE)
    growth.work += 40 + 4 * (degree(first, node) + degree(second, place))


@helper
def _plant(growth: Block) -> None:
    """Take the next guessed pair, if both its nodes are free."""
    node, place = growth.seeds[2 * growth.planted], growth.seeds[2 * growth.planted + 1]
    growth.planted += 1
    if growth.match[node] < 0 and growth.holder[place] < 0:
        _join(growth, node, place)


@helper
def _fill(growth: Block) -> bool:
    """Match the first free node, by type and degree, to the likest of the first free places."""
    first, second, n = growth.pair.first, growth.pair.second, growth.pair.n
    while growth.next_node < n and growth.match[first.ranked[growth.next_node]] >= 0:
        growth.next_node += 1
    if growth.next_node == n:
        return False
    while growth.holder[second.ranked[growth.next_place]] >= 0:
        growth.next_place += 1
    node, best, highest, tried = first.ranked[growth.next_node], -1, -np.inf, 0
    for k in range(growth.next_place, min(growth.next_place + 16 * _WINDOW, n)):
        place = second.ranked[k]
        if second.types[place] != first.types[node] or tried > _WINDOW * min(
            degree(first, node), 1
        ):
            break
        if growth.holder[place] < 0:
            score = growth.reward * fixed_gain(growth.pair, node, place) - _unlikeness(
                growth, node, place
            )
            score -= growth.penalty * growth.anchors[n + place]
            if score > highest or best < 0:
                best, highest = place, score
            tried += not is_barred(growth.pair, node, place)
        growth.work += 1
    _join(growth, node, best)
    return True


@compiled
def grow(growth: Block, work: int) -> bool:
    """Go on for about this much work, and say whether all nodes are matched.

    A node whose confidence is out of date is queued as the surest, and so judged at once.
    """
    growth.work = 0
    while growth.work < work:
        top = growth.queue[1]
        wanted = growth.eager if top > NONE else growth.seed_count
        if top < growth.stalled and growth.planted < min(wanted, growth.seed_count):
            _plant(growth)
        elif top > NONE:
            node = _surest(growth)
            place, confidence = _evaluate(growth, node)
            _enqueue(growth, node, confidence)
            growth.work += 40
            if place >= 0 and top < -NONE and confidence >= min(growth.queue[1], top) - 0.5:
                _join(growth, node, place)
        elif not _fill(growth):
            return True
    return False
