"""Partitions into parts of exact sizes, made and improved by bisecting the union of some parts.

Part `p` has the vertices `members[begins[p]:begins[p + 1]]`, so every state is in balance. One
iteration bisects the vertices of two runs of parts anew, and keeps the result unless it is worse.
Done from the halves of all parts down to single ones, that is recursive bisection.
"""

import numpy as np

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.kernels.random import below
from qap_heuristics.kernels.sparse.bisection import bisect
from qap_heuristics.kernels.sparse.fm import excess, measure
from qap_heuristics.kernels.sparse.hints import opaque, wide

OUTSIDE, _SPARE = -1, -2
"""In `job.local`, which otherwise has a vertex's number in the workspace."""


@helper
def _cheapest(job: Block, v: int, low: int, high: int) -> float:
    """What `v` itself costs in the best of these parts."""
    if job.pins[v] >= 0:
        return 0.0 if low <= job.pins[v] < high else job.workspace.rigid
    least = np.inf if job.bias_width else 0.0
    for part in range(low, high if job.bias_width else low):
        least = min(least, job.bias[v * job.bias_width + part - job.eldest[low]])
    return least


@helper
def _load(job: Block, total: int, split: int, runs: tuple[int, int, int, int]) -> int:
    """Copy the graph of `job.chosen`, and count its vertices. Those without a preference or an
    edge are left out: they fill up whichever side has room."""
    w, local, first, count, edges = job.workspace, job.local, job.first, 0, 0
    for r in range(total):
        local[job.chosen[r]] = _SPARE
    for r in range(total):
        v = wide(job.chosen[r])
        bias = _cheapest(job, v, runs[2], runs[3]) - _cheapest(job, v, runs[0], runs[1])
        k = wide(first[v])
        while k < first[v + 1] and local[job.other[k]] == OUTSIDE:
            k += 1
        if k < first[v + 1] or bias != 0:
            local[v], w.side[count], w.mass[count], w.bias[count] = count, r >= split, 1, bias
            count += 1
    for r in range(total):
        v = wide(job.chosen[r])
        if local[v] >= 0:
            k, strength = wide(first[v]), 0.0
            while k < first[v + 1]:
                u = local[job.other[k]]
                w.other[edges], w.weight[edges] = u, job.weight[k]
                strength += job.weight[k] * (u >= 0)
                edges, k = edges + (u >= 0), opaque(k + 1)
            w.first[local[v] + 1], w.strength[local[v]] = edges, strength
    w.least, w.most = max(count - split, 0), min(total - split, count)
    job.progress.work += 100 + 12 * total + 2 * edges
    return count


@helper
def _rebisect(job: Block, runs: tuple[int, int, int, int], afresh: int) -> None:
    """Between the parts `runs[0]:runs[1]` and the parts `runs[2]:runs[3]`."""
    w, members, begins = job.workspace, job.partition.members, job.begins
    here, there = begins[runs[0]], begins[runs[2]]
    split = begins[runs[1]] - here
    total = split + begins[runs[3]] - there
    for r in range(total):
        job.chosen[r] = members[here + r if r < split else there + r - split]
    count = _load(job, total, split, runs)
    if count:
        measure(w, wide(0), count)
        before = w.cut
        bisect(w, count, afresh)
        if w.cut <= before and excess(w, wide(0)) == 0:
            spare = split - (count - w.load)
            for r in range(total):
                v = job.chosen[r]
                is_spare = job.local[v] == _SPARE
                if spare <= 0 if is_spare else w.side[job.local[v]] == 1:
                    members[there], job.partition.part[v] = v, runs[2]
                    there += 1
                else:
                    members[here], job.partition.part[v] = v, runs[0]
                    here += 1
                spare -= is_spare
    for r in range(total):
        job.local[job.chosen[r]] = OUTSIDE


@helper
def _partner(job: Block, part: int) -> int:
    """A part that a random edge from this one leads to, or else any of the same parent."""
    partition, begin = job.partition, job.begins[part]
    size = job.begins[part + 1] - begin
    for _ in range(min(size, 200)):
        v = partition.members[begin + below(job.progress, size)]
        for k in range(job.first[v], job.first[v + 1]):
            if partition.part[job.other[k]] != part:
                return wide(partition.part[job.other[k]])
    return job.eldest[part] + below(job.progress, job.siblings[part])


@compiled
def split(job: Block) -> None:
    """Make the bisections of `job.halves`, three numbers each; without any, those of random pairs
    of adjacent parts. `cooling` counts the first in bisections, and the second in work."""
    progress, cooling, halves = job.progress, job.cooling, job.halves
    while cooling.done < cooling.length and next_iteration(progress):
        began = progress.work
        if job.is_recursive:
            at, afresh = 3 * cooling.done, 1
            runs = halves[at], halves[at + 1], halves[at + 1], halves[at + 2]
        else:
            cooling.cursor += 1
            one = cooling.cursor % job.part_count
            other, afresh = _partner(job, one), wide(below(progress, 5) < 3)
            runs = one, one + 1, other, other + 1
        if runs[0] != runs[2]:
            _rebisect(job, runs, afresh)
        progress.work += 100
        cooling.done += 1 if job.is_recursive else progress.work - began
