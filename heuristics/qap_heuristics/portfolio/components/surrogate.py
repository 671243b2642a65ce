"""A tabu search on spectrally smoothed matrices, where both push facilities apart."""

from functools import partial
from typing import ClassVar

from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.layout import layout_of
from qap_heuristics.kernels.progress import NEVER
from qap_heuristics.matrices.spectral_smoothing import smoothed
from qap_heuristics.matrices.structure import Landscape, landscape_of, mean_cost
from qap_heuristics.portfolio.nesting import advance_until, advance_within
from qap_heuristics.portfolio.scheduler import Groups, Turn
from qap_heuristics.robust_tabu import RobustTabu
from qap_heuristics.searching.search import SearchContext

_FEWEST_TURNS = 4
_LEAST_WORK = 4e6
# A find is close if it lies within this share of the way from the best cost to the mean one.
_CLOSE = 0.1
_FURTHEST = 10


class SurrogateSearch:
    """A turn is n^2 moves, and its best is passed on.

    It has half of the work while those finds are close to the best cost, and less if they are not.
    """

    version: ClassVar[int] = 1

    @staticmethod
    def suits(instance: Instance, groups: Groups, work: float) -> bool:
        turn = instance.n**2 * layout_of(instance, groups).move_work
        return (
            work >= max(_FEWEST_TURNS * turn, _LEAST_WORK)
            and landscape_of(instance, groups) is not Landscape.FEW_KINDS
            and smoothed(instance) is not None
        )

    @staticmethod
    def prepare(instance: Instance) -> None:
        if surrogate := smoothed(instance):
            RobustTabu().prepare(surrogate)

    def __init__(self, context: SearchContext, work: float) -> None:
        surrogate = smoothed(context.instance)
        assert surrogate is not None
        self._instance, self._progress = context.instance, context.progress
        self._search = RobustTabu().search(surrogate, context.budget, context.rng)
        self._turn = surrogate.n**2 * layout_of(surrogate, None).move_work
        self._mean = mean_cost(context.instance)
        context.progress.work += self._search.state.progress.work
        self.state = Block(search=self._search.state, ends=0, has_waited=False)

    def advance(self) -> Turn | None:
        state, progress, own = self.state, self._progress, self._search.state.progress
        if not state.has_waited:
            state.has_waited = True
            return Turn(self._turn)
        state.ends = state.ends or progress.work + self._turn
        if not advance_until(progress, state.ends, partial(advance_within, progress, self._search)):
            return None
        state.ends, own.best_cost = 0, NEVER
        return Turn(self._turns_to_wait(own.best) * self._turn, own.best)

    def _turns_to_wait(self, find: Permutation) -> int:
        best = self._progress.best_cost
        behind, close = self._instance.cost(find) - best, _CLOSE * (self._mean - best)
        if behind <= close or close <= 0:
            return 1
        times = min(behind / close, _FURTHEST)
        return int(times * times)
