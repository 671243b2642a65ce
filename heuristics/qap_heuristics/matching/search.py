"""The search: grow a match, anneal it, and then give up its doubtful pairs and grow it again."""

import numpy as np

from qap_heuristics.instance import Matrix, Permutation
from qap_heuristics.kernels.block import Block, constant
from qap_heuristics.kernels.matching.annealing import CHANCES, anneal, take_stock
from qap_heuristics.kernels.matching.growth import grow
from qap_heuristics.kernels.progress import next_iteration, offer
from qap_heuristics.kernels.random import draw_seed
from qap_heuristics.matching import percolation
from qap_heuristics.matching.graphs import GraphPair
from qap_heuristics.matching.percolation import P
from qap_heuristics.matching.repair import best_of, trusted
from qap_heuristics.searching.search import SearchContext

_DESCRIBING_STEPS = 4
_MOST_WORK = 20_000_000  # of growth, in one iteration
_PROPOSALS = 4  # for each node, in one iteration
_SWEEPS, _MOST_DOUBLINGS = 4, 9
_HOT, _COLD = 0.3, 0.1  # in edges of usual weight
_PATIENCE, _PROGRESS = 4, 1e-3
# Rounded, since the last digits of a logarithm differ between processors.
_LOGARITHMS = constant(np.log((np.arange(CHANCES) + 0.5) / CHANCES).round(3))


def iteration_work(pair: GraphPair) -> int:
    return _PROPOSALS * (60 * pair.n + 10 * pair.edges[0].nnz)


def new_walk(pair: GraphPair, seed: int) -> Block:
    """For `anneal`, once `match` is set and `take_stock` has run."""
    return Block(
        pair=pair.block,
        match=np.arange(pair.n),
        holder=np.arange(pair.n),
        own=np.zeros(pair.n),
        gains=np.zeros(pair.lists[0].links.nnz),
        active=np.arange(pair.n),
        active_count=pair.n,
        turn=0,
        logarithms=_LOGARITHMS,
        work=0,
        random=seed,
    )


class GrowthSearch:
    """A *cycle* grows and anneals. When a few have gained little, annealing gets twice as long."""

    def __init__(self, context: SearchContext, pair: GraphPair) -> None:
        self._pair, self._seed = pair, draw_seed(context.rng)
        self._ends = pair.lists[0].tails, pair.lists[0].links.indices
        self._size = pair.n + sum(lists.links.nnz for lists in pair.lists)
        by_degree = np.empty(pair.n, np.int64)
        by_degree[pair.block.first.ranked] = pair.block.second.ranked
        self.state = Block(
            progress=context.progress,
            growth=percolation.new_growth(pair, draw_seed(context.rng)),
            walk=new_walk(pair, draw_seed(context.rng)),
            match=by_degree if context.start is None else context.start.copy(),
            value=0.0,
            described=0,
            is_growing=False,
            sweeps=0,
            sweeps_left=0,
            cycles=0,
            doublings=0,
            failures=0,
        )
        offer(context.progress, self.state.match, pair.cost(self.state.match))
        context.progress.work += 60 * self._size

    def advance(self, state: Block) -> None:
        while next_iteration(state.progress):
            if state.described < _DESCRIBING_STEPS:
                percolation.describe(self._pair, state.growth, state.described, np.random.default_rng(self._seed))
                state.described += 1
                state.progress.work += 20 * self._size + 300 * self._pair.n + 300_000
            elif state.sweeps_left:
                self._sweep(state)
            else:
                self._grow(state)

    def _grow(self, state: Block) -> None:
        growth, walk = state.growth, state.walk
        if not state.is_growing:
            self._begin_cycle(state)
        state.is_growing = not grow(growth, min(iteration_work(self._pair), _MOST_WORK))
        state.progress.work += growth.work
        if not state.is_growing:
            if state.cycles == 1:
                offer(state.progress, growth.match, self._pair.cost(growth.match))
            self._gains(growth.match)
            if P("V", 0): print("  grown", walk.gains.sum() / 2, state.progress.work / 4.2e8)
            state.sweeps = state.sweeps_left = _SWEEPS << state.doublings

    def _begin_cycle(self, state: Block) -> None:
        pair, rng = self._pair, np.random.default_rng([self._seed, state.cycles])
        pins = pair.instance.pins
        kept = np.full(pair.n, -1) if pins is None else pins.copy()
        trust, eager, noise = 1.0, int(P("E", 100)), 0.0
        if state.cycles:
            trust, eager, noise = rng.choice([0.3, 1, 1, 2]), rng.choice([1, 10, 100, pair.n]), rng.choice([0.1, 1.0])
            if state.failures >= _PATIENCE:
                state.failures, state.doublings = 0, min(state.doublings + 1, _MOST_DOUBLINGS)
            else:
                degrees = pair.lists[0].degrees + pair.lists[1].degrees[state.match]
                stays = trusted(self._ends, self._gains(state.match) > 0, degrees, rng)
                kept[stays] = state.match[stays]
                eager = 0
        percolation.begin(pair, state.growth, kept, trust, eager, noise)
        if P("V", 0): print("cycle", (kept >= 0).sum(), trust, eager, noise, state.growth.seed_count)
        active = np.flatnonzero(pair.lists[0].degrees + pair.block.has_fixed)
        state.walk.active[: len(active)], state.walk.active_count = active, max(len(active), 1)
        state.cycles += 1
        state.progress.work += 25 * self._size + 200_000

    def _gains(self, match: Permutation) -> Matrix:
        """Of each entry of the first graph's lists. It moves the walk to `match`."""
        walk = self.state.walk
        walk.match[:] = match
        take_stock(walk)
        self.state.progress.work += 4 * self._size
        gains: Matrix = walk.gains / 2
        return gains

    def _sweep(self, state: Block) -> None:
        state.sweeps_left -= 1
        left = state.sweeps_left / state.sweeps
        temperature = _COLD + (_HOT - _COLD) * left if left else 0.0
        anneal(state.walk, _PROPOSALS * state.walk.active_count, temperature)
        state.progress.work += state.walk.work
        if not state.sweeps_left:
            self._end_cycle(state)

    def _end_cycle(self, state: Block) -> None:
        pair, old, new = self._pair, state.match, state.walk.match.copy()
        gains = self._gains(old), self._gains(new)
        everyone, loops = np.arange(pair.n), (pair.block.first.loops, pair.block.second.loops)
        fixed = (pair.linear[everyone, old] - pair.linear[everyone, new]) / pair.unit
        fixed += loops[0] * (loops[1][new] - loops[1][old])
        state.match[:] = best_of(old, new, self._ends, gains, fixed)
        cost = pair.cost(state.match)
        offer(state.progress, state.match, cost)
        value = (pair.offset - cost) / pair.unit
        if P("V", 0): print("  annealed", gains[1].sum(), value, state.progress.work / 4.2e8)
        state.failures = 0 if value - state.value > _PROGRESS * abs(value) else state.failures + 1
        state.value = value
        state.progress.work += 30 * self._size + 300_000
