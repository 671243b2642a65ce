"""The search for a constrained problem: coolings, in turn from hot and from the best so far."""

import math
import time
from dataclasses import replace

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.constrained.annealing import PROPOSAL_WORK, SWEEP, cool, new_annealing
from qap_heuristics.constrained.contraction import contracted
from qap_heuristics.constrained.layout import new_layout
from qap_heuristics.constrained.problem import ConstrainedProblem, Locations
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.progress import NEVER
from qap_heuristics.kernels.random import draw_seed
from qap_heuristics.searching.stopping import Interrupted, halt
from qap_heuristics.solution import Solution

_SLICE = 1_000_000
_HOTTEST_SHARE, _LAST_UPHILL_MOVES = 0.2, 0.6
# A cooling proposes each move this many times, unless the budget has room for too few of them.
_PROPOSALS_OF_EACH, _FEWEST_COOLINGS = 1000, 3
_GAIN, _MOST_GAIN = 50.0, 0.2


def search(
    problem: ConstrainedProblem,
    budget: Budget,
    rng: np.random.Generator,
    initial: Locations | None = None,
) -> Solution:
    """The layout that breaks the fewest constraints, and of those the cheapest that was found.

    Its `permutation` holds the locations: ask `problem.broken` whether it keeps everything. It is
    never worse than `initial`, which may break constraints, and to which moves are often taken
    back if there are counts. An iteration is a sweep of 256 proposals.
    """
    prepare()
    began, halted = time.thread_time(), halt.get()
    inner, groups = _searchable(problem)
    state = _begin(inner, groups, initial, rng)
    state.last_sweep = budget.replay or min(budget.iterations or NEVER, NEVER)
    deadline = math.inf if budget.replay else began + (budget.seconds or math.inf)
    planned = planned_work(budget, SWEEP * PROPOSAL_WORK)

    def rank(locations: Locations) -> tuple[int, float]:
        return sum(map(len, problem.broken(locations))), problem.cost(locations)

    def result() -> Solution:
        given = [] if initial is None else [np.array(initial, np.int64)]
        locations = min([*given, best[groups], state.best[groups]], key=rank)
        return Solution(
            locations, problem.cost(locations), state.sweeps, time.thread_time() - began
        )

    best, best_rank, coolings = state.best.copy(), rank(state.best[groups]), 0
    try:
        while True:
            _reheat(state, coolings, best, planned, rng)
            while state.work < state.began + state.length:
                state.pause_at = min(state.work + _SLICE, math.ceil(state.began + state.length))
                cool(state)
                is_spent = state.sweeps >= state.last_sweep or time.thread_time() >= deadline
                if is_spent or (halted is not None and halted.is_set()):
                    return result()
            if (found := rank(state.best[groups])) <= best_rank:
                best, best_rank = state.best.copy(), found
            coolings += 1
    except KeyboardInterrupt:
        raise Interrupted(result()) from None


def prepare() -> None:
    """Compile the search, or load it."""
    one = np.ones((1, 1))
    problem = ConstrainedProblem((), one, one > 0, one[0], one[0])
    cool(new_annealing(new_layout(problem, np.zeros(1, np.int64)), 0, 1.0, 0.5))


def _searchable(problem: ConstrainedProblem) -> tuple[ConstrainedProblem, Locations]:
    """The search never puts a facility where it may not be, so each needs some location."""
    inner, groups = contracted(problem)
    if inner.allowed.any(axis=1).all():
        return inner, groups
    allowed = problem.allowed | ~problem.allowed.any(axis=1, keepdims=True)
    rules = tuple(rule for rule in problem.pair_rules if rule.a != rule.b)
    return replace(problem, allowed=allowed, pair_rules=rules), np.arange(problem.shape[0])


def _begin(
    problem: ConstrainedProblem,
    groups: Locations,
    initial: Locations | None,
    rng: np.random.Generator,
) -> Block:
    m, k = problem.shape
    wanted = np.full(m, -1)
    if initial is not None:
        wanted[groups] = initial
    keeps = (wanted >= 0) & problem.allowed[np.arange(m), wanted]
    room = problem.capacities - np.bincount(wanted[keeps], problem.sizes[keeps], k)
    for i in np.argsort(-problem.sizes, kind="stable"):
        if not keeps[i]:
            choices = rng.permutation(np.flatnonzero(problem.allowed[i]))
            wanted[i] = choices[room[choices].argmax()]
            room[wanted[i]] -= problem.sizes[i]
    # Where every location is full, a move overloads one, and swaps do nearly all the work.
    is_full = problem.capacities.sum() < problem.sizes.sum() + problem.sizes.min()
    move_share = 0.05 if is_full and np.ptp(problem.sizes) == 0 else 0.5
    return new_annealing(new_layout(problem, wanted), draw_seed(rng), _scale(problem), move_share)


def _scale(problem: ConstrainedProblem) -> float:
    """About the most that one move can change the cost by."""
    flows, distances = problem.pair_terms
    spans = np.abs(flows).sum(axis=2).max(axis=1) * np.ptp(distances, axis=(1, 2))
    return float(spans.sum() + np.ptp(problem.own_costs, axis=1).max()) or 1.0


def _reheat(
    state: Block, number: int, best: Locations, planned: float, rng: np.random.Generator
) -> None:
    """The first cooling is short and cold: it repairs and polishes the initial layout."""
    layout = state.layout
    moves = layout.m * (layout.k + layout.m / 2)
    length = min(_PROPOSALS_OF_EACH * moves * PROPOSAL_WORK, planned / _FEWEST_COOLINGS)
    state.last_share = min(_LAST_UPHILL_MOVES / moves, _HOTTEST_SHARE / 10)
    heat = 1.0 if number % 2 else rng.uniform(0.3, 0.8) if number else 0.2
    state.first_share = state.last_share * (_HOTTEST_SHARE / state.last_share) ** heat
    state.began, state.length = state.work, max(length if number else length / 4, 1.0)
    state.gain = min(_GAIN * SWEEP * PROPOSAL_WORK / state.length, _MOST_GAIN)
    layout.locations[:], state.is_fresh = best, True
    if not number:
        state.temperature = state.scale * state.last_share
