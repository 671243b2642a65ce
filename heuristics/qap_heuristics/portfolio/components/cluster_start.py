"""A first member from a search in which whole clusters move."""

from typing import ClassVar

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.layout import layout_of
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.matrices.clusters import clusters_of
from qap_heuristics.portfolio.scheduler import Groups, Turn
from qap_heuristics.portfolio.settings import FOR_CLUSTERS
from qap_heuristics.searching.search import SearchContext

_MOVES, _LARGEST_SHARE = 20, 0.25
# The work that is planned, at which finding the clusters takes a small part of it.
_LEAST_WORK, _LEAST_WORK_BY_PAIR = 4e6, 400


class ClusterStart:
    """It has one turn, of some thousands of moves on the small instance of clusters."""

    version: ClassVar[int] = 1

    @staticmethod
    def suits(instance: Instance, groups: Groups, work: float) -> bool:
        if work < _LEAST_WORK + _LEAST_WORK_BY_PAIR * instance.n**2:
            return False
        if (clusters := clusters_of(instance)) is None:
            return False
        move_work = layout_of(clusters.coarse, None).move_work
        return planned_work(_budget(clusters.coarse), move_work) <= _LARGEST_SHARE * work

    @staticmethod
    def prepare(instance: Instance) -> None:
        if clusters := clusters_of(instance):
            FOR_CLUSTERS.prepare(clusters.coarse)

    def __init__(self, context: SearchContext, work: float) -> None:
        self._context, self.state = context, Block()

    def advance(self) -> Turn | None:
        context, clusters = self._context, clusters_of(self._context.instance)
        if clusters is None or not next_iteration(context.progress):
            return None
        budget = _budget(clusters.coarse)
        search = FOR_CLUSTERS.search(clusters.coarse, budget, context.rng)
        found = search.run(budget, 0.0)
        context.progress.work += search.state.progress.work
        return Turn(find=clusters.spread(found.permutation), at_once=True)


def _budget(coarse: Instance) -> Budget:
    return Budget(iterations=_MOVES * coarse.n**2)
