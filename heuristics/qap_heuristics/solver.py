"""One call from two matrices to an assignment."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import Heuristic
from qap_heuristics.inputs.arguments import Lookup, model_of
from qap_heuristics.pipeline.prove_or_search import SolveOptions
from qap_heuristics.pipeline.solving import solve_model
from qap_heuristics.pipeline.threads import Threads
from qap_heuristics.solution import Solution

DEFAULT_SECONDS = 1.0


def solve(
    flow: Any,
    distance: Any,
    *,
    heuristic: str | Heuristic = "auto",
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int | np.random.Generator | None = None,
    pinned: Mapping[Any, Any] | None = None,
    linear: Any = None,
    maximize: bool = False,
    start: Any = None,
    workers: int = 1,
    by: str | None = None,
) -> Solution:
    """Search for a permutation of low cost.

    flow, distance: arrays, DataFrames, SciPy's sparse arrays, NetworkX graphs, or a `Grid`, `Tree`
        or `Sites`. There may be more locations than facilities and, when maximising, fewer.
    seconds, iterations: each start ends after this much CPU time or this many iterations, and
        after one second if neither is given. `auto` ends sooner if it can prove its answer.
    pinned: fixes facilities to locations, by name or counted from 0.
    linear: the cost of each facility at each location. An infinite one forbids the pair.
    maximize: `cost` is then the largest value found.
    start: a permutation, or a mapping by name, which the result is never worse than.
    workers: this many starts run at once, in threads; -1 is one for each core.
    by: "name" or "position", for whole numbers that could be either.

    Ctrl-C raises a KeyboardInterrupt whose `solution` is the best so far.
    """
    if seconds is None and iterations is None:
        seconds = DEFAULT_SECONDS
    is_auto = isinstance(heuristic, str) and heuristic == "auto"
    options = SolveOptions(Budget(seconds, iterations), Threads(heuristic, seed, workers), is_auto)
    lookup = Lookup(by)
    model = model_of(
        flow, distance, lookup, linear=linear, maximize=maximize, pinned=pinned, start=start
    )
    for doubt in lookup.doubts:
        warnings.warn(doubt, stacklevel=2)
    found = solve_model(model, options)
    assert found is not None
    return found
