"""One call from two matrices to an assignment."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import Heuristic
from qap_heuristics.inputs.arguments import model_of
from qap_heuristics.inputs.lookup import Lookup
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
    capacity: Any = None,
    sizes: Any = None,
    terms: Iterable[tuple[Any, Any]] | None = None,
    rules: Iterable[Sequence[Any]] | None = None,
    zones: Mapping[Any, Any] | None = None,
    max_moves: int | None = None,
    move_cost: Any = None,
    savings: bool | None = None,
    alternatives: int = 1,
    differ: float = 0.25,
    prove: float | None = None,
    types: Any = None,
) -> Solution:
    """Find an assignment of facilities to locations with a low cost, and return its `Solution`.

    flow, distance: arrays, DataFrames, SciPy's sparse arrays, NetworkX graphs, or a `Grid`, `Tree`,
        `Sites`, `Ring` or `Order`. There may be more locations than facilities and, when
        maximising or with a capacity, fewer.
    heuristic: a built-in name or an object. Only "auto" also tries for a proof.
    seconds, iterations: each start ends after this much CPU time or this many iterations, and
        after one second if neither is given. `auto` ends sooner if it can prove its answer.
    seed: a number or a NumPy generator.
    pinned: fixes facilities to locations, by name or counted from 0.
    linear: the cost of each facility at each location. An infinite one forbids the pair.
    maximize: `cost` is then the largest value found.
    start: today's layout, as each facility's location or a mapping by name. The result is never
        worse, unless the start breaks a constraint, and moves nothing in vain.
    workers: this many starts run at once, in threads; -1 is one for each core.
    by: "name" or "position", for whole numbers that could be either.
    capacity, sizes: how much each location holds, and how much each facility takes (1 by default).
        Each is one number, a sequence or a mapping by name.
    terms: further pairs of a flow and a distance, whose costs are added.
    rules: tuples such as ("within", a, b, 12), ("beyond", a, b, 36), ("together", a, b),
        ("apart", a, b), ("in", a, place) and ("not_in", a, place). No result breaks one.
    zones: names for lists of locations, which a rule can have as its place.
    max_moves, move_cost: how many facilities may leave their place in `start`, and the price of
        each move: one number, a sequence or a mapping by name.
    savings: whether to find what the best 1, 2, 3 and more moves save. By default, that is done
        if `max_moves` or `move_cost` is given.
    alternatives, differ: this many layouts in all, any two of which place at least this share of
        the facilities differently, mirror images and exchanges of equals aside.
    prove: after the search, spend up to this many seconds of the wall clock on a proof or a close
        bound, which the solution's `lower_bound` and `upper_bound` then hold.
    types: a facility goes only to a location of its own type, as when two graphs are matched. It is
        a pair of sequences or of mappings by name, or a node attribute of two NetworkX graphs.

    Raises ValueError for bad input, and if no layout is found that keeps every constraint.
    Ctrl-C raises a KeyboardInterrupt whose `solution` is the best so far.
    """
    if seconds is None and iterations is None:
        seconds = DEFAULT_SECONDS
    threads, lookup = Threads(heuristic, seed, workers), Lookup(by)
    options = SolveOptions(
        Budget(seconds, iterations),
        threads,
        threads.rng,
        threads.count,
        is_auto=isinstance(heuristic, str) and heuristic == "auto",
        alternatives=alternatives,
        differ=differ,
        prove=prove,
        savings=max_moves is not None or move_cost is not None if savings is None else savings,
    )
    stated = {"pinned": pinned, "linear": linear, "start": start, "terms": terms}
    stated |= {"capacity": capacity, "sizes": sizes, "rules": rules, "zones": zones}
    stated |= {"max_moves": max_moves, "move_cost": move_cost, "types": types}
    model = model_of(flow, distance, maximize, lookup, **stated)
    for doubt in lookup.doubts:
        warnings.warn(doubt, stacklevel=2)
    found = solve_model(model, options)
    assert found is not None
    return found
