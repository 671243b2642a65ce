"""The max-min ant system."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from qap_heuristics.instance import Cost
from qap_heuristics.kernels.block import Block, shifted
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.progress import copy, next_iteration
from qap_heuristics.kernels.random import uniform
from qap_heuristics.kernels.swaps import best_or_aspired, improves, move_to, new_swaps, swap
from qap_heuristics.kernels.tabu import new_memory, tabu_swap
from qap_heuristics.kernels.tally import count, new_tally, scan_size
from qap_heuristics.kernels.trails import branching, follow, new_trails, reset, update
from qap_heuristics.searching.parameters import require_between, require_whole
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext

# The rows of `best`: of the present ant, of its generation, since the trails were reset, of all.
_ANT, _GENERATION, _RESTART, _OVERALL = range(4)
_EARLY, _LATE = 5, 20
_STALE_GENERATIONS, _CONVERGED_BRANCHING = 5, 1.1
_SHORTEST_TENURE, _LONGEST_TENURE = 0.1, 1.1


@dataclass(frozen=True)
class AntSystem(CompiledHeuristic):
    """Ants build permutations along bounded pheromone trails, and a local search improves each.

    Stützle and Hoos 2000, with the defaults of the program ACOTSPQAP. An iteration is one scan of
    all swaps, then a move or a new ant.

    ants: how many there are in a generation, after which the trails are updated.
    evaporation: the share of each trail that is lost in an update.
    best_probability: the chance that an ant builds the best permutation once the trails have
        converged to it. It sets their lower limit.
    tabu_factor: each ant is improved by `tabu_factor * n` moves of robust tabu search, or with 0
        by steepest descent. The program's short tabu search is 4.
    """

    ants: int = 5
    evaporation: float = 0.2
    best_probability: float = 0.005
    tabu_factor: int = 0

    version: ClassVar[int] = 1
    counts_evaluations: ClassVar[bool] = True
    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "ants": {"low": 1, "high": 50, "log": True},
        "evaporation": {"low": 0.02, "high": 0.9, "log": True},
        "best_probability": {"low": 1e-6, "high": 0.5, "log": True},
        "tabu_factor": {"low": 0, "high": 10},
    }

    def __post_init__(self) -> None:
        require_whole("ants", self.ants, 1)
        require_between("evaporation", self.evaporation, 1e-6, 1)
        require_between("best_probability", self.best_probability, 1e-100, 0.999)
        require_whole("tabu_factor", self.tabu_factor, 0, 10**6)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        n, progress = context.instance.n, context.progress
        longest = int(_LONGEST_TENURE * n) + 1
        swaps = new_swaps(context.instance, progress, context.first(), most_forbidden=longest)
        # An ant must take the best of about n / 2 locations n times.
        each = self.best_probability ** (1 / n)
        state = Block(
            progress=progress,
            swaps=swaps,
            tally=new_tally(scan_size(swaps), scan_size(swaps) + 1),
            memory=new_memory(swaps),
            trails=new_trails(n),
            ants=self.ants,
            evaporation=float(self.evaporation),
            lowest=min((1 - each) / (each * ((n + 1) // 2)), 1.0),
            tabu_moves=self.tabu_factor * n,
            longest=longest,
            tenure=0,
            moves=0,
            best=np.tile(swaps.permutation, (4, 1)),
            costs=np.full(4, swaps.cost, context.instance.dtype),
            limit_cost=swaps.cost,
            finished=0,
            age=0,
            stale=0,
        )
        return state, _advance


@helper
def _keep_ant(state: Block) -> None:
    copy(state.best, state.swaps.permutation, state.swaps.n)
    state.costs[_ANT] = state.swaps.cost


@helper
def _descend(state: Block) -> bool:
    """Make the next move of the ant's local search, or say that it has ended."""
    swaps = state.swaps
    if not improves(swaps):
        _keep_ant(state)
        return False
    swap(swaps, swaps.best_i, swaps.best_j)
    return True


@helper
def _tabu_search(state: Block) -> bool:
    """Likewise. This is Taillard's first version, whose one tenure is drawn anew now and then."""
    swaps = state.swaps
    if state.moves == state.tabu_moves:
        state.moves = 0
        swaps.moves += state.longest  # every tabu ends
        return False
    if state.moves % (2 * state.longest) == 0:
        share = _SHORTEST_TENURE + (_LONGEST_TENURE - _SHORTEST_TENURE) * uniform(state.progress)
        state.tenure = max(int(share * swaps.n) - 1, 1)
    state.moves += 1
    i, j, _ = best_or_aspired(swaps, state.costs[_ANT])
    if i >= 0:
        tabu_swap(swaps, state.memory, i, j, state.tenure, state.tenure)
    else:
        swap(swaps, 0, 0)
    if swaps.cost < state.costs[_ANT] - swaps.noise:
        _keep_ant(state)
    return True


@helper
def _compare_ant(state: Block, row: int, is_first: bool) -> bool:
    """Keep the ant in that row if it is the first or the best there, and say whether it is."""
    n, costs = state.swaps.n, state.costs
    if is_first or costs[_ANT] < costs[row] - state.swaps.noise:
        copy(shifted(state.best, row * n), state.best, n)
        costs[row] = costs[_ANT]
        return True
    return False


@helper
def _depositor(state: Block) -> int:
    """As the trails age, ever more of the deposits come from the best so far."""
    if state.age >= _LATE:
        return _OVERALL
    period = 2 if state.tabu_moves > 0 or 2 * state.age > _LATE else 3
    return _RESTART if state.age >= _EARLY and state.age % period == 0 else _GENERATION


@helper
def _ratio(lower: Cost, higher: Cost) -> float:
    """Deposits go by 1 / cost, which has no meaning unless costs are positive."""
    return lower / higher if lower > 0 else 1.0


@helper
def _update_trails(state: Block) -> None:
    """An ant deposits 1 / cost. The upper limit, our unit, is 1 / (evaporation * best cost)."""
    n, row, best_cost = state.swaps.n, _depositor(state), state.costs[_OVERALL]
    kept = (1 - state.evaporation) * _ratio(best_cost, state.limit_cost)
    deposit = state.evaporation * _ratio(best_cost, state.costs[row])
    update(state.trails, kept, shifted(state.best, row * n), deposit, state.lowest)
    state.limit_cost, state.age, state.stale = best_cost, state.age + 1, state.stale + 1
    state.progress.work += n * n
    if state.stale > _STALE_GENERATIONS and branching(state.trails) < _CONVERGED_BRANCHING:
        reset(state.trails)
        state.age = 0


@compiled
def _advance(state: Block) -> None:
    progress, swaps = state.progress, state.swaps
    while next_iteration(progress):
        if _tabu_search(state) if state.tabu_moves > 0 else _descend(state):
            continue
        is_first = state.finished % state.ants == 0
        _compare_ant(state, _GENERATION, is_first)
        if _compare_ant(state, _RESTART, is_first and state.age == 0):
            state.stale = 0
        _compare_ant(state, _OVERALL, state.finished == 0)
        state.finished += 1
        if state.finished % state.ants == 0:
            _update_trails(state)
        follow(state.trails, progress, state.best)
        count(state.tally, progress, 1)
        move_to(swaps, state.best)
        state.costs[_ANT] = swaps.cost
