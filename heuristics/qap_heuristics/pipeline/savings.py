"""The best layouts within 1, 2, 3 and more moves of the start: where does moving stop paying?."""

import math
from dataclasses import replace

import numpy as np

from qap_heuristics.pipeline import general
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.prove_or_search import SolveOptions

_LIMITS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50, 100, 200)


def within_few_moves(model: Model, best: Layout, options: SolveOptions) -> dict[int, Layout]:
    """By limit, below the moves of `best`. A limit within which none is allowed is left out."""
    assert model.start is not None
    start, moves = general.locations_of(model, model.start), np.count_nonzero(best != model.start)
    limits, layouts = [limit for limit in _LIMITS if limit < moves], dict[int, Layout]()
    for limit in limits:
        problem = general.constrained_problem(replace(model, max_moves=limit))
        found = general.proven(problem, 0.0, None)
        if found is None:
            part = math.sqrt(limit) / sum(map(math.sqrt, limits))
            found = general.searched(problem, options.share(part, of_iterations=True), start)
        known = list(layouts.values())[-1:]
        if found.cost < math.inf:
            known.append(general.layout_of(model, found.permutation))
        if known:
            layouts[limit] = min(known, key=model.cost)
    return layouts
