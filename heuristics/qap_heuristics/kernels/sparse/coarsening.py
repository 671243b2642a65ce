"""Passes over a graph's edges: an order by breadth, pairs of vertices, and the pairs' graph."""

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.sparse.hints import wide


@compiled
def order_by_breadth(job: Block) -> None:
    """Fill `order`, beginning each component at the first of its vertices in `roots`."""
    order, seen, count, visited = job.order, job.seen, 0, 0
    for r in range(job.n):
        if not seen[job.roots[r]]:
            order[count], seen[job.roots[r]] = job.roots[r], 1
            count += 1
        while visited < count:
            for k in range(job.first[order[visited]], job.first[order[visited] + 1]):
                if not seen[job.other[k]]:
                    order[count], seen[job.other[k]] = job.other[k], 1
                    count += 1
            visited += 1


@helper
def _may_pair(job: Block, v: int, u: int) -> bool:
    return job.mate[u] == u and job.mass[v] + job.mass[u] <= job.heaviest


@helper
def _pair_or_wait(job: Block, waiting: int, u: int) -> int:
    if job.mate[u] != u:
        return waiting
    if waiting >= 0 and _may_pair(job, waiting, u) and job.group[waiting] == job.group[u]:
        job.mate[waiting], job.mate[u] = u, waiting
        return -1
    return u if waiting < 0 or job.mass[u] <= job.mass[waiting] else waiting


@compiled
def pair(job: Block) -> None:
    """Give each vertex a `mate`: by its heaviest edge, else through a neighbour, else itself."""
    first, other, mate = job.first, job.other, job.mate
    for r in range(job.n):
        v, strongest = job.order[r], 0.0
        if mate[v] == v:
            for k in range(first[v], first[v + 1]):
                u = other[k]
                strength = job.weight[k] / job.mass[u]
                if strength > strongest and _may_pair(job, v, u):
                    mate[v], strongest = u, strength
            mate[mate[v]] = v
    lonely = -1
    for v in range(job.n):
        waiting = -1
        for k in range(first[v], first[v + 1]):
            if job.weight[k] > 0:
                waiting = _pair_or_wait(job, waiting, wide(other[k]))
        if first[v] == first[v + 1]:
            if lonely >= 0 and job.group[lonely] != job.group[v]:
                lonely = -1
            lonely = _pair_or_wait(job, lonely, v)


@compiled
def contract(job: Block) -> None:
    """Add up the edges between the pairs, which `cluster` numbers in the order of their leaders."""
    count = 0
    for leader in range(job.n):
        mate, own, begin = job.mate[leader], job.cluster[leader], count
        if mate < leader:
            continue
        for turn in range(1 + (mate != leader)):
            v = mate if turn else leader
            for k in range(job.first[v], job.first[v + 1]):
                end = job.cluster[job.other[k]]
                if end != own:
                    if job.slot[end] < begin:
                        job.slot[end], job.new_other[count] = count, end
                        count += 1
                    job.new_weight[job.slot[end]] += job.weight[k]
        job.new_first[own + 1] = count
