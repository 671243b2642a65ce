"""Annealing by swaps of a facility with one that is near it, or near one that it is joined to.

How near counts as near, the *reach*, follows the share of proposals that are taken, as in the
placer VPR (Betz and Rose 1997).
"""

import numpy as np

from qap_heuristics.instance import Instance
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.kernels.random import random_bits
from qap_heuristics.kernels.sparse.cooling import BATCH, allowance, cool, scaled, share_left
from qap_heuristics.kernels.sparse.hints import either, inlined, prefetch, wide
from qap_heuristics.kernels.sparse.metric import BITS, CUBE, MASK, PLANE
from qap_heuristics.kernels.sparse.moves import delta, swap

SAMPLES = 1024
_DRAWN = 32
_FITS_THE_CACHE = 16_000


def new_walk(instance: Instance) -> Block:
    """All that annealing changes. Each level uses the first entries of the arrays."""
    n, zero = instance.n, 0 if instance.is_integer else 0.0
    return Block(
        place=np.zeros(n, np.int32),
        holder=np.zeros(n, np.int32),
        order=np.zeros(n, np.int32),
        kept=np.zeros(n, np.int32),
        kept_cost=zero,
        at=np.zeros(n, np.int64),
        moved=np.zeros(n + 1, np.int32),
        has_moved=np.zeros(n, np.int8),
        moved_count=0,
        cost=zero,
        noise=zero,
        reach=1.0,
        taken=0,
        wanted=0.0,
        following=0,
        who=np.zeros(_DRAWN, np.int32),
        where=np.zeros(_DRAWN, np.int32),
        allowance=np.zeros(_DRAWN),
        samples=np.zeros(SAMPLES),
        samples_left=0,
        price=0.0,
        first_price=0.0,
        last_price=0.0,
    )


@inlined
def _along(middle: int, side: int, reach: int, bits: int) -> int:
    low, high = max(middle - reach, 0), min(middle + reach + 1, side)
    return low + scaled(bits, high - low)


@inlined
def _beside(level: Block, v: int, reach: int, bits: int) -> int:
    """A location within `reach` of the one that `v` is at."""
    kind = level.metric.kind
    if PLANE <= kind <= CUBE:
        code = level.at[v]
        row = _along((code >> BITS) & MASK, level.rows, reach, bits >> 20)
        if kind == CUBE:
            row += level.rows * _along(code >> 2 * BITS, level.layers, reach, bits >> 40)
        return row * level.columns + _along(code & MASK, level.columns, reach, bits)
    here, listed = wide(level.place[v]), level.near_count
    there = _along(here, level.n, reach, bits)
    if listed:
        near = level.near[here * listed + scaled(bits, min(reach, listed))]
        there = either((reach <= listed) | (bits < 0), near, there)
    return there


@inlined
def _anywhere(level: Block, v: int, bits: int) -> int:
    """A location of the shortlist of `v` if it has one, and else any."""
    if level.has_shortlists:
        begin = level.shortlist_first[level.facility_name[v]]
        count = level.shortlist_first[level.facility_name[v] + 1] - begin
        if count and bits >> 20 & 3:
            return wide(level.shortlist[begin + scaled(bits, count)])
    return scaled(bits, level.n)


@inlined
def _fetch_partners(level: Block) -> None:
    """A partner can be far off in memory, above all across the branches of a tree."""
    for k in range(_DRAWN):
        u = level.holder[level.walk.where[k]]
        edge = level.first[u]
        prefetch(level.at, u)
        prefetch(level.other, edge)
        prefetch(level.weight, edge)
        prefetch(level.weight, edge + 7)


@helper
def _draw(level: Block) -> None:
    """The next few proposals. In a loop of their own, they overlap in the processor."""
    progress, walk, first = level.progress, level.walk, level.first
    cursor, reach = level.cooling.cursor, int(walk.reach)
    for k in range(_DRAWN):
        bits = wide(random_bits(progress))
        cursor = cursor + 1 if cursor + 1 < level.mover_count else 0
        if walk.samples_left:
            cursor = scaled(bits >> 40, level.mover_count)
        v = centre = wide(level.movers[cursor])
        edges = first[v + 1] - first[v]
        if edges:
            neighbour = level.other[first[v] + scaled(bits >> 18, edges)]
            centre = either((bits >> 10) & 255 < walk.following, neighbour, v)
        there = _beside(level, centre, reach, wide(random_bits(progress)))
        if level.has_own_costs and (bits >> 60) & 7 == 0:
            # What a location itself costs need not be like that of those near it.
            there = _anywhere(level, v, wide(random_bits(progress)))
        instead = min(max(there + ((bits >> 37) & 2) - 1, 0), level.n - 1)
        walk.who[k], walk.where[k] = v, either(there == level.place[v], instead, there)
        walk.allowance[k] = allowance(level.cooling, bits)
    level.cooling.cursor = cursor
    if level.n > _FITS_THE_CACHE:
        _fetch_partners(level)


@compiled
def anneal(level: Block) -> None:
    """Go on with the cooling. While samples are wanted, proposals are measured and not made."""
    progress, walk, cooling, first = level.progress, level.walk, level.cooling, level.first
    while cooling.done < cooling.length and next_iteration(progress):
        k = cooling.done & (_DRAWN - 1)
        if k == 0:
            if cooling.done % BATCH == 0:
                cool(cooling)
                late = 1 - share_left(cooling)
                walk.price = walk.first_price + walk.last_price * late * late * late
                reach = walk.reach * (1 + (walk.taken / BATCH - walk.wanted) / 4)
                walk.reach, walk.taken = min(max(reach, level.least_reach), level.most_reach), 0
            _draw(level)
        progress.work += level.pace
        cooling.done += 1
        v, u = wide(walk.who[k]), wide(level.holder[walk.where[k]])
        # A hub proposes its own swaps. If its many neighbours did, a sweep could take O(n^2).
        is_hub = first[u + 1] - first[u] > 4 * (first[v + 1] - first[v]) + 16
        stays = u == v or is_hub or (level.has_pins and level.pins[u] >= 0)
        change = 0 if stays else delta(level, v, u)
        if walk.samples_left:
            walk.samples_left -= 1
            walk.samples[walk.samples_left] = change
        elif change <= walk.allowance[k] and not stays:
            swap(level, v, u, change)
            walk.taken += change != 0
