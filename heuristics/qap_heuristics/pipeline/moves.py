"""Of layouts that cost the same, one that is close to the start: moving a facility is work."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qap_heuristics.constrained.exhaustive import exhaust
from qap_heuristics.pipeline.constraints import broken
from qap_heuristics.pipeline.general import constrained_problem, is_tiny, layout_of, locations_of
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.symmetry import MAX_LOCATIONS, Symmetries
from qap_heuristics.solution import PROOF_TOLERANCE


def with_fewer_moves(
    model: Model, found: Layout, is_optimal: bool = False, seconds: float | None = None
) -> Layout:
    """No dearer than `found`, and within the constraints. A tiny optimum gets the very fewest.

    seconds: the call's budget. A search that had less than this step takes is left as it is.
    """
    start, cost = model.start, model.cost(found)
    assert start is not None
    slack = PROOF_TOLERANCE * math.fabs(cost) if isinstance(cost, float) else 0

    def will_do(layout: Layout) -> bool:
        return model.cost(layout) <= cost + slack and not broken(model, layout)

    def moves(layout: Layout) -> int:
        return int(np.count_nonzero(layout != start))

    if will_do(start):
        return start.copy()
    n = max(model.shape)  # Every candidate has its cost worked out in full.
    if n > MAX_LOCATIONS or (not is_optimal and (seconds or math.inf) < n * (3e-4 + 1e-8 * n * n)):
        return found
    problem = constrained_problem(replace(model, max_moves=None, move_cost=None))
    here, there = locations_of(model, found), locations_of(model, start)
    stays = np.zeros((problem.shape[1],) * 2)
    np.add.at(stays, (here, there), 1)
    mirrored = Symmetries(problem, problem.allowed).best(stays)[here]
    candidates = [found, layout_of(model, mirrored)]
    if is_optimal and is_tiny(model):
        # Moving gets a price that is too low to outweigh any real difference.
        price = (100 * slack or 0.5) / len(start) * (there[:, None] != np.arange(len(stays)))
        problem = constrained_problem(model)
        fewest = exhaust(replace(problem, linear=problem.linear + price), 0.0).locations
        candidates += [] if fewest is None else [layout_of(model, fewest)]
    best = next(filter(will_do, sorted(candidates, key=moves)), found)
    while True:
        count = moves(best)
        for facility in range(len(start)):
            best = next(filter(will_do, _sent_back(best, start, facility)), best)
        if moves(best) == count:
            return best


def _sent_back(layout: Layout, start: Layout, facility: int) -> Iterator[Layout]:
    """With the whole chain of moves that displaced the facility undone, and then only its own."""
    away, chained = layout != start, [facility]
    if not away[facility]:
        return
    away[facility] = False
    while (others := np.flatnonzero(away & (layout == start[chained[-1]]))).size:
        chained.append(others[0])
        away[others[0]] = False
    undone, swapped = layout.copy(), layout.copy()
    undone[chained] = start[chained]
    yield undone
    if len(chained) > 1:
        swapped[chained[:2]] = layout[chained[1::-1]]
        yield swapped
