"""The multilevel start: place the coarsest graph, and refine that placement level by level.

One such way down the levels is a *descent*.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.placement.legalising import anchored, floating
from qap_heuristics.placement.level import Level
from qap_heuristics.placement.spaces import ShapedSpace
from qap_heuristics.placement.stages import Annealer, Job, Stage

_COARSEST = 32
_LEVEL_WORK, _ROUND_WORK = 380_000, 60_000
_MELT, _HEAT = 2.5, 1.6
"""Of the coarsest level, which begins at random, and of the others."""
_SHAPED = 300
"""By this many vertices the shape of the whole is settled, and a twist in it shows in the cost."""
_MOST_TRIES = 6
_TRY_WORK = 9e6
"""A descent makes one try for each so much of its work."""


class Smoothing(NamedTuple):
    """How a level is evened out before its cooling: `rounds` times, `passes` of averaging.

    Much of it untwists a mesh. Little keeps the narrow cuts that the coarser level found.
    `retries`: the coarsest levels get several tries, since a twist would outweigh all else.
    `floats` chooses between the two ways of `legalising.py`.
    """

    passes: int
    rounds: int
    retries: bool = False
    floats: bool = True


def setup_work(finest: Level, smoothing: Smoothing) -> float:
    """What a descent takes outside its coolings."""
    if not isinstance(finest.space, ShapedSpace):
        return 0.0
    once = _coarsening_work(finest) + smoothing.rounds * _smoothing_work(finest, smoothing.passes)
    more_levels = max(finest.n.bit_length() - _COARSEST.bit_length() - 2, 0)
    return 2 * once + more_levels * (_LEVEL_WORK + smoothing.rounds * _ROUND_WORK)


def descend(annealer: Annealer, work: float, smoothing: Smoothing, rng: np.random.Generator) -> Job:
    """`work` is for the coolings."""
    levels, clusters, walk = [annealer.finest], [], annealer.walk
    while _goes_on(levels[-1]) and (coarser := levels[-1].coarser(rng)):
        yield annealer.charge(_coarsening_work(levels[-1]))
        levels.append(coarser[0])
        clusters.append(coarser[1])
    shares = np.sqrt([len(level.movers) for level in levels])
    shares *= work / math.fsum(shares)
    legalised = floating if smoothing.floats else anchored

    def start_of(k: int, inherits: bool) -> Matrix:
        level, place = levels[k], walk.place
        wishes = (
            levels[k + 1].points[place[clusters[k]]] if inherits else level.points[place[: level.n]]
        )
        return legalised(level, wishes, smoothing.passes)

    def refine(k: int, work: float, rounds: int) -> Job:
        level, each = levels[k], _smoothing_work(levels[k], smoothing.passes)
        for turn in range(rounds):
            yield Stage(partial(annealer.put, level, partial(start_of, k, turn == 0), each))
        yield from annealer.cool(level, walk.place[: level.n].copy, work, _HEAT)

    def keep(is_first: bool) -> None:
        if is_first or walk.cost < walk.kept_cost:
            walk.kept[:], walk.kept_cost = walk.place, walk.cost

    top = len(clusters)
    shaped = next((k for k in range(top) if len(levels[k].movers) <= _SHAPED), top)
    affordable = int((work + setup_work(levels[0], smoothing)) / _TRY_WORK)
    tries = min(max(affordable, 1), _MOST_TRIES) if smoothing.retries and 0 < shaped < top else 1
    for number in range(tries):
        each = shares * min(2 / tries, 1)
        start = partial(levels[top].in_order, rng.permutation(levels[top].n))
        yield from annealer.cool(levels[top], start, each[top], _MELT)
        for k in reversed(range(shaped, top)):
            yield from refine(
                k, each[k], smoothing.rounds if tries == 1 else min(smoothing.rounds, 3)
            )
        if tries > 1:
            yield Stage(partial(keep, number == 0))
    if tries > 1:
        yield Stage(partial(np.copyto, walk.place, walk.kept))
    for k in reversed(range(shaped)):
        yield from refine(k, shares[k], smoothing.rounds)


def _goes_on(level: Level) -> bool:
    """Spare locations do not count."""
    return isinstance(level.space, ShapedSpace) and int(level.matters.sum()) > _COARSEST


def _coarsening_work(level: Level) -> float:
    work = _LEVEL_WORK + 150 * level.n + 27 * len(level.graph.other) + level.space.near_work / 2
    return work + (1.5 * level.cell_costs.table.size if level.cell_costs else 0)


def _smoothing_work(level: Level, passes: int) -> float:
    n, edges, axes = len(level.movers), len(level.graph.other), level.points.shape[1]
    spreading = (8.4 + 3.2 * axes) * n * n.bit_length() + 10 * level.n
    return _ROUND_WORK + passes * axes * (4.2 * n + 0.63 * edges) + spreading
