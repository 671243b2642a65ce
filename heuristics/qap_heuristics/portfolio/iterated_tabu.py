"""A search that reads no features, for budgets that would be spent on working those out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.jit import compiled
from qap_heuristics.kernels.layout import layout_of
from qap_heuristics.kernels.progress import copy, next_iteration, offer
from qap_heuristics.kernels.random import below, perturb
from qap_heuristics.kernels.swaps import best_or_aspired, improves, move_to, new_swaps, swap
from qap_heuristics.kernels.tabu import new_memory, random_tenure, tabu_swap
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext

_PATIENCE = 15  # moves without a gain, which end a run
_FEWEST, _MOST = 0.2, 0.85  # of the facilities are perturbed


@dataclass(frozen=True)
class IteratedTabu(CompiledHeuristic):
    """Short tabu runs, each from a perturbation of the best so far."""

    def least_seconds(self, instance: Instance) -> float:
        return instance.n * layout_of(instance, None).move_work / planned_work(Budget(1), 1)

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        """One that beats the best so far takes its place."""
        progress = state.progress
        for p in migrants:
            cost = np.vdot(progress.flow, progress.distance[np.ix_(p, p)])
            cost += progress.linear[np.arange(len(p)), p].sum() if progress.has_linear else 0
            offer(progress, p, cost.item())

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        n, progress = context.instance.n, context.progress
        swaps = new_swaps(context.instance, progress, context.first(), most_forbidden=n + 1)
        state = Block(
            progress=progress,
            swaps=swaps,
            memory=new_memory(swaps),
            least=int(_FEWEST * n) + 2,
            span=int((_MOST - _FEWEST) * n) + 1,
            record=swaps.cost,
            idle=0,
            descends=True,
            target=np.zeros(n, np.int64),
            order=np.arange(n, dtype=np.int64),
        )
        return state, _advance


@compiled
def _advance(state: Block) -> None:
    progress, swaps = state.progress, state.swaps
    while next_iteration(progress):
        if state.idle >= _PATIENCE:
            copy(state.target, progress.best, swaps.n)
            perturb(progress, state.target, state.order, state.least + below(progress, state.span))
            swaps.moves += swaps.n + 1  # every tabu of the last run ends
            move_to(swaps, state.target)
            state.record, state.idle = swaps.cost, 0
            state.descends = True
            continue
        i, j, _ = best_or_aspired(swaps, state.record)
        if state.descends and improves(swaps):
            swap(swaps, i, j)  # a descent needs no memory
        elif i >= 0:
            state.descends = False
            tenure = 1 + random_tenure(progress, swaps.n)
            tabu_swap(swaps, state.memory, i, j, tenure, 1 + random_tenure(progress, swaps.n))
        else:
            swap(swaps, 0, 0)
        state.idle += 1
        if swaps.cost < state.record - swaps.noise:
            state.record, state.idle = swaps.cost, 0
