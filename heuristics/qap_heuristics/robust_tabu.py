"""Robust tabu search."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.kernels.swaps import best_or_aspired, new_swaps, precedes, swap
from qap_heuristics.kernels.tabu import best_overdue, new_memory, random_tenure, tabu_swap
from qap_heuristics.kernels.tally import new_tally, scan_size
from qap_heuristics.searching.parameters import require_between
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext


@dataclass(frozen=True)
class RobustTabu(CompiledHeuristic):
    """Taillard's robust tabu search, with random tenures and long-term aspiration.

    Taillard 1991, with the cubed tenures of his later code. An iteration is one scan of all swaps
    and one move.

    tenure_factor: a facility may not return to a location for `u**3 * tenure_factor * n` moves,
        with `u` uniform in [0, 1).
    aspiration_factor: a swap is forced if it makes an assignment that has not been tabu for
        `aspiration_factor * n**2` moves.
    """

    tenure_factor: float = 8.0
    aspiration_factor: float = 5.0

    version: ClassVar[int] = 1
    counts_evaluations: ClassVar[bool] = True
    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "tenure_factor": {"low": 0.2, "high": 30.0, "log": True},
        "aspiration_factor": {"low": 1.0, "high": 50.0, "log": True},
    }

    def __post_init__(self) -> None:
        require_between("tenure_factor", self.tenure_factor, 0, 1e6)
        require_between("aspiration_factor", self.aspiration_factor, 0, 1e9)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        n, progress = context.instance.n, context.progress
        longest = int(self.tenure_factor * n)
        start = context.first()
        swaps = new_swaps(context.instance, progress, start, most_forbidden=longest)
        state = Block(
            progress=progress,
            swaps=swaps,
            tally=new_tally(scan_size(swaps)),
            memory=new_memory(swaps),
            longest=longest,
            patience=int(self.aspiration_factor * n * n),
        )
        return state, _advance


@compiled
def _advance(state: Block) -> None:
    progress, swaps, memory = state.progress, state.swaps, state.memory
    while next_iteration(progress):
        i, j, change = best_or_aspired(swaps, progress.best_cost)
        forced_i, forced_j, forced = best_overdue(swaps, memory, swaps.moves + 1 - state.patience)
        if forced_i >= 0:
            new_best = i >= 0 and swaps.cost + change < progress.best_cost - swaps.noise
            if not new_best or precedes(forced, forced_i, forced_j, change, i, j):
                i, j = forced_i, forced_j
        if i >= 0:
            tenure_i = random_tenure(progress, state.longest)
            tabu_swap(swaps, memory, i, j, tenure_i, random_tenure(progress, state.longest))
        else:
            swap(swaps, 0, 0)
