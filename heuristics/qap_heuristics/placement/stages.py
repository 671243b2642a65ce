"""The steps that a search is made of, and the coolings that its jobs are built from."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.sparse.annealing import SAMPLES, anneal
from qap_heuristics.kernels.sparse.cooling import begin_cooling
from qap_heuristics.kernels.sparse.moves import settle
from qap_heuristics.placement.graph import inverse
from qap_heuristics.placement.legalising import allowed
from qap_heuristics.placement.level import Level

_HEAT, _BEND = 0.035, 0.6
_TAKEN = 0.22
"""The share of proposals taken that the reach aims at."""
_RELAXED = [(0.5, 1.0, (0.1, 0.0)), (0.4, 0.7, (0.1, 6.0))]
"""Shares of work and heat, and a forbidden pair's first and added price over a usual delta."""
_QUENCH = 0.05
_IN_CACHE = 4000
"""A larger level is numbered by its locations while it cools, so that a swap stays in the cache."""


class Stage(NamedTuple):
    """`enter` sets the state up, once. Then `run` goes on until the cooling is over.

    Making a stage changes no state, so after a checkpoint those before it are made and passed over.
    """

    enter: Callable[[], object]
    run: Callable[[], object] = lambda: None


Job = Iterator[Stage]


@dataclass(frozen=True)
class Annealer:
    """`timed`: the budget is of seconds. Otherwise each proposal counts as one of `finest`."""

    finest: Level
    progress: Block
    walk: Block
    cooling: Block
    timed: bool
    heat_factor: float = 1.0

    def proposals(self, work: float, pace: float) -> int:
        return int(max(work, 0) / (pace if self.timed else self.finest.pace)) + 1

    def best(self) -> Matrix:
        return self.finest.place_of(self.progress.best)

    def charge(self, work: float) -> Stage:
        """For what a job did between two stages. It also lets the clock be read."""

        def enter() -> None:
            self.progress.work += int(work)

        return Stage(enter)

    def put(self, level: Level, start: Callable[[], Matrix], work: float = 0) -> None:
        """`work` is that of `start`, if it takes long."""
        self.walk.place[: level.n] = start()
        self.progress.work += int(work) + 10 * level.n + 4 * len(level.graph.other) + 40_000

    def offer(self, start: Callable[[], Matrix]) -> Job:
        """Keep a placement of the finest level, if it is the best so far."""

        def enter() -> None:
            self.put(self.finest, start)
            settle(self.finest.block(self.progress, self.walk, self.cooling))

        yield Stage(enter)

    def cool(self, level: Level, start: Callable[[], Matrix], work: float, heat: float = 1) -> Job:
        """Anneal from `start`, turned to suit the linear term.

        Forbidden pairs would wall the swaps in. So they first have only a low price, then a rising
        one, and their full cost only in a last quench.
        """
        if level.term is None or not level.term.rows.has_forbidden:
            yield from self._cool(level, lambda: level.oriented(start()), work, heat)
            return
        walk, repairing = self.walk, 60 * len(level.term.rows.shortlist)

        def keep() -> None:
            walk.kept[:] = level.oriented(start())

        def turned() -> Matrix:
            return level.oriented(walk.place)

        # The start may be nearly right, and better than what a cooling makes of it.
        yield Stage(keep)
        yield from self._cool(level, walk.kept.copy, _QUENCH * work, 0.0)
        for k, (share, warmth, prices) in enumerate(_RELAXED):
            begin = turned if k else walk.kept.copy
            yield from self._cool(level, begin, share * work, warmth * heat, prices)
        yield Stage(partial(self.put, level, lambda: allowed(level, walk.place), repairing))
        yield from self._cool(level, walk.place.copy, _QUENCH * work, 0.0)

    def _cool(
        self,
        level: Level,
        start: Callable[[], Matrix],
        work: float,
        heat: float,
        prices: tuple[float, float] | None = None,
    ) -> Job:
        """Sample the deltas at `start`, and anneal from a temperature in proportion to them.

        A longer cooling begins hotter, since it can repair more.
        """
        walk, n, renumbers = self.walk, level.n, level.n > _IN_CACHE
        length = self.proposals(work, level.pace)
        samples = min(SAMPLES, 16 * n, length // 4 + 16)
        bend = _BEND if heat < 3 else 1.0
        heat *= self.heat_factor * level.space.warmth * _HEAT
        heat *= math.sqrt(math.sqrt(length / len(level.movers)))

        @cache
        def block() -> Block:
            inner = level.relabelled(walk.order[:n]) if renumbers else level
            return inner.block(self.progress, walk, self.cooling, prices is not None)

        def measure() -> None:
            self.put(level, start)
            if renumbers:
                walk.order[:n], walk.place[:n] = inverse(walk.place[:n]), np.arange(n)
            walk.price = walk.first_price = walk.last_price = 0.0
            settle(block())
            walk.reach, walk.following, walk.samples_left = level.space.least_reach, 256, samples
            begin_cooling(self.cooling, 0.0, 0.0, samples)

        def heat_up() -> None:
            walk.reach, walk.taken = level.space.least_reach, 0
            walk.wanted, walk.following = _TAKEN, int(256 * level.space.following)
            usual = _usual_size(walk.samples[:samples])
            walk.first_price, walk.last_price = (usual * price for price in prices or (0.0, 0.0))
            begin_cooling(self.cooling, heat * usual, bend, max(length - samples, 1))

        def number_back() -> None:
            walk.place[walk.order[:n]] = walk.place[:n].copy()

        yield Stage(measure, lambda: anneal(block()))
        yield Stage(heat_up, lambda: anneal(block()))
        if renumbers:
            yield Stage(number_back)


def _usual_size(deltas: Matrix) -> float:
    """A mean in which none counts for much, since that of a hub or a forbidden pair is huge."""
    sizes = np.sort(np.abs(deltas[deltas != 0]))
    if not sizes.size:
        return 0.0
    return math.fsum(np.minimum(sizes, 16 * sizes[len(sizes) // 4]).tolist()) / len(sizes)
