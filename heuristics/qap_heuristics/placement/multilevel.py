"""The multilevel start: place the coarsest graph, and refine that placement level by level."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.placement.level import Level
from qap_heuristics.placement.spaces import ShapedSpace
from qap_heuristics.placement.stages import Annealer, Job, Stage

_COARSEST = 32
_LEVEL_WORK, _ROUND_WORK = 380_000, 60_000
_MELT, _HEAT = 2.5, 1.6
"""Of the coarsest level, which begins at random, and of the others."""


class Smoothing(NamedTuple):
    """How a level is evened out before its cooling: `rounds` times, `passes` of averaging.

    Much of it untwists a mesh. Little keeps the narrow cuts that the coarser level found.
    """

    passes: int
    rounds: int


def setup_work(finest: Level, smoothing: Smoothing) -> float:
    """What a descent takes outside its coolings."""
    if not isinstance(finest.space, ShapedSpace):
        return 0.0
    levels = max(finest.n.bit_length() - _COARSEST.bit_length(), 0)
    once = _coarsening_work(finest) + smoothing.rounds * _smoothing_work(finest, smoothing.passes)
    return 2 * once + (levels - 2) * (_LEVEL_WORK + smoothing.rounds * _ROUND_WORK) * (levels > 2)


def _coarsening_work(level: Level) -> float:
    work = _LEVEL_WORK + 150 * level.n + 27 * len(level.graph.other) + level.space.near_work / 2
    return work + (1.5 * level.cell_costs.table.size if level.cell_costs else 0)


def _smoothing_work(level: Level, passes: int) -> float:
    n, axes = level.n, level.points.shape[1]
    averaging = passes * axes * (4.2 * n + 0.63 * len(level.graph.other))
    return _ROUND_WORK + averaging + (8.4 + 3.2 * axes) * n * n.bit_length()


def descend(annealer: Annealer, work: float, smoothing: Smoothing, rng: np.random.Generator) -> Job:
    """`work` is for the coolings."""
    levels, clusters, walk = [annealer.finest], [], annealer.walk
    while levels[-1].n > _COARSEST and isinstance(levels[-1].space, ShapedSpace):
        if (coarser := levels[-1].coarser(rng)) is None:
            break
        yield annealer.charge(_coarsening_work(levels[-1]))
        levels.append(coarser[0])
        clusters.append(coarser[1])
    shares = [math.sqrt(level.n) for level in levels]
    work /= math.fsum(shares)
    top = levels[-1]
    yield from annealer.cool(
        top, partial(top.in_order, rng.permutation(top.n)), work * shares[-1], _MELT
    )

    def inherit(k: int) -> Matrix:
        return levels[k].near(levels[k + 1].points[walk.place[clusters[k]]], smoothing.passes)

    def even_out(level: Level) -> Matrix:
        return level.near(level.points[walk.place[: level.n]], smoothing.passes)

    for k in reversed(range(len(clusters))):
        level = levels[k]
        for start in [partial(inherit, k), *[partial(even_out, level)] * (smoothing.rounds - 1)]:
            yield Stage(
                partial(annealer.put, level, start, _smoothing_work(level, smoothing.passes))
            )
        yield from annealer.cool(level, walk.place[: level.n].copy, work * shares[k], _HEAT)
