"""Of layouts that cost the same, one that is close to the start: moving a facility is work."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from qap_heuristics import forms
from qap_heuristics.instance import Matrix, Permutation
from qap_heuristics.pipeline.constraints import broken
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.solution import PROOF_TOLERANCE

# Every candidate has its cost worked out in full.
_LARGEST, _MOST_NODES = 256, 400


def with_fewer_moves(model: Model, found: Layout) -> Layout:
    """No dearer than `found`, and within the constraints."""
    start, cost = model.start, model.cost(found)
    assert start is not None
    slack = PROOF_TOLERANCE * math.fabs(cost) if isinstance(cost, float) else 0

    def will_do(layout: Layout) -> bool:
        return model.cost(layout) <= cost + slack and not broken(model, layout)

    def moves(layout: Layout) -> int:
        return int(np.count_nonzero(layout != start))

    if will_do(start):
        return start.copy()
    if max(model.shape) > _LARGEST:
        return found
    distance = forms.rows(model.distance, slice(None))
    images = chain([found], (np.append(one, -1)[found] for one in _symmetries(distance)))
    best = next(filter(will_do, sorted(images, key=moves)), found)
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


def _symmetries(distance: Matrix) -> Iterator[Permutation]:
    """Mirror images and turns of the locations, as many as a short depth-first search finds."""
    kinds = np.unique(np.sort(distance), axis=0, return_inverse=True)[1].ravel()
    stack = [(kinds[:, None] == kinds, -1, -1)]
    for _ in range(_MOST_NODES):
        if not stack:
            return
        # may[a, b]: location a could become location b.
        may, a, b = stack.pop()
        if a >= 0:
            may = may & (distance[a][:, None] == distance[b])
            may[a], may[:, b], may[a, b] = False, False, True
        choices = may.sum(axis=1)
        if choices.min() and choices.max() > 1:
            a = int(np.argmax(choices > 1))
            stack += [(may, a, int(b)) for b in np.flatnonzero(may[a])]
        elif choices.min() and may.any(axis=0).all():
            yield may.argmax(axis=1)
