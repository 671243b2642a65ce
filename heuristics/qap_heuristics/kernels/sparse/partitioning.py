"""Annealing of a partition into parts, for the least weight of edges between them.

One vertex moves at a time, among the parts of its parent. A part pays for the square of its excess
load. Only vertices on a border are visited.
"""

import numpy as np

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.kernels.random import random_bits
from qap_heuristics.kernels.sparse.cooling import BATCH, allowance, cool, scaled, share_left
from qap_heuristics.kernels.sparse.hints import either, inlined, opaque, wide


def new_partition(n: int, steps: int) -> Block:
    """`kept` has the best partition so far for each step down a tree."""
    return Block(
        part=np.zeros(n, np.int32),
        members=np.zeros(n, np.int32),
        excess=np.zeros(n, np.int64),
        border=np.zeros(n + 1, np.int32),
        on_border=np.zeros(n, np.int8),
        border_count=0,
        stiffness=0.0,
        kept=np.full((steps, n), -1, np.int32),
    )


@inlined
def _destination(level: Block, v: int, bits: int) -> int:
    """The part of a neighbour across a border, or at times any other; -1 if `v` is inside."""
    part, begin, end = level.partition.part, level.first[v], level.first[v + 1]
    k, here = begin + scaled(bits, end - begin), part[v]
    anywhere = level.eldest[here] + scaled(bits >> 20, level.siblings[here])
    for _ in range(begin, end):
        if part[level.other[k]] != here:
            return wide(part[level.other[k]]) if bits >> 40 & 31 else anywhere
        k = k + 1 if k + 1 < end else begin
    return anywhere if begin == end or level.bias_width else -1


@inlined
def _move(level: Block, v: int, there: int) -> None:
    partition = level.partition
    partition.excess[partition.part[v]] -= level.mass[v]
    partition.excess[there] += level.mass[v]
    partition.part[v] = there
    k = wide(level.first[v])
    while k < level.first[v + 1]:
        u, k = level.other[k], opaque(k + 1)
        partition.border[partition.border_count] = u
        partition.border_count += 1 - partition.on_border[u]
        partition.on_border[u] = 1


@compiled
def anneal_parts(level: Block) -> None:
    progress, partition, cooling = level.progress, level.partition, level.cooling
    part, excess, border = partition.part, partition.excess, partition.border
    while cooling.done < cooling.length and next_iteration(progress):
        progress.work += level.pace
        if cooling.done % BATCH == 0:
            cool(cooling)
            late = 1 - share_left(cooling)
            late *= late
            late *= late
            partition.stiffness = level.stiffness + level.stiffening * late * late
        cooling.done += 1
        if partition.border_count == 0:
            continue
        cooling.cursor = cooling.cursor + 1 if cooling.cursor + 1 < partition.border_count else 0
        v, bits = border[cooling.cursor], wide(random_bits(progress))
        here, there = part[v], _destination(level, v, bits >> 10)
        if there < 0 or level.pins[v] >= 0:
            partition.on_border[v] = 0
            partition.border_count -= 1
            border[cooling.cursor] = border[partition.border_count]
        elif there != here:
            mass = level.mass[v]
            change = partition.stiffness * mass * (mass + excess[there] - excess[here])
            k = wide(level.first[v])
            while k < level.first[v + 1]:
                beyond = part[level.other[k]]
                change += level.weight[k] * either(
                    beyond == here, 1, either(beyond == there, -1, 0)
                )
                k = opaque(k + 1)
            if level.bias_width:
                row = v * level.bias_width - level.eldest[here]
                change += level.bias[row + there] - level.bias[row + here]
            if change <= allowance(cooling, bits):
                _move(level, v, there)
