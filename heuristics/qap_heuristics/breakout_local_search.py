"""Breakout local search."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.history import best_admissible, least_recent, new_history, recorded_swap
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.kernels.random import below, uniform
from qap_heuristics.kernels.swaps import delta, improves, new_swaps, swap
from qap_heuristics.kernels.tally import count, new_tally, scan_size
from qap_heuristics.searching.parameters import require_between, require_whole
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext

_SHORTEST_JUMP = 5
_STRONG_JUMP, _STRONG_SPREAD = 0.4, 0.2
_TENURE_SPREAD = 0.2


@dataclass(frozen=True)
class BreakoutLocalSearch(CompiledHeuristic):
    """Steepest descents, and between them jumps whose length and kind follow the search.

    Benlic and Hao 2013, with the defaults of their program. An iteration is one scan of all swaps
    and one move, of a descent or of a jump.

    jump_factor: a jump has `jump_factor * n` moves, and at least 5. It has one more each time that
        the search falls back to the same cost.
    patience: after this many local optima without a new best, a jump has 0.4n to 0.6n moves.
    directed_probability: the least chance that a jump is directed, which means made of the best
        swaps that are not tabu. The chance falls to this from 1 while no new best is found.
    recency_probability: in other jumps, the chance that a move is the swap that was made longest
        ago, and not a random one.
    tenure_factor: a swap is tabu for `tenure_factor * n` moves, and up to 0.2n more at random.
    """

    jump_factor: float = 0.15
    patience: int = 2500
    directed_probability: float = 0.75
    recency_probability: float = 0.3
    tenure_factor: float = 0.7

    version: ClassVar[int] = 1
    counts_evaluations: ClassVar[bool] = True
    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "jump_factor": {"low": 0.02, "high": 0.5, "log": True},
        "patience": {"low": 50, "high": 20_000, "log": True},
        "directed_probability": {"low": 0.0, "high": 1.0},
        "recency_probability": {"low": 0.0, "high": 1.0},
        "tenure_factor": {"low": 0.1, "high": 3.0, "log": True},
    }

    def __post_init__(self) -> None:
        require_between("jump_factor", self.jump_factor, 0, 1e6)
        require_whole("patience", self.patience, 1)
        require_between("directed_probability", self.directed_probability, 0, 1)
        require_between("recency_probability", self.recency_probability, 0, 1)
        require_between("tenure_factor", self.tenure_factor, 0, 1e6)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        n, progress = context.instance.n, context.progress
        swaps = new_swaps(context.instance, progress, context.first())
        shortest = max(math.ceil(self.jump_factor * n), _SHORTEST_JUMP)
        state = Block(
            progress=progress,
            swaps=swaps,
            tally=new_tally(0, scan_size(swaps)),
            history=new_history(swaps),
            shortest=shortest,
            patience=self.patience,
            directed_probability=float(self.directed_probability),
            recency_probability=float(self.recency_probability),
            tenure=int(self.tenure_factor * n),
            optimum=swaps.cost,
            stalled=0,
            descended=False,
            jump=shortest,
            moves_left=0,
            directed=False,
        )
        return state, _advance


@helper
def _plan_jump(state: Block) -> None:
    """At a local optimum. `optimum` is the cost of the last, and `stalled` counts those in vain."""
    progress, swaps = state.progress, state.swaps
    if state.stalled > state.patience:
        state.stalled = 0
        state.jump = math.ceil(swaps.n * (_STRONG_JUMP + _STRONG_SPREAD * uniform(progress)))
    elif abs(swaps.cost - state.optimum) <= swaps.noise:
        state.jump += 1
    elif state.descended:
        state.stalled += 1
        state.jump = state.shortest
    chance = max(math.exp(-state.stalled / state.patience), state.directed_probability)
    state.directed = uniform(progress) < chance
    state.optimum, state.moves_left, state.descended = swaps.cost, state.jump, False


@helper
def _random_swap(state: Block, is_scanned: bool) -> tuple[int, int]:
    """One that does not lead back to the local optimum's cost, if n draws find one."""
    progress, swaps, low, high = state.progress, state.swaps, 0, 0
    for draw in range(swaps.n):
        i, j = below(progress, swaps.n), below(progress, swaps.n - 1)
        low, high = (i, j + 1) if i <= j else (j, i)
        progress.work += 8
        count(state.tally, progress, not is_scanned and draw < state.tally.most)
        if abs(swaps.cost + delta(swaps, low, high) - state.optimum) > swaps.noise:
            break
    return low, high


@helper
def _jump_move(state: Block, is_scanned: bool) -> tuple[int, int]:
    """is_scanned: this iteration has looked at every swap, so none counts as a new evaluation."""
    progress, swaps = state.progress, state.swaps
    if state.directed:
        tenure = state.tenure + below(progress, int(_TENURE_SPREAD * swaps.n))
        return best_admissible(swaps, state.history, tenure, state.optimum)
    if uniform(progress) < state.recency_probability:
        count(state.tally, progress, not is_scanned)
        return least_recent(swaps, state.history)
    return _random_swap(state, is_scanned)


@compiled
def _advance(state: Block) -> None:
    progress, swaps = state.progress, state.swaps
    while next_iteration(progress):
        is_scanned = state.moves_left == 0 or state.directed
        if is_scanned:
            count(state.tally, progress, state.tally.most)
        if swaps.n == 1:
            continue
        if state.moves_left == 0 and improves(swaps):
            i, j, state.descended = swaps.best_i, swaps.best_j, True
        else:
            if state.moves_left == 0:
                _plan_jump(state)
            state.moves_left -= 1
            i, j = _jump_move(state, is_scanned)
        record = progress.best_cost
        if i >= 0:
            recorded_swap(swaps, state.history, i, j)
        else:
            swap(swaps, 0, 0)
        if swaps.cost < record - swaps.noise:
            state.stalled = 0
