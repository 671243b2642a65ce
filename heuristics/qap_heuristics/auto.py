"""The default search: it hands some problems on, and sets a memetic search for the rest."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import ClassVar

import numpy as np

from qap_heuristics import direct_descent, graduated_assignment, sparse_annealing
from qap_heuristics.budget import Budget
from qap_heuristics.instance import MAX_SIZE, Cost, Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.layout import layout_of
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.matrices.clusters import clusters_of
from qap_heuristics.matrices.pairing import good_enough, pairing_bound
from qap_heuristics.matrices.relabelling import grouped
from qap_heuristics.matrices.spectral_smoothing import flattened
from qap_heuristics.matrices.structure import Landscape, landscape_of
from qap_heuristics.memetic import Memetic, PopulationSearch, introduce, nominate
from qap_heuristics.relaxation.affinity import affinity_of
from qap_heuristics.relaxation.perturbed_softassign import (
    PerturbedSoftassign,
    load_roaming,
    roaming_work,
)
from qap_heuristics.relaxation.softassign import Softassign, first_schedule, load_steps, step_work
from qap_heuristics.robust_tabu import RobustTabu
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext
from qap_heuristics.searching.surrogate import SurrogateSearch
from qap_heuristics.searching.turns import Turns

_FEWEST_RUNS = 300
_ENDLESS = 2**40

# A relaxation takes as long as some ten descents, and ends lower. So it gets a small share of a
# budget that affords many, and most of one that does not.
_SMALL_SHARE, _LARGEST_SHARE = 0.02, 0.7
_FEWEST_STEPS, _USUAL_STEPS, _MOST_STEPS = 10, 40, 200
_LARGEST_TO_RELAX = 3000
_FEWEST_TURNS = 4
_COARSE_MOVES, _COARSE_SHARE = 20, 0.25
_SMALLEST_TO_ROAM = 56
# The steps in a turn of roaming, and the memetic search's turn over that.
_ROAMING_STEPS, _MEMETIC_TURN = 100, 0.15

# No run of swaps moves a cluster, so breeding does the work.
_FOR_CLUSTERS = Memetic(
    population_factor=0.7, patience=2, diversity=0.35, exchange_rate=0.4, embedding_share=0
)


@dataclass(frozen=True)
class Auto(PopulationSearch):
    """The strongest search here, with no parameters.

    Two sparse graphs go to `graduated_assignment`. Otherwise it is `memetic`, set to suit matrices
    and budget, with first members from that heuristic's relaxation and from whole clusters. Where
    both matrices push facilities apart, a tabu search on flattened ones brings it more. Where both
    look random, a relaxation that never settles takes most of the budget.
    """

    version: ClassVar[int] = 2

    def chosen(self, instance: Instance, budget: Budget) -> CompiledHeuristic:
        if graduated_assignment.suits(instance, budget):
            return graduated_assignment.GraphMatching()
        if sparse_annealing.suits(instance, budget):
            return sparse_annealing.SparseAnnealing()
        if direct_descent.suits(instance, budget):
            return direct_descent.DirectDescent()
        return self

    def prepare(self, instance: Instance) -> None:
        if instance.n <= MAX_SIZE:
            super().prepare(instance)
            _load_relaxation(instance.is_integer)
            inner = grouped(instance).instance
            if likeness := _likeness(inner, grouped(instance).groups):
                RobustTabu().prepare(likeness)
            if _roams(inner, grouped(instance).groups):
                load_roaming(instance.is_integer)
            if clusters := clusters_of(inner):
                _FOR_CLUSTERS.prepare(clusters.coarse)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        instance, progress = context.instance, context.progress
        bound = pairing_bound(instance)
        progress.target = good_enough(bound)
        memetic, breed = choose(context).begin(context)
        if (start := _start_from_clusters(context, memetic.epochs.main)) is not None:
            introduce(memetic, start)
        parts, advance = {}, partial(breed, memetic)
        if scout := _scout(context, memetic.epochs.main):
            parts["scout"] = scout.state
            advance = partial(scout.advance, advance, partial(nominate, memetic))
        if turn := _roaming_turn(context, memetic.epochs.main):
            roaming, pause = PerturbedSoftassign(context), int(_MEMETIC_TURN * turn)
            turns = Turns(progress, pause, turn)
            parts |= {"roaming": roaming.state, "turns": turns.state}
            advance = partial(turns.advance, advance, roaming.advance, lambda: pause)
        if steps := _relaxation_steps(context, memetic.epochs.main):
            affinity = affinity_of(instance)
            relaxation = Softassign(affinity, progress)
            relaxation.begin(first_schedule(affinity, steps), context.rng)
            parts["relaxed"] = relaxation.state

        def relax_and_advance(state: Block) -> None:
            while steps and state.relaxed.left and next_iteration(progress):
                if (rounded := relaxation.step()) is not None:
                    introduce(memetic, affinity.turned(rounded))
            advance()

        return Block(progress=progress, memetic=memetic, bound=bound, **parts), relax_and_advance

    def lower_bound(self, state: Block) -> Cost:
        bound: Cost = state.bound
        return bound

    def elite(self, state: Block) -> Sequence[Permutation]:
        return super().elite(state.memetic)

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        super().admit(state.memetic, migrants)


@cache
def _load_relaxation(exact: bool) -> None:
    """The usual warm-up is too short to relax."""
    load_steps()
    matrix = np.arange(16).reshape(4, 4) + (0 if exact else 0.5)
    search = Auto().search(Instance(matrix, matrix), Budget(iterations=1), np.random.default_rng(0))
    introduce(search.state.memetic, np.arange(4))


def _relaxation_steps(context: SearchContext, work: float) -> int:
    if context.instance.n > _LARGEST_TO_RELAX:
        return 0
    steps = work / step_work(affinity_of(context.instance))
    usual = min(_USUAL_STEPS, _LARGEST_SHARE * steps)
    return int(min(max(_SMALL_SHARE * steps, usual), _MOST_STEPS)) if usual >= _FEWEST_STEPS else 0


def _start_from_clusters(context: SearchContext, work: float) -> Permutation | None:
    if (clusters := clusters_of(context.instance)) is None:
        return None
    budget = Budget(iterations=_COARSE_MOVES * clusters.coarse.n**2)
    if planned_work(budget, layout_of(clusters.coarse, None).move_work) > _COARSE_SHARE * work:
        return None
    search = _FOR_CLUSTERS.search(clusters.coarse, budget, context.rng)
    found = search.run(budget, time.thread_time())
    context.progress.work += search.state.progress.work
    return clusters.spread(found.permutation)


def _likeness(instance: Instance, groups: tuple[int, ...] | None) -> Instance | None:
    return None if landscape_of(instance, groups) is Landscape.FEW_KINDS else flattened(instance)


def _scout(context: SearchContext, work: float) -> SurrogateSearch | None:
    """Each turn is of about n^2 moves."""
    if (likeness := _likeness(context.instance, context.groups)) is None:
        return None
    turn = likeness.n**2 * layout_of(likeness, None).move_work
    if work < _FEWEST_TURNS * turn:
        return None
    search = RobustTabu().search(likeness, context.budget, context.rng)
    return SurrogateSearch(search, context.instance, context.progress, turn)


def _roams(instance: Instance, groups: tuple[int, ...] | None) -> bool:
    """A gradient guides well where it is a sum of many small terms, which a sparse matrix lacks."""
    return (
        _SMALLEST_TO_ROAM <= instance.n <= _LARGEST_TO_RELAX
        and landscape_of(instance, groups) is Landscape.UNIFORM
        and all(isinstance(matrix, np.ndarray) for matrix in affinity_of(instance).terms[0])
    )


def _roaming_turn(context: SearchContext, work: float) -> int:
    """Its work, or 0 if there is no roaming."""
    if not _roams(context.instance, context.groups):
        return 0
    turn = _ROAMING_STEPS * roaming_work(affinity_of(context.instance))
    return turn if work >= _FEWEST_TURNS * turn else 0


def choose(context: SearchContext) -> Memetic:
    match landscape_of(context.instance, context.groups):
        case Landscape.FEW_KINDS:
            return Memetic(
                patience=10, diversity=0.6, exchange_rate=0, cohesive_rate=0.7, embedding_share=0
            )
        case Landscape.CLUSTERED:
            return _FOR_CLUSTERS
        case Landscape.STRUCTURED:
            return Memetic()
        case Landscape.SPARSE:
            # Most swaps change little: long tenures cross the plateaus.
            patience = 3 * context.instance.n
            return Memetic(patience=patience, tenure_factor=6, diversity=0.7, exchange_rate=0)
        case Landscape.UNIFORM:
            return _for_uniform(context)


def _for_uniform(context: SearchContext) -> Memetic:
    """Good solutions share little, so long runs with short tenures do the work.

    One unbroken run is best until the budget affords a few hundred.
    """
    n, move_work = context.instance.n, layout_of(context.instance, context.groups).move_work
    patience, longest_tenure = max(n**4 // 6000, 4 * n), 45
    if planned_work(context.budget, move_work) < _FEWEST_RUNS * 2 * patience * move_work:
        patience, longest_tenure = _ENDLESS, 70
    return Memetic(
        population_factor=0.25,
        patience=patience,
        tenure_factor=min(longest_tenure / n, 3),
        exchange_rate=0,
        cohesive_rate=0,
        embedding_share=0,
    )
