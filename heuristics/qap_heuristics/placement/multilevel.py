"""A start that finds the shape of the whole: place a coarse likeness, and then finer ones."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.placement.level import Level
from qap_heuristics.placement.spaces import ShapedSpace
from qap_heuristics.placement.stages import Annealer, Job, Stage

_COARSEST = 32
_MELT, _HEAT = 2.5, 1.6
"""Of the coarsest level, which begins at random, and of the others."""


class Smoothing(NamedTuple):
    """How a level is evened out before its cooling: `rounds` times, `passes` of averaging.

    Much of it untwists a mesh. Little keeps the narrow cuts that the coarser level found.
    """

    passes: int
    rounds: int


def setup_work(finest: Level, smoothing: Smoothing) -> float:
    """Rough nanoseconds that a descent takes outside its coolings."""
    if not isinstance(finest.space, ShapedSpace):
        return 0.0
    n, ties, axes = finest.n, len(finest.graph.other), finest.space.points.shape[1]
    levels = max(n.bit_length() - _COARSEST.bit_length(), 0)
    coarsening = 700 * n + 130 * ties + 900_000 * levels + finest.space.near_work
    coarsening += 12 * n * n * (finest.linear is not None)
    one_round = (
        smoothing.passes * axes * (20 * n + 3 * ties) + (40 + 15 * axes) * n * n.bit_length()
    )
    return coarsening + smoothing.rounds * (one_round + 150_000 * levels)


def descend(annealer: Annealer, work: float, smoothing: Smoothing, rng: np.random.Generator) -> Job:
    """`work` is for the coolings."""
    levels, clusters, walk = [annealer.finest], [], annealer.walk
    while levels[-1].n > _COARSEST and isinstance(levels[-1].space, ShapedSpace):
        if (coarser := levels[-1].coarser(rng)) is None:
            break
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
        *early, last = [partial(inherit, k), *[partial(even_out, level)] * (smoothing.rounds - 1)]
        for start in early:
            yield Stage(partial(annealer.put, level, start))
        yield from annealer.cool(level, last, work * shares[k], _HEAT)
