"""A proof where one is in reach, and else a bound and a search, all within one budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Protocol

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.kernels.compilation import announce
from qap_heuristics.pipeline.incumbent import Incumbent
from qap_heuristics.proving.attempt import prove, try_proof
from qap_heuristics.proving.bounds import LARGEST_CHEAP, cheap_bound
from qap_heuristics.searching.parameters import require_whole

MAX_ALTERNATIVES = 100

_COMPILING = "Compiling the proof (once per machine, outside the budget) ..."
# Where a proof is in reach, a search finds the optimum in a small part of that time.
_PROOF_SHARE, _BOUND_SHARE = 0.8, 0.05
# A published optimum ends the search at once, so proving it again must not take long.
_LONGEST_SECOND_PROOF = 30.0
# Setting up a tree takes milliseconds, and in fewer than these it proves only the smallest.
_SHORTEST_PROOF, _SMALL = 0.02, 12


class Searcher(Protocol):
    """A heuristic with a way to run its starts: on threads, or on the runner's workers."""

    def keeps_pins(self, whole: Instance, budget: Budget) -> bool:
        """Whether the search that would run reads `whole.pins`."""

    def search(self, incumbent: Incumbent, budget: Budget, initial: Permutation | None) -> None:
        """Search `incumbent.instance`, and offer it each result."""


@dataclass(frozen=True)
class SolveOptions:
    """How a model is solved. The budget is each start's, and its target a known optimum.

    is_auto: no heuristic was named, so a proof is tried first.
    say: tells the user what is being waited for.
    rng, threads: for the general search and for `prove`, which always run in this process.
    alternatives, differ: how many layouts are wanted, and in what share of facilities they differ.
    prove: seconds for a bound or a proof, after the search.
    savings: whether to find what few moves would save.
    """

    budget: Budget
    searcher: Searcher
    rng: np.random.Generator
    threads: int = 1
    is_auto: bool = True
    say: Callable[[str], None] = lambda message: None
    alternatives: int = 1
    differ: float = 0.25
    savings: bool = False
    prove: float | None = None

    def __post_init__(self) -> None:
        require_whole("alternatives", self.alternatives, 1, MAX_ALTERNATIVES)
        if not (isinstance(self.differ, int | float) and 0 < self.differ <= 1):
            raise ValueError(f"differ must be a share above 0 and at most 1, not {self.differ!r}")
        if self.prove is not None and not (
            isinstance(self.prove, Real) and 0 <= self.prove < math.inf
        ):
            raise ValueError(f"prove must be a number of seconds, not {self.prove!r:.60}")

    def share(self, part: float, of_iterations: bool = False) -> "SolveOptions":
        """With that part of the seconds, and on request of the iterations too."""
        seconds, count = self.budget.seconds, self.budget.iterations
        count = count and (math.ceil(part * count) if of_iterations else count)
        seconds = seconds and float(f"{part * seconds:.3g}")
        return replace(self, budget=replace(self.budget, seconds=seconds, iterations=count))


def prove_or_search(
    incumbent: Incumbent, options: SolveOptions, initial: Permutation | None
) -> None:
    """Each step is taken only if those before left no proof. The search begins at `initial`."""
    instance, budget, spent = incumbent.instance, options.budget, 0.0
    n, seconds = instance.n, budget.seconds or math.inf
    if options.is_auto and instance.pins is None and (seconds >= _SHORTEST_PROOF or n <= _SMALL):
        with announce(lambda: options.say(_COMPILING)):
            tried = try_proof(instance, _proof_seconds(budget), incumbent.initial)
        if tried is not None:
            incumbent.offer(tried)
            spent = tried.cpu_seconds
    if incumbent.is_proven:
        return
    # Estimates, since a clock would also count what is loaded on first use.
    for_bound, around = 4e-4 + 3e-7 * n**2 + 3e-9 * n**3, 3e-4 + 2e-8 * min(n, LARGEST_CHEAP) ** 2
    if n <= LARGEST_CHEAP and for_bound <= _BOUND_SHARE * seconds:
        incumbent.raise_bound(cheap_bound(instance))
        spent += for_bound
    spent += min(around, seconds / 4)
    # The search plans by its seconds, which beside iterations must not depend on the clock.
    if spent > seconds / 100 and not budget.iterations:
        seconds = float(f"{max(seconds - spent, (1 - _PROOF_SHARE) * seconds):.3g}")
    target = incumbent.bound if budget.target is None else budget.target
    if not incumbent.is_proven:
        budget = replace(budget, seconds=budget.seconds and seconds, target=target)
        options.searcher.search(incumbent, budget, initial)


def prove_after(
    incumbent: Incumbent, options: SolveOptions, words: Callable[[Cost, Cost], str]
) -> None:
    """`words(cost, bound)` says how close the two are, for the progress that is shown."""
    found, shown = incumbent.solution, 0.0
    if not options.prove or found is None or found.proven_optimal:
        return
    if incumbent.instance.pins is not None:
        incumbent.notes += ("the problem is too large for a proof or a better bound",)
        return

    def progress(spent: float, bound: Cost, cost: Cost) -> None:
        nonlocal shown
        if spent >= shown + max(1, shown / 4):
            shown, bound = spent, max(bound, bound if incumbent.bound is None else incumbent.bound)
            options.say(f"Proving, {spent:.0f} of {options.prove:g} s: {words(cost, bound)}")

    with announce(lambda: options.say(_COMPILING)):
        tried = prove(
            incumbent.instance, options.prove, found.permutation, options.threads, progress
        )
    # On a tie, the search's own record stays.
    incumbent.offer(tried if tried.cost < found.cost else replace(found, notes=tried.notes))
    incumbent.raise_bound(tried.lower_bound)


def _proof_seconds(budget: Budget) -> float | None:
    """None is a fixed amount of work, for a budget whose clock is only a backstop."""
    seconds = budget.seconds and _PROOF_SHARE * budget.seconds
    if seconds and budget.target is not None:
        seconds = min(seconds, _LONGEST_SECOND_PROOF)
    return None if budget.iterations and (seconds or 0) > _LONGEST_SECOND_PROOF else seconds
