"""Several searches one after another, each on a share of the budget."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.progress import NEVER, next_iteration
from qap_heuristics.kernels.random import draw_seed
from qap_heuristics.portfolio.nesting import Deferred, advance_until, advance_within
from qap_heuristics.searching.search import CompiledHeuristic, Search, SearchContext

# How often the best of a search on another instance is priced on the true one.
_PRICINGS = 8


@dataclass(frozen=True)
class Entry:
    """A search with its budget. Given a `surrogate`, it runs on that instance."""

    heuristic: CompiledHeuristic
    budget: Budget
    surrogate: Instance | None = None


def share_of(budget: Budget, share: float) -> Budget:
    """The limits that a search plans for, times `share`."""
    iterations = budget.iterations and max(int(share * min(budget.iterations, NEVER)), 1)
    return Budget(budget.seconds and share * budget.seconds, iterations)


@dataclass(frozen=True)
class Race(CompiledHeuristic):
    """Each trial runs for its budget. Then the final of the trial that ended lowest has the rest.

    A final begins at the best so far. Trials end by counted work, and never by the clock.
    """

    trials: tuple[Entry, ...]
    finals: tuple[Entry, ...]

    @property
    def needs_tables(self) -> bool:  # type: ignore[override]
        return any(entry.heuristic.needs_tables for entry in self.trials + self.finals)

    def prepare(self, instance: Instance) -> None:
        for entry in self.trials + self.finals:
            entry.heuristic.prepare(entry.surrogate or instance)

    def least_seconds(self, instance: Instance) -> float:
        return min(entry.heuristic.least_seconds(instance) for entry in self.finals)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        state = _Running(self, context)
        return state, lambda state: state.advance()

    def lower_bound(self, state: Block) -> Cost | None:
        bounds = [search.lower_bound(search.state) for search in state.on_the_instance()]
        return max((bound for bound in bounds if bound is not None), default=None)

    def elite(self, state: Block) -> Sequence[Permutation]:
        if not state.final.built:
            return [state.progress.best]
        search, heuristic = state.final.part, self.finals[state.leader].heuristic
        return [state.progress.best, *map(search.to_original, heuristic.elite(search.state)[1:])]

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        for migrant in migrants:
            state.offer(migrant)
        if state.final.built:
            search, heuristic = state.final.part, self.finals[state.leader].heuristic
            heuristic.admit(search.state, list(map(search.from_original, migrants)))


class _Running(Block):
    stage: int
    leader: int
    pricings: int
    leading_cost: Cost

    def __init__(self, race: Race, context: SearchContext) -> None:
        progress, count = context.progress, len(race.trials)
        stages = [Deferred(partial(self._begin, k)) for k in range(count + 1)]
        super().__init__(
            progress=progress,
            stage=0,
            pricings=0,
            leader=0,
            leading_cost=NEVER if context.instance.is_integer else np.inf,
            start=np.zeros(progress.n, np.int64),
            **{f"trial_{k}": stages[k] for k in range(count)},
            final=stages[count],
        )
        seed = draw_seed(context.rng)
        self.__dict__.update(_race=race, _context=context, _stages=stages, _seed=seed)
        first = self._enter()
        self.offer(first.to_original(first.state.progress.best))

    def advance(self) -> None:
        progress, trials = self.progress, self._race.trials
        # Beginning a search counts as an iteration, so that a replay stops on the same side of it.
        while self._stages[self.stage].built or next_iteration(progress):
            search = self._enter()
            if self.stage == len(trials):
                self._advance(search, NEVER)
                return
            entry, own = trials[self.stage], search.state.progress
            work = int(planned_work(entry.budget, NEVER))
            iterations = entry.budget.iterations or NEVER
            parts = _PRICINGS if entry.surrogate else 1
            work, iterations = (
                (self.pricings + 1) * limit // parts for limit in (work, iterations)
            )
            ends = min(progress.work + work - own.work, NEVER)
            is_over = advance_until(progress, ends, partial(self._advance, search, iterations))
            is_solved = entry.surrogate is not None and own.best_cost <= own.target
            if not (is_over or is_solved or own.iterations >= iterations):
                return
            cost = self.offer(search.to_original(own.best))
            self.pricings = (self.pricings + 1) % parts
            if not self.pricings:
                if cost < self.leading_cost:
                    self.leader, self.leading_cost = self.stage, cost
                self.stage += 1

    def offer(self, permutation: Permutation) -> Cost:
        """Keep it if it is the best so far, and give its cost."""
        progress = self.progress
        cost: Cost = self._context.instance.cost(permutation)
        if cost < progress.best_cost:
            progress.best[:], progress.best_cost = permutation, cost
            progress.best_iteration = progress.iterations
        return cost

    def on_the_instance(self) -> list[Search]:
        """The searches that have begun, but for those on a surrogate."""
        stages = enumerate(self._stages)
        return [stage.part for k, stage in stages if stage.built and not self._entry(k).surrogate]

    def _entry(self, stage: int) -> Entry:
        entry: Entry = (*self._race.trials, self._race.finals[self.leader])[stage]
        return entry

    def _enter(self) -> Search:
        stage = self._stages[self.stage]
        if not stage.built:
            self.start[:] = self.progress.best
            self.progress.work += stage.part.state.progress.work
        search: Search = stage.part
        return search

    def _begin(self, stage: int) -> Search:
        entry, context = self._entry(stage), self._context
        start = self.start if stage == len(self._race.trials) else context.start
        rng = np.random.default_rng([self._seed, stage])
        return entry.heuristic.search(entry.surrogate or context.instance, entry.budget, rng, start)

    def _advance(self, search: Search, last_iteration: int) -> None:
        progress, own = self.progress, search.state.progress
        if self._entry(self.stage).surrogate:
            advance_within(progress, search, last_iteration)
            return
        own.target = max(search.own_target, progress.target)
        advance_within(progress, search, last_iteration)
        if own.best_cost < progress.best_cost:
            progress.best[:], progress.best_cost = search.to_original(own.best), own.best_cost
            progress.best_iteration = progress.iterations - own.iterations + own.best_iteration
        progress.target = own.target
