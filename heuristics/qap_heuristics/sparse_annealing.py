"""Annealing for a sparse flow, at a cost for each move that does not grow with n."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from itertools import chain
from typing import Any, ClassVar

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.distances import Grid, Sites, Tree
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.random import draw_seed
from qap_heuristics.kernels.sparse.annealing import new_walk
from qap_heuristics.kernels.sparse.cooling import new_cooling
from qap_heuristics.kernels.sparse.moves import settle
from qap_heuristics.kernels.sparse.partitioning import new_partition
from qap_heuristics.placement.finest import finest_level
from qap_heuristics.placement.legalising import first_allowed
from qap_heuristics.placement.level import Level
from qap_heuristics.placement.partitioning import Partitioner
from qap_heuristics.placement.plans import again, least_work, new_finalists, partitions, tournaments
from qap_heuristics.placement.recognition import graph_side
from qap_heuristics.placement.schedule import Schedule
from qap_heuristics.placement.spaces import TreeSpace
from qap_heuristics.placement.stages import Annealer
from qap_heuristics.placement.suitability import suits as suits
from qap_heuristics.placement.trees import few_values
from qap_heuristics.searching.parameters import require_between
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext


@dataclass(frozen=True)
class SparseAnnealing(CompiledHeuristic):
    """Annealing by swaps of near facilities, from multilevel starts.

    An iteration is one proposal, and costs the degrees of its two facilities. Either matrix may be
    the sparse one. On a tree, the start partitions the graph among the branches. Elsewhere it is
    a multilevel placement, made many times over, and the best go on to longer coolings.

    heat: a factor on every temperature.
    """

    heat: float = 1.0

    version: ClassVar[int] = 2
    has_population: ClassVar[bool] = True
    uses_swaps: ClassVar[bool] = False
    needs_tables: ClassVar[bool] = False
    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "heat": {"low": 0.1, "high": 10.0, "log": True}
    }

    def __post_init__(self) -> None:
        require_between("heat", self.heat, 0, 1000)

    def prepare(self, instance: Instance) -> None:
        _warm_up(Grid(64), instance.is_integer)
        space = instance.forms[1 - graph_side(instance)]
        if not isinstance(space, Grid) and few_values(space):
            _warm_up(Tree((2, 32), (2, 1)), instance.is_integer)
        if instance.linear_form is not None:
            import_module("scipy.sparse.csgraph")

    def least_seconds(self, instance: Instance) -> float:
        """Enough for one multilevel start, and for some sweeps after it."""
        return least_work(finest_level(instance)) / planned_work(Budget(1), 1)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        instance, progress, n = context.instance, context.progress, context.instance.n
        finest, walk, cooling = finest_level(instance), new_walk(instance), new_cooling()
        work, timed = _planned_work(context.budget, finest)
        annealer = Annealer(finest, progress, walk, cooling, timed, float(self.heat))
        if context.start is None:
            walk.place[:] = first_allowed(finest, finest.in_order(np.arange(n)))
        else:
            walk.place[:] = annealer.best()
        settle(finest.block(progress, walk, cooling))
        if isinstance(finest.space, TreeSpace) and len(finest.space.groups) > 1:
            memory = new_partition(n, len(finest.space.groups) - 1)
            plan = partitions(Partitioner(annealer, finest.space, memory), work)
        else:
            memory = new_finalists(n)
            plan = tournaments(annealer, memory, work)
        if context.start is not None:
            plan = chain([again(annealer, min(work / 16, 4096 * finest.sweep_work), 0.5)], plan)
        return Schedule(instance, annealer, plan, memory, draw_seed(context.rng)), _advance

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        state.admit(migrants)


def _advance(state: Block) -> None:
    state.advance()


def _planned_work(budget: Budget, finest: Level) -> tuple[float, bool]:
    """What is left once the instance is arranged, and whether it is the seconds that bind."""
    by_clock = planned_work(Budget(budget.seconds), 1) if budget.seconds else math.inf
    by_clock = max(by_clock - finest.setup_work, by_clock / 8)
    by_count = min(budget.iterations or math.inf, 2**62) * finest.pace
    return min(by_clock, by_count), by_clock < by_count


@cache
def _warm_up(distance: Grid | Tree, exact: bool) -> None:
    """Compile by placing a ring. For a grid, uneven sites call all that it and any table need."""
    ring = np.roll(np.eye(64), 1, 0) * (1 if exact else 0.5)
    instance = Instance(ring, Sites(np.arange(64) ** 2) if isinstance(distance, Grid) else distance)
    budget = Budget(iterations=20_000)
    SparseAnnealing().search(instance, budget, np.random.default_rng(0)).run(budget, 0.0)
