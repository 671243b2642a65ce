"""The swap kernel for users' own searches."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from operator import index
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.kernels import checked
from qap_heuristics.kernels.layout import layout_of
from qap_heuristics.kernels.progress import NEVER, new_progress
from qap_heuristics.kernels.random import draw_seed
from qap_heuristics.kernels.swaps import load_code, new_swaps
from qap_heuristics.meter import LIMIT, BudgetSpent, Meter, meter_of, watch_compiler
from qap_heuristics.searching.search import Search
from qap_heuristics.solution import Solution


class SwapKernel:
    """A permutation, the change in cost of each of its swaps, and the best permutation so far.

    It starts at `start`, or at a random permutation. All but `permutation`, `best_permutation` and
    `run` also works inside a `numba.njit` function, where a move costs what it does in the
    built-in searches.

    Its evaluations are the first permutation, one for each `delta` and `move_to`, n(n - 1) / 2 for
    `best_swap`, and one for a `swap` that follows neither `delta` nor `best_swap`.
    """

    def __init__(
        self, instance: Instance, rng: np.random.Generator, start: ArrayLike | None = None
    ) -> None:
        watch_compiler()
        self._instance = instance
        meter = meter_of(instance) or Meter(instance)
        with meter.loading():
            load_code(instance, layout_of(instance, None))
        began = meter.seconds()
        self._progress = new_progress(instance, draw_seed(rng))
        first = rng.permutation(instance.n) if start is None else instance.permutation(start)
        self._swaps = new_swaps(instance, self._progress, first, most_forbidden=NEVER)
        uncounted = instance.observed(lambda *_: None)
        self._search = Search(uncounted, None, self._swaps, lambda state: None)
        self._report_to(meter)
        self._numba_type_ = checked.kernel_type(self._block._numba_type_)
        # The first `run` pays for the table of deltas, as the built-in searches do.
        self._unpaid = meter.seconds() - began, 1

    def _report_to(self, meter: Meter) -> None:
        meter.observe(self._swaps.permutation, self._swaps.cost)
        self._meter, self._block = meter, checked.new_kernel(self._swaps, meter)
        self._address = self._block._address

    @property
    def n(self) -> int:
        """The number of facilities."""
        return self._instance.n

    @property
    def cost(self) -> Cost:
        """The cost of the present permutation."""
        return self._swaps.cost

    @property
    def best_cost(self) -> Cost:
        """The lowest cost of any permutation that the kernel has been at."""
        return self._progress.best_cost

    @property
    def iterations(self) -> int:
        """How often `next_iteration` has returned True."""
        return self._progress.iterations

    @property
    def permutation(self) -> Permutation:
        """A copy of the present permutation: facility `i` is at location `permutation[i]`."""
        return self._swaps.permutation.copy()

    @property
    def best_permutation(self) -> Permutation:
        """A copy of the permutation that has `best_cost`."""
        return self._progress.best.copy()

    def location(self, i: int) -> int:
        """Where facility `i` is."""
        return checked.location(self._block, index(i))

    def delta(self, i: int, j: int) -> Cost:
        """What swapping facilities `i` and `j` would add to the cost, in O(1)."""
        return checked.delta(self._block, index(i), index(j))

    def best_swap(self) -> tuple[int, int]:
        """The swap of least delta that is not tabu or gives a new best; (0, 0) if there is none."""
        return checked.best_swap(self._block)

    def swap(self, i: int, j: int, tabu: int = 0) -> None:
        """Exchange the locations of `i` and `j`, and make that swap tabu for `tabu` moves."""
        checked.swap(self._block, index(i), index(j), index(tabu))
        self._meter.note()

    def move_to(self, permutation: ArrayLike) -> None:
        """Go to any permutation, and make nothing tabu."""
        checked.move_to(self._block, self._instance.permutation(permutation))
        self._meter.note()

    def random_below(self, count: int) -> int:
        """One of 0 to `count - 1`, from a stream seeded by `rng`."""
        return checked.random_below(self._block, index(count))

    def next_iteration(self) -> bool:
        """Count an iteration; or return False, and the function given to `run` must return."""
        return checked.next_iteration(self._block)

    def run(self, advance: Callable[..., object], budget: Budget, *arguments: Any) -> Solution:
        """Call `advance(kernel, *arguments)` until the budget is spent, and return the best.

        `advance` loops `while kernel.next_iteration()`, which pauses it about once a millisecond
        so that the clock can be read. What must outlive a pause goes in an array in `arguments`.

        The budget of the first call includes making the kernel, but no compiling. At a
        limit of evaluations, the result is the best that was evaluated.
        """
        if (meter := meter_of(self._instance) or self._meter) is not self._meter:
            self._report_to(meter)  # The kernel was made in `prepare`, outside the budget.
            self._unpaid, self._search.trace = (0.0, 1), []
        search, made = self._search, self.iterations
        if meter.is_spent:
            raise BudgetSpent
        # A first call that allows no iteration compiles `advance` outside the budget.
        self._progress.pause_at = 0
        with meter.loading(is_free=False), suppress(BudgetSpent):
            advance(self, *arguments)
        now, limit = meter.seconds(), meter.counts.item(LIMIT)
        began, counted = now - self._unpaid[0], meter.evaluations - self._unpaid[1]
        if budget.evaluations is not None:
            meter.counts[LIMIT] = min(limit, counted + budget.evaluations)
        if budget.seconds is not None:  # never past the end of the whole start
            began = min(began, meter.allowed_seconds - budget.seconds)
        self._unpaid, search.seconds = (0.0, 0), began
        search.advance = lambda state: self._slice(advance, arguments, limit)
        try:
            found = search.run(budget, time.thread_time() - (now - began))
        finally:
            self._progress.pause_at = self._progress.last_iteration = NEVER
            meter.counts[LIMIT] = limit
            meter.iterations_by_limit[budget.iterations] += self.iterations - made
        return replace(found, evaluations=meter.evaluations)

    def _slice(
        self, advance: Callable[..., object], arguments: tuple[Any, ...], limit: int
    ) -> None:
        """`limit` is the whole start's, which may be above that of this run."""
        meter, progress = self._meter, self._progress
        try:
            advance(self, *arguments)
        except BudgetSpent:
            meter.is_spent = meter.counts.item(LIMIT) == limit
            progress.pause_at = NEVER  # as if `advance` had returned of its own accord
            if meter.best_cost.item() < progress.best_cost:
                progress.best[:], progress.best_cost = meter.best, meter.best_cost.item()
                progress.best_iteration = progress.iterations
        meter.note()
