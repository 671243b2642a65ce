"""The search for any other matrices: relax, round, and make a tabu run."""

import numpy as np

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.kernels.random import draw_seed
from qap_heuristics.relaxation.affinity import affinity_of
from qap_heuristics.relaxation.polishing import begin_run, new_run, polish
from qap_heuristics.relaxation.softassign import Softassign, first_schedule
from qap_heuristics.searching.search import SearchContext


class DenseSearch:
    """The first relaxation begins at the barycentre, and later ones nearer to a random corner."""

    def __init__(self, context: SearchContext, steps: int) -> None:
        n, self._steps = context.instance.n, steps
        self._affinity = affinity_of(context.instance)
        self._softassign = Softassign(self._affinity, context.progress)
        self._seed = draw_seed(context.rng)
        run = new_run(context, patience=2 * n)
        self.state = Block(
            progress=context.progress, relaxed=self._softassign.state, run=run, cycles=0
        )

    def advance(self, state: Block) -> None:
        while polish(state.run) and next_iteration(state.progress):
            if not state.relaxed.left:
                self._begin_cycle(state)
            if (rounded := self._softassign.step()) is not None:
                begin_run(state.run, self._affinity.turned(rounded))

    def _begin_cycle(self, state: Block) -> None:
        rng, n = np.random.default_rng([self._seed, state.cycles]), self._affinity.n
        held = np.full(n, rng.random() * rng.random() / 2 if state.cycles else 0, np.float32)
        self._softassign.begin(
            first_schedule(self._affinity, self._steps), rng, rng.permutation(n), held
        )
        state.cycles += 1
