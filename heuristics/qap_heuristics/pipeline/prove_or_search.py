"""A proof where one is in reach, and else a bound and a search, all within one budget."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.kernels.compilation import announce
from qap_heuristics.pipeline.incumbent import Incumbent
from qap_heuristics.proving.attempt import try_proof
from qap_heuristics.proving.bounds import LARGEST_CHEAP, cheap_bound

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
    """

    budget: Budget
    searcher: Searcher
    is_auto: bool = True
    say: Callable[[str], None] = lambda message: None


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
