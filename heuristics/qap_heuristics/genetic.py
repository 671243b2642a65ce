"""A genetic algorithm with partially mapped crossover."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from qap_heuristics.instance import Permutation
from qap_heuristics.kernels.block import Block, shifted
from qap_heuristics.kernels.jit import Pointer, compiled, helper
from qap_heuristics.kernels.progress import copy, cost_of, next_iteration, offer
from qap_heuristics.kernels.random import below, perturb, shuffle, uniform
from qap_heuristics.kernels.tally import count, new_tally
from qap_heuristics.searching.parameters import require_between, require_whole
from qap_heuristics.searching.search import ELITE, CompiledHeuristic, SearchContext


@dataclass(frozen=True)
class Genetic(CompiledHeuristic):
    """Cross two random members by PMX, mutate the population, and cull the least fit.

    An iteration is one new member: a random one until the population is full, then a child.

    population_size: members kept.
    mutation_rate: the chance that an iteration mutates a given member, the child included.
    mutation_size: how many facilities a mutation moves.
    """

    population_size: int = 100
    mutation_rate: float = 0.005
    mutation_size: int = 2

    version: ClassVar[int] = 1
    counts_evaluations: ClassVar[bool] = True
    has_population: ClassVar[bool] = True
    uses_swaps: ClassVar[bool] = False
    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "population_size": {"low": 10, "high": 400, "log": True},
        "mutation_rate": {"low": 0.0005, "high": 0.05, "log": True},
        "mutation_size": {"low": 2, "high": 6},
    }

    def __post_init__(self) -> None:
        require_whole("population_size", self.population_size, 2, 10_000)
        require_between("mutation_rate", self.mutation_rate, 0, 1)
        require_whole("mutation_size", self.mutation_size, 2)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        n, rows = context.instance.n, self.population_size + 1
        state = Block(
            progress=context.progress,
            tally=new_tally(0, first=0),
            size=self.population_size,
            count=0,
            members=np.tile(np.arange(n, dtype=np.int64), (rows, 1)),
            costs=np.zeros(rows, context.instance.flow.dtype),
            rate=float(self.mutation_rate),
            moved=self.mutation_size,
            order=np.arange(n, dtype=np.int64),
            holder=np.zeros(n, np.int64),
        )
        return state, _advance

    def elite(self, state: Block) -> Sequence[Permutation]:
        return list(state.members[np.argsort(state.costs[: state.count], kind="stable")[:ELITE]])

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        for migrant in migrants:
            state.members[state.count] = migrant
            _admit(state)


@helper
def _member(state: Block, index: int) -> Pointer:
    return shifted(state.members, index * state.progress.n)


@helper
def _evaluate(state: Block, index: int) -> None:
    """At the limit of evaluations, this iteration is the last, and evaluates no more."""
    progress, tally = state.progress, state.tally
    if tally.extra >= tally.limit:
        return
    count(tally, progress, 1)
    if tally.extra == tally.limit:
        progress.last_iteration = progress.iterations
    state.costs[index] = cost_of(progress, _member(state, index))
    offer(progress, _member(state, index), state.costs[index])


@helper
def pmx(child: Pointer, donor: Pointer, first: int, last: int, holder: Pointer, n: int) -> None:
    """Give `child` the donor's entries `first` to `last`; what they displace follows the map."""
    for i in range(n):
        holder[child[i]] = i
    for i in range(first, last + 1):
        j = holder[donor[i]]
        holder[child[i]] = j
        child[i], child[j] = child[j], child[i]


@helper
def _cull(state: Block) -> None:
    """Keep the newcomer in row `count`, and drop the least fit member if there is one too many."""
    if state.count < state.size:
        state.count += 1
        return
    worst = 0
    for index in range(state.size + 1):
        if state.costs[index] >= state.costs[worst]:
            worst = index
    copy(_member(state, worst), _member(state, state.size), state.progress.n)
    state.costs[worst] = state.costs[state.size]


@compiled
def _admit(state: Block) -> None:
    _evaluate(state, state.count)
    _cull(state)


@compiled
def _advance(state: Block) -> None:
    progress, size, n = state.progress, state.size, state.progress.n
    while next_iteration(progress):
        child = _member(state, state.count)
        if state.count < size:
            shuffle(progress, child, n)
            _evaluate(state, state.count)
        else:
            mother = below(progress, size)
            father = (mother + 1 + below(progress, size - 1)) % size
            a, b = below(progress, n), below(progress, n)
            copy(child, _member(state, mother), n)
            pmx(child, _member(state, father), min(a, b), max(a, b), state.holder, n)
            for index in range(size + 1):
                mutates = uniform(progress) < state.rate
                if mutates:
                    perturb(progress, _member(state, index), state.order, state.moved)
                if mutates or index == size:
                    _evaluate(state, index)
        progress.work += 4 * (size + n)
        _cull(state)
