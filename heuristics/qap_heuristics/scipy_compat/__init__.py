"""SciPy compatibility: a replacement for `scipy.optimize.quadratic_assignment`."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from qap_heuristics.instance import Instance, Matrix, Permutation
from qap_heuristics.matrices.pinning import Pinned, pin
from qap_heuristics.scipy_compat.default_call import default_call
from qap_heuristics.scipy_compat.frank_wolfe import Faq, frank_wolfe, seconds_in_scipy
from qap_heuristics.scipy_compat.options import (
    FaqOptions,
    faq_options,
    generator,
    matrices,
    pairs_of,
)
from qap_heuristics.solver import solve

_OURS = ("heuristic", "seconds", "iterations")
_SCIPYS = ("maximize", "partial_match", "partial_guess", "rng", "P0", "maxiter", "tol")
_IGNORED = ("shuffle_input",)
# Up to here SciPy's call is quick enough to be made as it is.
_LARGEST_FOR_SCIPY = 200


def quadratic_assignment(
    A: ArrayLike, B: ArrayLike, method: str = "faq", options: Mapping[str, Any] | None = None
) -> optimize.OptimizeResult:
    """Minimise the sum of `A[i, j] * B[p[i], p[j]]`. Returns `col_ind`, `fun` and `nit`.

    `options` takes SciPy's, and the `heuristic`, `seconds` and `iterations` of `solve`. Without
    those three, it runs SciPy's default method as well as `auto`, and does an amount of work that
    does not depend on the clock, so that the same `rng` gives the same result. The result is never
    worse than `partial_guess`, or than the permutation nearest to a matrix `P0`.
    """
    if method.lower() not in ("faq", "2opt"):
        raise ValueError(f"unknown method {method!r}: SciPy's are 'faq' and '2opt'")
    options = dict(options or {})
    if unknown := [key for key in options if key not in (*_OURS, *_SCIPYS, *_IGNORED)]:
        text = f"Unknown solver options: {', '.join(unknown)}"
        warnings.warn(text, optimize.OptimizeWarning, stacklevel=2)
    a, b = matrices(A, B)
    pins = pairs_of("partial_match", options.get("partial_match"), len(a))
    guess = pairs_of("partial_guess", options.get("partial_guess"), len(a))
    faq, rng = faq_options(options, len(a) - len(pins)), generator(options.get("rng"))
    floats = "f" in (a.dtype.kind, b.dtype.kind)
    if not len(a):
        return optimize.OptimizeResult(col_ind=np.arange(0), fun=0.0 if floats else 0, nit=0)
    instance, maximize = Instance(a, b), bool(options.get("maximize"))
    part = pin(Instance(-instance.flow, instance.distance) if maximize else instance, pins)
    permutation, iterations = part.fixed, 0
    if (free := part.instance) is not None:
        start = _start(free, part, faq.point, guess, rng)
        settings = {key: options[key] for key in _OURS if options.get(key) is not None}
        if settings in ({}, {"heuristic": "auto"}):
            theirs = partial(frank_wolfe, free, faq.point, faq.maxiter, faq.tol)
            if len(a) <= _LARGEST_FOR_SCIPY:
                theirs = partial(_in_scipy, a, b, maximize, pins, part, faq)
            found = default_call(free, theirs, rng, start)
        else:
            if settings.keys() == {"heuristic"}:
                settings["iterations"] = _default_iterations(free.n)
            found = solve(*free.forms, linear=free.linear, seed=rng, start=start, **settings)
        permutation, iterations = part.expand(found.permutation), found.iterations
    fun = instance.cost(permutation)
    if floats:  # added up in SciPy's order, so that one permutation has one value
        fun = float(np.sum(a.astype(np.float64) * b[permutation][:, permutation]))
    return optimize.OptimizeResult(col_ind=permutation, fun=fun, nit=iterations)


def _default_iterations(n: int) -> int:
    """Enough to settle a small problem, and about the same work for all large ones."""
    return max(1, min(100 * n * n, max(4 * 10**9 // max(n * n, 1), 2 * n)))


def _start(
    free: Instance,
    part: Pinned,
    point: Matrix | None,
    guess: Mapping[int, int],
    rng: np.random.Generator,
) -> Permutation | None:
    """For the free part. `partial_match` overrides the guess, and chance fills in the rest."""
    starts = [] if point is None else [optimize.linear_sum_assignment(point, maximize=True)[1]]
    if guess:
        wanted = np.array([guess.get(facility, -1) for facility in part.facilities.tolist()])
        known, start = np.isin(wanted, part.locations), np.searchsorted(part.locations, wanted)
        start[~known] = rng.permutation(np.setdiff1d(np.arange(free.n), start[known]))
        starts.append(start)
    return min(starts, key=free.cost, default=None)


def _in_scipy(
    a: Matrix, b: Matrix, maximize: bool, pins: Mapping[int, int], part: Pinned, faq: FaqOptions
) -> Faq:
    options = {
        "maximize": maximize,
        "partial_match": list(pins.items()) or None,
        "P0": "barycenter" if faq.point is None else faq.point,
        "maxiter": faq.maxiter,
        "tol": faq.tol,
        "rng": np.random.default_rng(0),  # it draws nothing, but may warn without one
    }
    found = optimize.quadratic_assignment(a, b, options=options)
    seconds = 2 * seconds_in_scipy(len(a), found.nit, found.nit * len(a) ** 2 // 4)
    return Faq(np.searchsorted(part.locations, found.col_ind[part.facilities]), seconds, seconds)
