"""A memetic search: a population improved by tabu runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.kernels.block import Block, shifted
from qap_heuristics.kernels.epochs import (
    new_epochs,
    next_epoch,
    planned_work,
    population_size,
    share_left,
)
from qap_heuristics.kernels.jit import Pointer, compiled, helper
from qap_heuristics.kernels.offspring import (
    cohesive_crossover,
    exchange_groups,
    random_child,
    uniform_crossover,
)
from qap_heuristics.kernels.population import (
    CHILD,
    child_permutation,
    member,
    new_population,
    settle,
    take_child,
)
from qap_heuristics.kernels.progress import copy, cost_of, next_iteration, offer
from qap_heuristics.kernels.random import below, uniform
from qap_heuristics.kernels.swaps import best_or_aspired, move_to, new_swaps, swap
from qap_heuristics.kernels.tabu import new_memory, random_tenure, tabu_swap
from qap_heuristics.kernels.tally import count, new_tally, scan_size
from qap_heuristics.matrices.embedding import PRICED, STARTS, embedded_starts, load_matcher
from qap_heuristics.matrices.relabelling import grouped
from qap_heuristics.matrices.structure import structure_of
from qap_heuristics.searching.parameters import require_between, require_whole
from qap_heuristics.searching.search import ELITE, CompiledHeuristic, SearchContext

# Past its planned end, an epoch goes on until this many children for each member fail in a row.
_FAILURES = 4
_LAST_EMBEDDING = 0.3


class PopulationSearch(CompiledHeuristic):
    """What `memetic` and `auto` share."""

    version: ClassVar[int] = 1
    has_population: ClassVar[bool] = True
    skips_twins: ClassVar[bool] = True

    def prepare(self, instance: Instance) -> None:
        super().prepare(instance)
        structure_of(grouped(instance).instance)
        load_matcher()

    def elite(self, state: Block) -> Sequence[Permutation]:
        population = state.population
        costs = population.costs[1 : population.count + 1]
        rows = [
            row for row in np.argsort(costs, kind="stable") if costs[row] > state.progress.best_cost
        ]
        others = [
            np.argsort(population.members[1 + row], kind="stable") for row in rows[: ELITE - 1]
        ]
        return [state.progress.best, *others]

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        for migrant in migrants:
            state.target[:] = migrant
            _admit(state)


@dataclass(frozen=True)
class Memetic(PopulationSearch):
    """Breed children, improve each by a tabu run, and keep good ones that are far apart.

    The distance that members must keep falls to nothing over an epoch. When the population then
    stops improving, a longer epoch begins with a new one, which the best so far joins halfway. An
    iteration is one scan of all swaps, then a move or, at the end of a run, a new child.

    population_size: by default it grows with the epoch; see `population_factor`.
    population_factor: the default size, over the root of the children that the epoch affords.
    patience: a tabu run ends after this many moves without a new best of its own.
    tenure_factor: as in `robust_tabu`.
    diversity: the distance to keep as an epoch begins, over that of two random permutations.
    exchange_rate: the share of children made by exchanging two groups of similar facilities or
        locations in one parent.
    cohesive_rate: the share of the other children made by cohesive and not uniform crossover.
    embedding_share: the most of an epoch to spend on first members from a spectral embedding.
    """

    population_size: int | None = None
    population_factor: float = 0.35
    patience: int = 15
    tenure_factor: float = 1.0
    diversity: float = 0.85
    exchange_rate: float = 0.1
    cohesive_rate: float = 0.4
    embedding_share: float = 0.1

    counts_evaluations: ClassVar[bool] = True
    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "population_factor": {"low": 0.1, "high": 1.5, "log": True},
        "patience": {"low": 1, "high": 10_000, "log": True},
        "tenure_factor": {"low": 0.3, "high": 10.0, "log": True},
        "diversity": {"low": 0.1, "high": 0.95},
        "exchange_rate": {"low": 0.0, "high": 0.7},
        "cohesive_rate": {"low": 0.0, "high": 1.0},
    }

    def __post_init__(self) -> None:
        if self.population_size is not None:
            require_whole("population_size", self.population_size, 2, 10_000)
        require_between("population_factor", self.population_factor, 0, 1000)
        require_whole("patience", self.patience, 1)
        require_between("tenure_factor", self.tenure_factor, 0, 1e6)
        for name in ("diversity", "exchange_rate", "cohesive_rate"):
            require_between(name, getattr(self, name), 0, 1)
        require_between("embedding_share", self.embedding_share, 0, 0.2)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        instance, progress, n = context.instance, context.progress, context.instance.n
        start, longest = context.first(), int(self.tenure_factor * n)
        swaps = new_swaps(
            instance, progress, start, most_forbidden=longest + 1, groups=context.groups
        )
        budget, scan = context.budget, scan_size(swaps)
        if budget.evaluations:
            scans = max(budget.evaluations // max(scan, 1), 1)
            budget = replace(budget, iterations=min(budget.iterations or scans, scans))
        epochs = new_epochs(
            planned_work(budget, swaps.move_work),
            swaps.move_work * (n + 2 * self.patience),
            self.population_size,
            self.population_factor,
        )
        structure = structure_of(instance)
        random_distance = n - sum(size * size for size in context.groups or ()) / n
        state = Block(
            progress=progress,
            swaps=swaps,
            tally=new_tally(scan, scan + 1 + PRICED),
            memory=new_memory(swaps),
            epochs=epochs,
            population=new_population(swaps, epochs.largest),
            shape=Block(nearest=structure.nearest, cuts=structure.cuts),
            patience=self.patience,
            longest=longest,
            first_radius=float(self.diversity * random_distance),
            exchange_rate=float(self.exchange_rate),
            cohesive_rate=float(self.cohesive_rate),
            starts=np.zeros((STARTS, n), np.int64),
            starts_left=0,
            run_best=start.copy(),
            run_cost=swaps.cost,
            idle=0,
            born=0,
            failures=0,
            best_has_joined=False,
            target=np.zeros(n, np.int64),
            order=np.arange(n, dtype=np.int64),
        )
        return state, partial(self._advance_and_embed, instance, int(context.rng.integers(2**62)))

    def _advance_and_embed(self, instance: Instance, seed: int, state: Block) -> None:
        progress, epochs = state.progress, state.epochs
        while _advance(state):
            # An embedding cannot be cut short, so none begins near the end of the budget.
            if progress.work < _LAST_EMBEDDING * epochs.main:
                rng = np.random.default_rng([seed, progress.iterations])
                allowed = self.embedding_share * min(epochs.length, epochs.main)
                starts, work = embedded_starts(instance, rng, allowed)
                for row, start in enumerate(starts):
                    state.starts[row] = start
                state.starts_left = len(starts)
                progress.work += work
                count(state.tally, progress, PRICED if starts else 0)


def nominate(state: Block, permutation: Permutation, at_once: bool = False) -> None:
    """Have this improved as the next child. With `at_once`, the tabu run under way ends now."""
    state.starts_left = min(state.starts_left + 1, STARTS)
    state.starts[state.starts_left - 1] = permutation
    if at_once:
        state.idle = state.patience


@helper
def _join(state: Block, permutation: Pointer, cost: Cost) -> bool:
    population = state.population
    take_child(population, permutation)
    population.costs[CHILD] = cost
    population.size = population_size(state.epochs)
    state.progress.work += population.count * population.n // 8
    return settle(population, state.first_radius * share_left(state.epochs, state.progress))


@compiled
def _admit(state: Block) -> None:
    cost = cost_of(state.progress, state.target)
    offer(state.progress, state.target, cost)
    _join(state, state.target, cost)


@helper
def _end_run(state: Block) -> None:
    progress, population = state.progress, state.population
    state.failures = 0 if _join(state, state.run_best, state.run_cost) else state.failures + 1
    left = share_left(state.epochs, progress)
    if left < 0.5 and not state.best_has_joined:
        state.best_has_joined = True
        _join(state, progress.best, progress.best_cost)
    if left < 0 and state.failures >= _FAILURES * population.size:
        next_epoch(state.epochs, progress)
        population.count = state.born = state.failures = state.best_has_joined = 0


@helper
def _breed(state: Block) -> None:
    progress, population, size = state.progress, state.population, state.population.count
    state.born += 1
    progress.work += 40 * population.n
    if state.starts_left:
        state.starts_left -= 1
        take_child(population, shifted(state.starts, state.starts_left * population.n))
        return
    if state.born < population.size or size < 2:
        random_child(population, progress)
        return
    row = below(progress, size)
    mother = member(population, 1 + row)
    father = member(population, 1 + (row + 1 + below(progress, size - 1)) % size)
    if uniform(progress) < state.exchange_rate:
        copy(member(population, CHILD), mother, population.n)
        child_permutation(population, state.swaps.permutation, state.target)
        exchange_groups(population, progress, state.shape, mother, state.target)
    elif uniform(progress) < state.cohesive_rate:
        cohesive_crossover(population, progress, state.shape, mother, father)
    else:
        uniform_crossover(population, progress, state.order, mother, father)


@helper
def _begin_run(state: Block) -> None:
    swaps = state.swaps
    child_permutation(state.population, swaps.permutation, state.target)
    swaps.moves += state.longest + 1  # every tabu of the last run ends
    move_to(swaps, state.target)
    copy(state.run_best, swaps.permutation, swaps.n)
    state.run_cost, state.idle = swaps.cost, 0


@compiled
def _advance(state: Block) -> bool:
    """True if it has stopped early, after the first child of an epoch."""
    progress, swaps = state.progress, state.swaps
    while next_iteration(progress):
        if state.idle >= state.patience:
            count(state.tally, progress, 1 - state.tally.each)
            _end_run(state)
            _breed(state)
            _begin_run(state)
            if state.born == 1:
                return True
            continue
        i, j, _ = best_or_aspired(swaps, state.run_cost)
        if i >= 0:
            tenure_i = 1 + random_tenure(progress, state.longest)
            tabu_swap(
                swaps, state.memory, i, j, tenure_i, 1 + random_tenure(progress, state.longest)
            )
        else:
            swap(swaps, 0, 0)
        state.idle += 1
        if swaps.cost < state.run_cost - swaps.noise:
            copy(state.run_best, swaps.permutation, swaps.n)
            state.run_cost, state.idle = swaps.cost, 0
    return False
