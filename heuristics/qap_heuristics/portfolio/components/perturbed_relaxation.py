"""Perturbed softassign, where both matrices look random. Its share follows what it gains."""

from typing import ClassVar

import numpy as np

from qap_heuristics.instance import Instance
from qap_heuristics.kernels.block import Block
from qap_heuristics.matrices.structure import Landscape, landscape_of
from qap_heuristics.portfolio.components.relaxed_start import LARGEST
from qap_heuristics.portfolio.nesting import advance_until
from qap_heuristics.portfolio.scheduler import Groups, Turn
from qap_heuristics.relaxation.affinity import affinity_of
from qap_heuristics.relaxation.perturbed_softassign import (
    PerturbedSoftassign,
    load_perturbed_steps,
    perturbed_step_work,
)
from qap_heuristics.searching.search import SearchContext

_SMALLEST = 56
_STEPS, _FEWEST_TURNS = 200, 2
_LEAST_WORK = 4e6
# The records that the main search and this one are credited with before they begin.
_CREDIT = 0.5, 2.0
_MOST_UNEVEN = 7


class PerturbedRelaxation:
    """Each side is credited with the turns in which it set a record, and the work goes by the rate.

    Records get rarer as 1 / work, so a turn counts as its share of all the work up to its end.
    """

    version: ClassVar[int] = 1

    @staticmethod
    def suits(instance: Instance, groups: Groups, work: float) -> bool:
        """A gradient guides well as a sum of many small terms, which a sparse matrix lacks."""
        return (
            work >= _LEAST_WORK
            and _SMALLEST <= instance.n <= LARGEST
            and landscape_of(instance, groups) is Landscape.UNIFORM
            and all(isinstance(matrix, np.ndarray) for matrix in affinity_of(instance).terms[0])
            and work >= _FEWEST_TURNS * _STEPS * perturbed_step_work(affinity_of(instance))
        )

    @staticmethod
    def prepare(instance: Instance) -> None:
        load_perturbed_steps(instance.is_integer)

    def __init__(self, context: SearchContext, work: float) -> None:
        self._progress, self._search = context.progress, PerturbedSoftassign(context)
        self._turn = _STEPS * perturbed_step_work(affinity_of(context.instance))
        self.state = Block(
            search=self._search.state,
            records=np.array(_CREDIT),
            chances=np.ones(2),
            best_cost=context.progress.best_cost,
            work=0,
            ends=0,
        )

    def advance(self) -> Turn | None:
        state, progress = self.state, self._progress
        if not state.ends:
            self._credit(0)
            state.ends = progress.work + self._turn
        if not advance_until(progress, state.ends, self._search.advance):
            return None
        self._credit(1)
        state.ends = 0
        main, own = state.records / state.chances
        ratio = main * main / (own * own)
        return Turn(int(self._turn * min(max(ratio, 1 / _MOST_UNEVEN), _MOST_UNEVEN)))

    def _credit(self, side: int) -> None:
        """The first turns are left out: any search gains at first."""
        state, progress = self.state, self._progress
        if state.work > 2 * self._turn:
            state.records[side] += progress.best_cost < state.best_cost
            state.chances[side] += 1 - state.work / progress.work
        state.best_cost, state.work = progress.best_cost, progress.work
