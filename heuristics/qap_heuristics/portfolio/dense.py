"""The search for any instance that has tables: a memetic search, and components that feed it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from qap_heuristics import direct_descent
from qap_heuristics.budget import Budget
from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.layout import layout_of
from qap_heuristics.matrices.pairing import good_enough, pairing_bound
from qap_heuristics.matrices.relabelling import grouped
from qap_heuristics.matrices.structure import structure_of
from qap_heuristics.memetic import Memetic, PopulationSearch, nominate
from qap_heuristics.portfolio.components.cluster_start import ClusterStart
from qap_heuristics.portfolio.components.perturbed_relaxation import PerturbedRelaxation
from qap_heuristics.portfolio.components.relaxed_start import RelaxedStart
from qap_heuristics.portfolio.components.surrogate import SurrogateSearch
from qap_heuristics.portfolio.iterated_tabu import IteratedTabu
from qap_heuristics.portfolio.scheduler import Component, Groups, Scheduler, Turn
from qap_heuristics.portfolio.settings import memetic_for
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext

COMPONENTS: tuple[type[Component], ...] = (
    ClusterStart,
    RelaxedStart,
    SurrogateSearch,
    PerturbedRelaxation,
)

# Before each component's first turn, the main search has about a descent, within this share.
_HEAD_START_SHARE = 0.04
_FEATURE_SECONDS = 4e-3, 2e-7  # fixed, and for each pair


def is_hurried(instance: Instance, budget: Budget) -> bool:
    """Whether working out the features would take a third of the budget's seconds."""
    fixed, by_pair = _FEATURE_SECONDS
    return budget.seconds is not None and budget.seconds < 3 * (fixed + by_pair * instance.n**2)


def dense_search(instance: Instance, budget: Budget) -> CompiledHeuristic:
    """With a table of deltas and with features, if the budget affords them. It works those out."""
    if direct_descent.suits(instance, budget):
        return direct_descent.DirectDescent()
    if is_hurried(instance, budget):
        return IteratedTabu()
    inner, groups = grouped(instance).instance, grouped(instance).groups
    structure_of(inner)
    pairing_bound(inner)
    return DensePortfolio(planned_work(budget, layout_of(inner, groups).move_work))


@dataclass(frozen=True)
class DensePortfolio(PopulationSearch):
    """`work` is what the budget is planned to afford."""

    work: float

    def prepare(self, instance: Instance) -> None:
        Memetic().prepare(instance)
        inner = grouped(instance).instance
        for component in self._components(inner, grouped(instance).groups):
            component.prepare(inner)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        instance, progress = context.instance, context.progress
        bound = pairing_bound(instance)
        progress.target = good_enough(bound)
        memetic, breed = memetic_for(context).begin(context)
        descent = instance.n * memetic.swaps.move_work
        head_start = int(min(descent, _HEAD_START_SHARE * self.work))
        components = self._components(instance, context.groups)
        scheduler, main = (
            Scheduler(context, components, self.work, head_start),
            partial(breed, memetic),
        )

        def report(turn: Turn) -> None:
            if turn.find is not None:
                nominate(memetic, turn.find, turn.at_once and context.start is None)

        state = Block(progress=progress, memetic=memetic, bound=bound, components=scheduler.state)
        return state, lambda state: scheduler.advance(main, report)

    def lower_bound(self, state: Block) -> Cost:
        bound: Cost = state.bound
        return bound

    def elite(self, state: Block) -> Sequence[Permutation]:
        return super().elite(state.memetic)

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        super().admit(state.memetic, migrants)

    def least_seconds(self, instance: Instance) -> float:
        inner = grouped(instance)
        descent = instance.n * layout_of(inner.instance, inner.groups).move_work
        return descent / planned_work(Budget(1), 1)

    def _components(self, instance: Instance, groups: Groups) -> list[type[Component]]:
        return [kind for kind in COMPONENTS if kind.suits(instance, groups, self.work)]
