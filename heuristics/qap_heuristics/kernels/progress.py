"""What every compiled search keeps: its counters, its best permutation and its random stream."""

import numpy as np

from qap_heuristics.instance import Cost, Instance
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import Pointer, helper

NEVER = 2**62


def new_progress(instance: Instance, seed: int, tables: bool = True) -> Block:
    """`work` counts rough nanoseconds. It is alike on all machines, so it may steer a search.

    Without `tables`, the matrices are left out, and `cost_of` must not be called.
    """
    exact, nothing = instance.is_integer, np.zeros(0, instance.dtype)
    flow = instance.flow if tables else nothing
    has_linear = tables and instance.linear_form is not None
    return Block(
        n=instance.n,
        flow=flow,
        distance=instance.distance if tables else nothing,
        linear=instance.linear if has_linear else flow,
        has_linear=has_linear,
        iterations=0,
        last_iteration=NEVER,
        work=0,
        pause_at=NEVER,
        target=-(2**63) if exact else -np.inf,
        best=np.arange(instance.n, dtype=np.int64),
        best_cost=2**63 - 1 if exact else np.inf,
        best_iteration=0,
        random=seed,
    )


@helper
def next_iteration(progress: Block) -> bool:
    """Count one more iteration, unless it is time to stop or to let Python look at the clock."""
    if (
        progress.iterations >= progress.last_iteration
        or progress.work >= progress.pause_at
        or progress.best_cost <= progress.target
    ):
        return False
    progress.iterations += 1
    progress.work += 4
    return True


@helper
def copy(target: Pointer, source: Pointer, n: int) -> None:
    for i in range(n):
        target[i] = source[i]


@helper
def offer(progress: Block, permutation: Pointer, cost: Cost) -> None:
    """Keep the permutation if it is the best so far."""
    if cost < progress.best_cost:
        progress.best_cost = cost
        progress.best_iteration = progress.iterations
        copy(progress.best, permutation, progress.n)


@helper
def cost_of(progress: Block, p: Pointer) -> Cost:
    """The cost from scratch, in O(n^2)."""
    n, flow, distance = progress.n, progress.flow, progress.distance
    total = 0 * flow[0]
    for i in range(n):
        flows, distances = i * n, p[i] * n
        for j in range(n):
            total += flow[flows + j] * distance[distances + p[j]]
        if progress.has_linear:
            total += progress.linear[flows + p[i]]
    progress.work += n * n // 2
    return total
