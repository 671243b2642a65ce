"""The call without a budget: SciPy's own answer or a better one, in 2 s or SciPy's time.

Times are reckoned from counts and never measured, so that the same `rng` gives the same result.
"""

from collections.abc import Callable

import numpy as np

from qap_heuristics import graduated_assignment
from qap_heuristics.auto import Auto
from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.proving.attempt import try_proof
from qap_heuristics.scipy_compat.frank_wolfe import Faq
from qap_heuristics.searching.counted import Counted
from qap_heuristics.solution import Solution

_SECONDS, _FIRST_TRY, _LEAST = 1.4, 0.7, 0.15
_FLOAT_PACE = 0.75  # the swap kernel does less work in a second with floats
_ROUNDING = 1e-12
_TINY = 8  # up to here, a proof needs no compiling


def default_call(
    instance: Instance, faq: Callable[[], Faq], rng: np.random.Generator, start: Permutation | None
) -> Solution:
    """`faq` runs SciPy's method. It is left out only where a bound shows that it cannot win."""
    n = instance.n
    if n <= _TINY and (proof := try_proof(instance, None, start)) and proof.proven_optimal:
        return proof
    enough = (20 * n**4 + 100_000 * n) / 4e8  # to settle a small problem
    if graduated_assignment.suits(instance, Budget(_SECONDS)):
        search = Counted(Auto(), instance, _SECONDS, rng, start)
        found = search.run(min(_FIRST_TRY, enough))
        if found.proven_optimal:
            return found
        theirs = faq()
        if (left := min(_spare(theirs), enough) - _FIRST_TRY) > 0:
            found = search.run(left)
    else:
        theirs = faq()
        if start is None or instance.cost(theirs.permutation) < instance.cost(start):
            start = theirs.permutation
        arranging, pace = 0.6 * (n / 1000) ** 2, 1 if instance.is_integer else _FLOAT_PACE
        seconds = min(max(pace * (_spare(theirs) - arranging), _LEAST), enough)
        found = Counted(Auto(), instance, seconds, rng, start).run(seconds)
    # A gain that is only rounding could be a loss when the terms are added in another order.
    cost = instance.cost(theirs.permutation)
    if found.cost < cost - (0 if instance.is_integer else _ROUNDING * abs(cost)):
        return found
    return Solution(theirs.permutation, cost, found.iterations)


def _spare(faq: Faq) -> float:
    return max(_SECONDS, faq.scipy_seconds) - faq.seconds
