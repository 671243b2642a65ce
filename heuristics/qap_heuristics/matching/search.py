"""The search between two sparse graphs: build a match, anneal it, and repair what is broken.

A *cycle* goes one of three ways. Growth is cheap, and needs clear evidence near by. The relaxation
weighs faint evidence from everywhere, but costs n^2 a step, so it takes part only where the budget
affords it. Both mostly keep the sound part of the match so far, and end with short annealing. Long
annealing by itself is what gains between graphs that are not alike.
"""

import math
from dataclasses import replace

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import MAX_SIZE, Cost, Matrix, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.matching.annealing import anneal, new_walk, take_stock
from qap_heuristics.kernels.matching.growth import grow
from qap_heuristics.kernels.progress import next_iteration, offer
from qap_heuristics.kernels.random import draw_seed
from qap_heuristics.matching import percolation, relaxed
from qap_heuristics.matching.graphs import GraphPair
from qap_heuristics.matching.node_types import within_types
from qap_heuristics.matching.repair import best_of, doubtful, trusted
from qap_heuristics.relaxation.softassign import Schedule, Softassign, first_schedule
from qap_heuristics.searching.search import SearchContext

_GROWING, _RELAXING, _ANNEALING = range(3)
_SHARES = 2, 6, 3  # of the work; twice that for a way whose last cycle gained
_FEWEST_STEPS, _STEPS_SHARE = 10, 0.7
_MOST_WORK = 30_000_000  # of an iteration of growth or annealing, at any size
_PROPOSALS = 16  # for each node, in a sweep
_SWEEPS = 1, 20
_LONG_SHARE = 0.25  # of the budget, for a cycle that only anneals
_HOT, _COLD = (0.3, 0.3, 0.5), 0.1  # in edges of usual weight
_PATIENCE = 4, 6, 0  # cycles without a gain, before a new attempt
_PROGRESS = 1e-3
_HELD = 0.9


def relaxation_steps(pair: GraphPair, budget: Budget, wanted: int) -> int:
    """How many the first relaxation gets: 0 if the budget affords too few to be of use."""
    if pair.n > MAX_SIZE or not pair.edges[0].nnz:
        return 0
    work = relaxed.step_work(pair)
    steps = int(_STEPS_SHARE * planned_work(budget, work) / work)
    return min(steps, wanted) if steps >= _FEWEST_STEPS else 0


class MatchingSearch:
    """`state` is all that a checkpoint needs. Its triples are for the three ways."""

    def __init__(self, context: SearchContext, pair: GraphPair, steps: int) -> None:
        self._pair, self._seed, self._steps = pair, draw_seed(context.rng), steps
        self._ends = pair.lists[0].tails, pair.lists[0].links.indices
        self._affinity = relaxed.affinity_for(pair) if steps else None
        self._softassign = self._affinity and Softassign(self._affinity, context.progress)
        self._planned = planned_work(context.budget, min(40 * pair.size, _MOST_WORK))
        by_degree = np.empty(pair.n, np.int64)
        by_degree[pair.block.first.ranked] = pair.block.second.ranked
        self.state = Block(
            progress=context.progress,
            growth=percolation.new_growth(pair, draw_seed(context.rng)),
            relaxed=self._softassign.state if self._softassign else Block(left=0),
            walk=new_walk(pair.block, draw_seed(context.rng)),
            match=by_degree if context.start is None else pair.turned(context.start),
            cost=pair.offset,
            way=_GROWING,
            began=0,
            is_fresh=True,
            is_growing=False,
            described=0,
            proposals=0,
            proposals_left=0,
            pace=0.0,
            cycles=0,
            spent=np.zeros(3),
            has_won=np.zeros(3),
            attempts=np.zeros(3, np.int64),
            failures=np.array(_PATIENCE),
        )
        self.state.cost = self._offer(self.state.match)
        # Growth looks two steps around each node, which in a dense graph outweighs a relaxation.
        self.state.spent[_GROWING] = percolation.growth_work(pair) > steps * relaxed.step_work(pair)

    def advance(self, state: Block) -> None:
        while next_iteration(state.progress):
            if not (state.proposals_left or state.is_growing or state.relaxed.left):
                self._begin_cycle(state)
            if state.proposals_left:
                self._anneal(state)
            elif state.is_growing:
                self._grow(state)
            elif self._softassign and (rounded := self._softassign.step()) is not None:
                self._begin_annealing(state, within_types(self._pair.types, rounded))

    def _begin_cycle(self, state: Block) -> None:
        """It goes the way that is furthest behind its share of the work."""
        length = _LONG_SHARE * max(self._planned, state.progress.work)
        ahead = np.array([0, 0 if self._softassign else np.inf, length / 2])
        way = state.way = int(np.argmin((state.spent + ahead) / (1 + state.has_won) / _SHARES))
        rng = np.random.default_rng([self._seed, state.cycles])
        state.began, state.is_fresh = state.progress.work, state.failures[way] >= _PATIENCE[way]
        if way == _ANNEALING:
            # It should end within the budget, since only its end is of use.
            left = self._planned - state.progress.work
            length = min(length, 0.8 * left) if left > length / 4 else length
            self._begin_annealing(state, self._pair.turned(state.progress.best), length)
        else:
            (self._begin_relaxing if way else self._begin_growing)(state, rng)
        state.attempts[way] += state.is_fresh
        state.cycles += 1

    def _begin_growing(self, state: Block, rng: np.random.Generator) -> None:
        pair, pins = self._pair, self._pair.instance.pins
        kept = np.full(pair.n, -1) if pins is None else pins.copy()
        if not state.is_fresh:
            degrees = pair.lists[0].degrees + pair.lists[1].degrees[state.match]
            stays = trusted(self._ends, self._gains(state.match) > 0, degrees, rng)
            kept[stays] = state.match[stays]
        percolation.begin(
            pair, state.growth, kept, state.is_fresh, rng if state.described else None
        )
        state.is_growing = True
        state.progress.work += 50 * pair.size + 300_000

    def _begin_relaxing(self, state: Block, rng: np.random.Generator) -> None:
        """No one schedule suits all graphs, so cycles differ."""
        assert self._softassign and self._affinity
        if state.is_fresh:
            first = first_schedule(self._affinity, self._steps)
            schedules = first, replace(first, prior=0.2), Schedule(self._steps, 1.0, 8.0, prior=0.5)
            self._softassign.begin(schedules[state.attempts[_RELAXING] % len(schedules)], rng)
            return
        reach, is_lost = 1 + state.failures[_RELAXING] % 3, self._gains(state.match) == 0
        melted = doubtful(self._pair, state.match, is_lost, reach, rng)
        saturation, prior = float(rng.choice([0.33, 1])), float(rng.integers(2))
        schedule = Schedule(min(self._steps, 20), 0.5, 2.0, saturation, prior)
        held = np.where(melted, 0, _HELD).astype(np.float32)
        self._softassign.begin(schedule, rng, state.match, held)

    def _grow(self, state: Block) -> None:
        pair, growth = self._pair, state.growth
        if state.described < percolation.DESCRIBING_STEPS:
            percolation.describe(pair, growth, state.described, np.random.default_rng(self._seed))
            state.described += 1
            state.progress.work += 25 * pair.size + 400 * pair.n + 300_000
            return
        state.is_growing = not grow(growth, _MOST_WORK)
        state.progress.work += growth.work
        if not state.is_growing:
            self._begin_annealing(state, growth.match)

    def _begin_annealing(self, state: Block, match: Permutation, work: float = 0) -> None:
        """For that much work, at the pace of the last proposals, or else for a few sweeps."""
        if state.cycles == 1:
            self._offer(match)
        self._gains(match)
        sweep = _PROPOSALS * state.walk.active_count
        sweeps = math.ceil(work / state.pace / sweep) if work else _SWEEPS[state.way]
        state.proposals = state.proposals_left = sweeps * sweep

    def _anneal(self, state: Block) -> None:
        walk, left = state.walk, state.proposals_left
        count = min(left, state.proposals // 4, _PROPOSALS * walk.active_count, _MOST_WORK // 300)
        left = state.proposals_left = left - count
        # The last proposals, two for each node, only descend.
        is_cold = left < min(2 * walk.active_count, state.proposals // 4)
        temperature = _COLD + (_HOT[state.way] - _COLD) * left / state.proposals
        anneal(walk, count, 0.0 if is_cold else temperature)
        state.pace = walk.work / count
        state.progress.work += walk.work
        if not left:
            self._end_cycle(state, walk.match.copy())

    def _end_cycle(self, state: Block, found: Permutation) -> None:
        pair, way = self._pair, state.way
        # The relaxation keeps its own match: that may be on the right track, yet worth less.
        is_aside = way == _ANNEALING and self._softassign is not None
        old = pair.turned(state.progress.best) if is_aside else state.match
        if not (way == _RELAXING and state.is_fresh and state.attempts[way] > 1):
            gains = self._gains(old), self._gains(found)
            found = best_of(
                old, found, self._ends, gains, pair.fixed_gains(found) - pair.fixed_gains(old)
            )
        best = state.progress.best_cost
        cost = self._offer(found)
        much = _PROGRESS * abs(cost - pair.offset)
        has_gained = state.cost - cost > (0 if way == _RELAXING else much)
        state.failures[way] = 0 if has_gained or state.is_fresh else state.failures[way] + 1
        state.has_won[way] = best - cost > much
        state.spent[way] += state.progress.work - state.began
        if not is_aside:
            state.match[:], state.cost = found, cost

    def _gains(self, match: Permutation) -> Matrix:
        """Of each entry of the first graph's lists. It moves the walk to `match`."""
        walk = self.state.walk
        walk.match[:] = match
        take_stock(walk)
        self.state.progress.work += 6 * self._pair.size
        gains: Matrix = walk.gains / 2
        return gains

    def _offer(self, match: Permutation) -> Cost:
        cost = self._pair.cost(match)
        offer(self.state.progress, self._pair.turned(match), cost)
        self.state.progress.work += 40 * self._pair.size + 500_000
        return cost
