"""A short tabu run from a rounded relaxation."""

import numpy as np

from qap_heuristics.instance import Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.kernels.swaps import best_or_aspired, move_to, new_swaps, swap
from qap_heuristics.kernels.tabu import new_memory, random_tenure, tabu_swap
from qap_heuristics.searching.search import SearchContext


def new_run(context: SearchContext, patience: int) -> Block:
    """If the context has a start, the first run is from that."""
    instance, n = context.instance, context.instance.n
    swaps = new_swaps(
        instance, context.progress, context.first(), most_forbidden=n + 1, groups=context.groups
    )
    return Block(
        swaps=swaps,
        memory=new_memory(swaps),
        record=swaps.cost,
        patience=patience,
        moves_left=0 if context.start is None else patience,
        target=np.zeros(n, np.int64),
    )


def begin_run(run: Block, permutation: Permutation) -> None:
    run.target[:] = permutation
    _begin_run(run)


@compiled
def _begin_run(run: Block) -> None:
    swaps = run.swaps
    swaps.moves += swaps.n + 1  # every tabu of the last run ends
    move_to(swaps, run.target)
    run.record, run.moves_left = swaps.cost, run.patience


@compiled
def polish(run: Block) -> bool:
    """True once the run has gone `patience` moves without a new best of its own."""
    swaps, progress = run.swaps, run.swaps.progress
    while run.moves_left and next_iteration(progress):
        i, j, _ = best_or_aspired(swaps, run.record)
        if i < 0:
            swap(swaps, 0, 0)
        else:
            tenure = 1 + random_tenure(progress, swaps.n)
            tabu_swap(swaps, run.memory, i, j, tenure, 1 + random_tenure(progress, swaps.n))
        run.moves_left -= 1
        if swaps.cost < run.record - swaps.noise:
            run.record, run.moves_left = swaps.cost, run.patience
    return run.moves_left == 0
