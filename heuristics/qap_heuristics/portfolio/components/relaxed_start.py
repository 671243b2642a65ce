"""A first member from one run of softassign."""

from typing import ClassVar

from qap_heuristics.instance import Instance
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.portfolio.scheduler import Groups, Turn
from qap_heuristics.relaxation.affinity import affinity_of
from qap_heuristics.relaxation.softassign import Softassign, first_schedule, load_steps, step_work
from qap_heuristics.searching.search import SearchContext

LARGEST = 3000

# A relaxation takes as long as some ten descents, and ends lower. So it gets a small share of a
# budget that affords many, and most of one that does not.
_SMALL_SHARE, _LARGEST_SHARE = 0.02, 0.7
_FEWEST_STEPS, _USUAL_STEPS, _MOST_STEPS = 10, 40, 200
_LEAST_WORK = 2e6


class RelaxedStart:
    """It has one turn."""

    version: ClassVar[int] = 1

    @staticmethod
    def suits(instance: Instance, groups: Groups, work: float) -> bool:
        return work >= _LEAST_WORK and instance.n <= LARGEST and _steps(instance, work) > 0

    @staticmethod
    def prepare(instance: Instance) -> None:
        load_steps()

    def __init__(self, context: SearchContext, work: float) -> None:
        self._affinity, self._progress = affinity_of(context.instance), context.progress
        self._softassign = Softassign(self._affinity, context.progress)
        schedule = first_schedule(self._affinity, _steps(context.instance, work))
        self._softassign.begin(schedule, context.rng)
        self.state = self._softassign.state

    def advance(self) -> Turn | None:
        while next_iteration(self._progress):
            if (rounded := self._softassign.step()) is not None:
                return Turn(find=self._affinity.turned(rounded), at_once=True)
        return None


def _steps(instance: Instance, work: float) -> int:
    steps = work / step_work(affinity_of(instance))
    usual = min(_USUAL_STEPS, _LARGEST_SHARE * steps)
    return int(min(max(_SMALL_SHARE * steps, usual), _MOST_STEPS)) if usual >= _FEWEST_STEPS else 0
