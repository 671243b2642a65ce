"""The search between two sparse graphs: relax, anneal, and melt again what is broken."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from qap_heuristics.instance import Cost, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.progress import next_iteration, offer
from qap_heuristics.kernels.random import draw_seed
from qap_heuristics.kernels.relaxed.rematching import anneal, new_graphs, new_walk
from qap_heuristics.relaxation.affinity import Affinity, affinity_of
from qap_heuristics.relaxation.repair import Edges
from qap_heuristics.relaxation.softassign import Schedule, Softassign, first_schedule
from qap_heuristics.searching.search import SearchContext

_PATIENCE = 6  # cycles without a gain, before a new attempt
_MELTED, _HELD = 0.5, 0.9
_SWEEPS, _MOST_DOUBLINGS = 20, 6
_HOT, _COLD = 0.3, 0.1  # in edges of mean weight
_PROPOSALS = 16  # for each node, in one iteration


@lru_cache(maxsize=2)
def graphs_of(affinity: Affinity) -> tuple[Block, Edges]:
    graphs = new_graphs(affinity.terms, affinity.linear)
    return graphs, Edges(affinity, graphs.table)


class GraphSearch:
    """A *cycle* relaxes, rounds and anneals.

    Most begin from the match so far, melted around its lost edges. When a few have gained nothing,
    a new *attempt* begins from the barycentre.
    """

    def __init__(self, context: SearchContext, steps: int) -> None:
        self._instance, self._steps = context.instance, steps
        self._affinity = affinity = affinity_of(context.instance)
        graphs, self._edges = graphs_of(affinity)
        self._softassign = Softassign(affinity, context.progress)
        self._seed = draw_seed(context.rng)
        self.state = Block(
            progress=context.progress,
            relaxed=self._softassign.state,
            walk=new_walk(graphs, draw_seed(context.rng)),
            match=affinity.turned(context.first()),
            cost=0 if context.instance.is_integer else 0.0,
            sweeps=0,
            sweeps_left=0,
            cycles=0,
            attempts=0,
            failures=0,
            fresh=True,
        )
        self.state.cost = self._offer(self.state.match)

    def advance(self, state: Block) -> None:
        while next_iteration(state.progress):
            if state.sweeps_left:
                self._sweep(state)
                continue
            if not state.relaxed.left:
                self._begin_cycle(state)
            if (rounded := self._softassign.step()) is not None:
                state.walk.permutation[:] = rounded
                state.sweeps_left = state.sweeps

    def _begin_cycle(self, state: Block) -> None:
        """No one schedule suits all graphs, so cycles differ."""
        rng = np.random.default_rng([self._seed, state.cycles])
        state.fresh = not state.cycles or state.failures >= _PATIENCE
        if state.fresh:
            first = first_schedule(self._affinity, self._steps)
            schedules = first, replace(first, prior=0.2), Schedule(self._steps, 1.0, 8.0, prior=0.5)
            self._softassign.begin(schedules[state.attempts % len(schedules)], rng)
            # Between graphs that are not alike, long annealing is what gains.
            state.sweeps = _SWEEPS << min(state.attempts, _MOST_DOUBLINGS)
            state.attempts += 1
        else:
            doubtful = self._edges.doubtful(state.match, 1 + state.failures % 3, _MELTED, rng)
            held = np.where(doubtful, 0, _HELD).astype(np.float32)
            saturation, prior = float(rng.choice([0.33, 1])), float(state.cycles % 2 == 0)
            schedule = Schedule(min(self._steps, 20), 0.5, 2.0, saturation, prior)
            self._softassign.begin(schedule, rng, state.match, held)
        state.cycles += 1

    def _sweep(self, state: Block) -> None:
        state.sweeps_left -= 1
        left = state.sweeps_left / state.sweeps
        temperature = _COLD + (_HOT - _COLD) * left if left else 0.0
        state.progress.work += anneal(state.walk, _PROPOSALS * self._affinity.n, temperature)
        if not state.sweeps_left:
            found = state.walk.permutation
            anew = state.fresh and state.attempts > 1
            state.match[:] = found if anew else self._edges.best_of(state.match, found)
            cost = self._offer(state.match)
            state.failures = 0 if state.fresh or cost < state.cost else state.failures + 1
            state.cost = cost

    def _offer(self, match: Permutation) -> Cost:
        permutation, progress = self._affinity.turned(match), self.state.progress
        cost = self._instance.cost(permutation)
        offer(progress, permutation, cost)
        progress.work += 3 * len(match) ** 2 + 100 * self._edges.count + 1_000_000
        return cost
