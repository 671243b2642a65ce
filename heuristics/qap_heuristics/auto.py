"""The default search: it reduces the instance, and chooses from what is left."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from qap_heuristics import graduated_assignment, order_search, sparse_annealing
from qap_heuristics.budget import Budget
from qap_heuristics.instance import MAX_SIZE, Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.matrices.large_entries import large_entries
from qap_heuristics.matrices.reduction import Reduction, reduced
from qap_heuristics.memetic import Memetic
from qap_heuristics.portfolio.dense import COMPONENTS, dense_search
from qap_heuristics.portfolio.iterated_tabu import IteratedTabu
from qap_heuristics.portfolio.race import Entry, Race, share_of
from qap_heuristics.searching.search import CompiledHeuristic, Search, SearchContext


class Candidate(NamedTuple):
    """A search for one kind of problem.

    suits: of the reduced instance. 0 is no, 1 is sure, and anything between asks for a race.
    """

    suits: Callable[[Instance, Budget], float]
    heuristic: CompiledHeuristic


CANDIDATES = (
    Candidate(order_search.suits, order_search.OrderSearch()),
    Candidate(graduated_assignment.suits, graduated_assignment.GraphMatching()),
    Candidate(sparse_annealing.suits, sparse_annealing.SparseAnnealing()),
)
"""The first that is sure runs alone. The last also takes what nothing else can."""

# Raise it when the reduction, the choice, the race or the dense search's settings change.
_OWN_VERSION = 1
_TRIAL_SHARE, _LARGE_ENTRIES_SHARE = 1 / 16, 1 / 2
_LONG = Budget(3600)
# On a small instance, reducing and choosing would take a good part of a shorter budget.
_SMALL, _LEAST_SECONDS = 256, 0.006


@dataclass(frozen=True)
class Auto(CompiledHeuristic):
    """The strongest search here, with no parameters.

    It first takes out what cannot change the optimum, such as constants, scale and sign. Kinds of
    problem that have a search of their own then go to it, after a short race where that is in
    doubt. All others go to `memetic`, set to suit matrices and budget, and fed by relaxations.
    """

    version: ClassVar[int] = (
        _OWN_VERSION
        + Memetic.version
        + sum(candidate.heuristic.version for candidate in CANDIDATES)
        + sum(component.version for component in COMPONENTS)
    )
    has_population: ClassVar[bool] = True

    def chosen(self, instance: Instance, budget: Budget) -> CompiledHeuristic:
        return _chosen(instance, budget.seconds, budget.iterations)

    def prepare(self, instance: Instance) -> None:
        """For a long budget. That of `chosen` compiles only what its budget will use."""
        self.chosen(instance, _LONG).prepare(instance)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        raise NotImplementedError("the search that auto has chosen begins in its place")

    def search(
        self,
        instance: Instance,
        budget: Budget,
        rng: np.random.Generator,
        start: Permutation | None = None,
    ) -> Search:
        return self.chosen(instance, budget).search(instance, budget, rng, start)


@dataclass(frozen=True)
class Chosen(Auto):
    """`auto` once it has chosen the `heuristic` that will search the instance, reduced or not."""

    heuristic: CompiledHeuristic
    reduces: bool = True

    @property
    def needs_tables(self) -> bool:  # type: ignore[override]
        return self.heuristic.needs_tables

    def prepare(self, instance: Instance) -> None:
        self.heuristic.prepare(self._reduction(instance).instance)

    def elite(self, state: Block) -> Sequence[Permutation]:
        return self.heuristic.elite(state)

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        self.heuristic.admit(state, migrants)

    def search(
        self,
        instance: Instance,
        budget: Budget,
        rng: np.random.Generator,
        start: Permutation | None = None,
    ) -> Search:
        reduction = self._reduction(instance)
        start = None if start is None else reduction.turned(instance.permutation(start))
        search = self.heuristic.search(reduction.instance, budget, rng, start)
        search.reduction = reduction
        if budget.seconds and budget.seconds < (
            least := self.heuristic.least_seconds(reduction.instance)
        ):
            search.notes = (
                f"{budget.seconds:.2g} s was too short to search a problem of this size: "
                f"give it {_rounded_up(least):g} s or more",
            )
        return search

    def _reduction(self, instance: Instance) -> Reduction:
        return reduced(instance) if self.reduces else Reduction(instance, instance)


@lru_cache(maxsize=2)
def _chosen(instance: Instance, seconds: float | None, iterations: int | None) -> Chosen:
    budget = Budget(seconds, iterations) if seconds or iterations else _LONG
    # Swaps gain the same however a problem is written, so a blind search needs no reduction.
    if (seconds or math.inf) < _LEAST_SECONDS and instance.n <= _SMALL and _has_tables(instance):
        return Chosen(IteratedTabu(), reduces=False)
    return Chosen(_choose(reduced(instance).instance, budget))


def _choose(instance: Instance, budget: Budget) -> CompiledHeuristic:
    rivals, is_sure = _suitable(instance, budget)
    has_tables = _has_tables(instance)
    if is_sure or not (has_tables or rivals[1:]):
        return rivals[0] if rivals else CANDIDATES[-1].heuristic
    if rivals:
        rest = 1 - _TRIAL_SHARE * (len(rivals) + has_tables)
        trials, finals = (
            (*(Entry(rival, part) for rival in rivals), *_dense_entry(instance, part))
            for part in (share_of(budget, _TRIAL_SHARE), share_of(budget, rest))
        )
        return Race(trials, finals)
    if sparse := large_entries(instance):
        first, rest_of = (
            share_of(budget, s) for s in (_LARGE_ENTRIES_SHARE, 1 - _LARGE_ENTRIES_SHARE)
        )
        rivals, is_sure = _suitable(sparse, first)
        if is_sure:
            return Race((Entry(rivals[0], first, sparse),), _dense_entry(instance, rest_of))
    return dense_search(instance, budget)


def _suitable(instance: Instance, budget: Budget) -> tuple[list[CompiledHeuristic], bool]:
    """The one candidate that is sure, and True; or those that are in doubt."""
    rivals = []
    for suits, heuristic in CANDIDATES:
        if _has_tables(instance) or not heuristic.needs_tables:
            if (degree := suits(instance, budget)) >= 1:
                return [heuristic], True
            rivals += [heuristic] if degree else []
    return rivals, False


def _has_tables(instance: Instance) -> bool:
    """Searches on tables keep neither pins nor types: for them, those are a linear term."""
    return instance.n <= MAX_SIZE and instance.pins is None and instance.types is None


def _dense_entry(instance: Instance, budget: Budget) -> tuple[Entry, ...]:
    return (Entry(dense_search(instance, budget), budget),) if _has_tables(instance) else ()


def _rounded_up(seconds: float) -> float:
    """To one digit."""
    unit = 10.0 ** math.floor(math.log10(seconds))
    return math.ceil(seconds / unit) * unit
