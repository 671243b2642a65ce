"""Runs a compiled search in slices, between which Python reads the clock and sees signals.

A slice ends between two iterations and changes nothing, so the clock decides only where the search
stops.
"""

import math
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, ClassVar

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import require_countable
from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.layout import layout_of
from qap_heuristics.kernels.progress import NEVER, new_progress
from qap_heuristics.kernels.random import draw_seed
from qap_heuristics.kernels.swaps import load_code
from qap_heuristics.kernels.tally import evaluations, evaluations_at_best, last_affordable
from qap_heuristics.matrices.reduction import Reduction
from qap_heuristics.matrices.relabelling import Relabelling, grouped
from qap_heuristics.meter import BudgetSpent, meter_of
from qap_heuristics.searching.stopping import Interrupted, halt
from qap_heuristics.solution import MAX_TRACE_POINTS, Solution, TracePoint, with_bound

# A slice is an eighth of the work so far, within these rough nanoseconds.
_SHORTEST_SLICE, _LONGEST_SLICE = 30_000, 1_000_000
_FLOAT_TARGET_SLACK = 1e-12
# Flows at which the warm-up needs the same variant of the kernel as the instance, and no other.
_FACTOR_BY_OPERAND_BYTES = {2: 1, 4: 10**4, 8: 10**10}
_NO_COST = {True: 2**63 - 1, False: math.inf}

ELITE = 4
"""How many members a population offers to others."""


@dataclass
class Search:
    """A search under way. `advance(state)` runs iterations while `next_iteration` allows.

    tally: its count of evaluations, if it keeps one. See `kernels/tally.py`.
    reduction: what made `instance`. Targets and results are then those of its original.
    """

    instance: Instance
    relabelling: Relabelling | None
    state: Block
    advance: Callable[[Block], object]
    lower_bound: Callable[[Block], Cost | None] = lambda state: None
    seconds: float = 0.0
    trace: list[TracePoint] = field(default_factory=list)
    tally: Block | None = None
    trace_evaluations: list[int] = field(default_factory=list)
    reduction: Reduction | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.own_target = self.state.progress.target

    def run(self, budget: Budget, began: float) -> Solution:
        """Go on for `budget`, whose seconds count from the thread time `began`."""
        progress, origin = self.state.progress, began - self.seconds
        count, deadline = budget.iterations, began + (budget.seconds or math.inf)
        if budget.replay is not None:
            count, deadline = budget.replay, math.inf
        last = NEVER if count is None else min(progress.iterations + count, NEVER)
        progress.last_iteration = last
        tally = self.tally if budget.evaluations else None
        if tally is not None:
            tally.limit = min(budget.evaluations or NEVER, NEVER)
            progress.last_iteration = min(last, last_affordable(tally, progress))
        if budget.target is not None:
            progress.target = max(self._threshold(budget.target), self.own_target)
        self._note(origin)
        halted = halt.get()
        try:
            while True:
                work = progress.work
                pause_at = work + min(max(work >> 3, _SHORTEST_SLICE), _LONGEST_SLICE)
                progress.pause_at = pause_at
                self.advance(self.state)
                stopped = progress.work < pause_at
                if tally is not None:
                    was_cut = progress.iterations >= progress.last_iteration
                    progress.last_iteration = min(last, last_affordable(tally, progress))
                    stopped &= not (was_cut and progress.iterations < progress.last_iteration)
                spent = self._note(origin) >= deadline or stopped
                if spent or (halted is not None and halted.is_set()):
                    return self._solution(origin)
        except KeyboardInterrupt:
            if not self.trace:
                raise
            raise Interrupted(self._solution(origin)) from None

    def to_original(self, permutation: Permutation) -> Permutation:
        permutation = self._ungrouped(permutation)
        return self.reduction.turned(permutation) if self.reduction else permutation

    def from_original(self, permutation: Permutation) -> Permutation:
        if self.reduction:
            permutation = self.reduction.turned(self.reduction.original.permutation(permutation))
        checked = self.instance.permutation(permutation)
        return checked if self.relabelling is None else self.relabelling.from_original(checked)

    def _ungrouped(self, permutation: Permutation) -> Permutation:
        return self.relabelling.to_original(permutation) if self.relabelling else permutation.copy()

    def _threshold(self, target: Cost) -> Cost:
        """The highest cost of this search that meets the target."""
        if not (self.reduction.original if self.reduction else self.instance).is_integer:
            target = min(target + _FLOAT_TARGET_SLACK * abs(target), sys.float_info.max)
        if self.reduction:
            target = self.reduction.target(target, self._ungrouped(self.state.progress.best))
        if self.instance.is_integer:
            return math.floor(min(max(target, -(2**63)), 2**63 - 2))
        return target

    def _note(self, origin: float) -> float:
        """Add the best cost to the trace if it is new, and return the thread time."""
        progress, trace, now = self.state.progress, self.trace, time.thread_time()
        if progress.best_cost < (trace[-1].cost if trace else _NO_COST[self.instance.is_integer]):
            trace.append(TracePoint(now - origin, progress.best_iteration, progress.best_cost))
            if self.tally is not None:
                self.trace_evaluations.append(evaluations_at_best(self.tally, progress))
            if len(trace) > MAX_TRACE_POINTS:
                # Drop the point that its successor follows soonest on a log axis.
                ratios = [
                    (trace[k + 1].iterations + 1) / (trace[k].iterations + 1)
                    for k in range(1, len(trace) - 1)
                ]
                dropped = 1 + ratios.index(min(ratios))
                del trace[dropped], self.trace_evaluations[dropped : dropped + 1]
        return now

    def _solution(self, origin: float) -> Solution:
        self._note(origin)
        permutation = self._ungrouped(self.state.progress.best)
        cost = self.instance.cost(permutation)
        # A float search's running cost can be off in its last digits.
        trace = [point for point in self.trace[:-1] if point.cost > cost]
        # The trace is empty only in a dry run: see `kernels/side_by_side.py`.
        trace += [point._replace(cost=cost) for point in self.trace[-1:]]
        self.seconds = time.thread_time() - origin
        progress, counts = self.state.progress, self.trace_evaluations
        found = Solution(
            permutation,
            cost,
            progress.iterations,
            self.seconds,
            tuple(trace),
            evaluations=None if self.tally is None else evaluations(self.tally, progress),
            trace_evaluations=(*counts[: len(trace) - 1], *counts[-1:]),
            notes=self.notes,
        )
        found = with_bound(found, self.lower_bound(self.state))
        return self.reduction.restored(found) if self.reduction else found


@dataclass(frozen=True)
class SearchContext:
    """What a search begins from. `groups` is for `new_swaps`."""

    instance: Instance
    groups: tuple[int, ...] | None
    budget: Budget
    progress: Block
    rng: np.random.Generator
    start: Permutation | None = None

    def first(self) -> Permutation:
        """The permutation to begin at: the one that was given, or a random one."""
        return self.rng.permutation(self.instance.n) if self.start is None else self.start.copy()


class CompiledHeuristic(ABC):
    """A built-in heuristic: a state block, and a compiled function that advances it."""

    version: ClassVar[int]
    search_space: ClassVar[dict[str, dict[str, Any]]] = {}
    replayable: ClassVar[bool] = True
    resumable: ClassVar[bool] = True
    has_population: ClassVar[bool] = False
    uses_swaps: ClassVar[bool] = True
    skips_twins: ClassVar[bool] = False
    takes_start: ClassVar[bool] = True
    needs_tables: ClassVar[bool] = True
    counts_evaluations: ClassVar[bool] = False  # then its state has the field `tally`

    @abstractmethod
    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        """The state, with the field `progress`, and the function that advances it."""

    def chosen(self, instance: Instance, budget: Budget) -> "CompiledHeuristic":
        """The heuristic that runs in place of this one. Nothing has been compiled yet."""
        return self

    def lower_bound(self, state: Block) -> Cost | None:
        """What no permutation can beat. To stop there, `begin` sets `progress.target`."""
        return None

    def least_seconds(self, instance: Instance) -> float:
        """Under this budget it can hardly search, and `auto` says so with its result."""
        return 0.0

    def elite(self, state: Block) -> Sequence[Permutation]:
        """The best few members, best first."""
        return [state.progress.best]

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        """Take in members of other populations."""
        raise ValueError(f"{type(self).__name__} has no population that could take migrants")

    def prepare(self, instance: Instance) -> None:
        """Compile or load the code, and arrange the matrices for it."""
        factor = 1 if instance.is_integer else 0.5
        if self.uses_swaps:
            inner, groups = self._view(instance)
            layout = layout_of(inner, groups)
            load_code(inner, layout)
            if instance.is_integer:
                factor = _FACTOR_BY_OPERAND_BYTES[layout.operand.itemsize]
        _warm_up(type(self), factor)

    def solve(
        self,
        instance: Instance,
        budget: Budget,
        rng: np.random.Generator,
        start: Permutation | None = None,
    ) -> Solution:
        """With `start`, the result is never worse than it."""
        require_countable(self, budget)
        began = time.thread_time()
        heuristic = self.chosen(instance, budget)
        choosing = time.thread_time() - began
        if (meter := meter_of(instance)) is None:
            heuristic.prepare(instance)
            began = time.thread_time() - choosing
            return heuristic.search(instance, budget, rng, start).run(budget, began)
        # A user's heuristic calls this one, within a start that has its own clock and count.
        if self.counts_evaluations:
            if meter.left <= 0:
                raise BudgetSpent
            budget = replace(budget, evaluations=min(budget.evaluations or NEVER, meter.left))
        with meter.paused():
            with meter.loading():
                heuristic.prepare(instance)
            before, began = max(meter.seconds() - choosing, 0.0), time.thread_time() - choosing
            found = heuristic.search(instance, budget, rng, start).run(budget, began)
        meter.add(found, before)
        meter.iterations_by_limit[budget.iterations] += found.iterations
        trace = tuple(point._replace(seconds=before + point.seconds) for point in found.trace)
        return replace(found, trace=trace)

    def search(
        self,
        instance: Instance,
        budget: Budget,
        rng: np.random.Generator,
        start: Permutation | None = None,
    ) -> Search:
        inner, groups = self._view(instance)
        relabelling = grouped(instance) if groups else None
        progress = new_progress(inner, draw_seed(rng), self.needs_tables)
        if start is not None:
            start = instance.permutation(start)
            start = relabelling.from_original(start) if relabelling else start
            progress.best[:], progress.best_cost = start, inner.cost(start)
        state, advance = self.begin(SearchContext(inner, groups, budget, progress, rng, start))
        tally = state.tally if self.counts_evaluations else None
        return Search(instance, relabelling, state, advance, self.lower_bound, tally=tally)

    def _view(self, instance: Instance) -> tuple[Instance, tuple[int, ...] | None]:
        if self.skips_twins:
            return grouped(instance).instance, grouped(instance).groups
        return instance, None


@cache
def _warm_up(kind: type[CompiledHeuristic], factor: float) -> None:
    """Compile a heuristic by running it on a tiny instance, with flows of this size."""
    matrix = np.arange(16).reshape(4, 4)
    heuristic, budget = kind(), Budget(iterations=1)
    search = heuristic.search(Instance(factor * matrix, matrix), budget, np.random.default_rng(0))
    search.run(budget, time.thread_time())
    if kind.has_population:
        heuristic.admit(search.state, [np.arange(4)])
