"""Iterated local search."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled
from qap_heuristics.kernels.progress import copy, next_iteration
from qap_heuristics.kernels.random import perturb
from qap_heuristics.kernels.swaps import improves, move_to, new_swaps, swap
from qap_heuristics.kernels.tally import count, new_tally, scan_size
from qap_heuristics.searching.parameters import require_whole
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext


@dataclass(frozen=True)
class IteratedLocalSearch(CompiledHeuristic):
    """Perturb the best local optimum, descend again, and keep the better of the two.

    Stützle 2006. An iteration is one scan of all swaps, then the best move or, if none improves, a
    perturbation.

    min_perturbation: how many facilities the first perturbation moves. Each failure adds one. An
        improvement, or a failure at the maximum, goes back to this.
    max_perturbation: the most that one moves; by default all n.
    """

    min_perturbation: int = 4
    max_perturbation: int | None = None

    version: ClassVar[int] = 1
    counts_evaluations: ClassVar[bool] = True
    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "min_perturbation": {"low": 2, "high": 12},
        "max_perturbation": {"low": 12, "high": 256, "log": True},
    }

    def __post_init__(self) -> None:
        require_whole("min_perturbation", self.min_perturbation, 2)
        if self.max_perturbation is not None:
            require_whole("max_perturbation", self.max_perturbation, self.min_perturbation)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        n, progress = context.instance.n, context.progress
        swaps = new_swaps(context.instance, progress, context.first())
        state = Block(
            progress=progress,
            swaps=swaps,
            tally=new_tally(scan_size(swaps), scan_size(swaps) + 1),
            least=self.min_perturbation,
            most=min(self.max_perturbation or n, n),
            strength=self.min_perturbation - 1,
            accepted=swaps.permutation.copy(),
            accepted_cost=swaps.cost,
            perturbed=np.zeros(n, np.int64),
            order=np.arange(n, dtype=np.int64),
        )
        return state, _advance


@compiled
def _advance(state: Block) -> None:
    progress, swaps = state.progress, state.swaps
    while next_iteration(progress):
        if improves(swaps):
            swap(swaps, swaps.best_i, swaps.best_j)
            continue
        if swaps.cost < state.accepted_cost - swaps.noise:
            copy(state.accepted, swaps.permutation, swaps.n)
            state.accepted_cost = swaps.cost
            state.strength = state.least
        else:
            state.strength = state.strength + 1 if state.strength < state.most else state.least
        copy(state.perturbed, state.accepted, swaps.n)
        perturb(progress, state.perturbed, state.order, state.strength)
        count(state.tally, progress, 1)
        move_to(swaps, state.perturbed)
