"""A proof where one is in reach, and else a bound and a search, all within one budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.kernels.compilation import announce
from qap_heuristics.pipeline.incumbent import Incumbent
from qap_heuristics.proving.attempt import try_proof
from qap_heuristics.proving.bounds import LARGEST_CHEAP, cheap_bound
from qap_heuristics.searching.parameters import require_whole

MAX_ALTERNATIVES = 100

# Where a proof is in reach, a search finds the optimum in a small part of that time.
_PROOF_SHARE, _BOUND_SHARE = 0.8, 0.05
# A published optimum ends the search at once, so proving it again must not take long.
_LONGEST_SECOND_PROOF = 30.0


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
    rng, threads: for the general search, which always runs in this process.
    alternatives, differ: how many layouts are wanted, and in what share of facilities they differ.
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

    def __post_init__(self) -> None:
        require_whole("alternatives", self.alternatives, 1, MAX_ALTERNATIVES)
        if not (isinstance(self.differ, int | float) and 0 < self.differ <= 1):
            raise ValueError(f"differ must be a share above 0 and at most 1, not {self.differ!r}")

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
    if options.is_auto:
        compiling = "Compiling the proof (once per machine, outside the budget) ..."
        with announce(lambda: options.say(compiling)):
            tried = try_proof(instance, _proof_seconds(budget), incumbent.initial)
        if tried is not None:
            incumbent.offer(tried)
            spent = tried.cpu_seconds
    if incumbent.is_proven:
        return
    needed = 3e-4 + 3e-7 * instance.n**2 + 3e-9 * instance.n**3  # seconds, roughly
    if instance.n <= LARGEST_CHEAP and needed <= _BOUND_SHARE * (budget.seconds or 1e9):
        incumbent.raise_bound(cheap_bound(instance))
        spent += needed * options.is_auto
    # The search plans by its seconds, which beside iterations must not depend on the clock.
    if spent and budget.seconds and not budget.iterations:
        left = max(budget.seconds - spent, (1 - _PROOF_SHARE) * budget.seconds)
        budget = replace(budget, seconds=float(f"{left:.3g}"))
    if budget.target is None:
        budget = replace(budget, target=incumbent.bound)
    if not incumbent.is_proven:
        options.searcher.search(incumbent, budget, initial)


def _proof_seconds(budget: Budget) -> float | None:
    """None is a fixed amount of work, for a budget whose clock is only a backstop."""
    seconds = budget.seconds and _PROOF_SHARE * budget.seconds
    if seconds and budget.target is not None:
        seconds = min(seconds, _LONGEST_SECOND_PROOF)
    return None if budget.iterations and (seconds or 0) > _LONGEST_SECOND_PROOF else seconds
