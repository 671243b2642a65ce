"""How a budget is shared among jobs. It is counted in work, so the clock steers nothing.

The main cooling ends well before the planned work is done, so that a slower machine ends cold too.
The jobs go on without end, so that a faster one uses its time.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, cycle, islice
from statistics import fmean

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.block import Block
from qap_heuristics.placement.multilevel import Smoothing, descend, setup_work
from qap_heuristics.placement.partitioning import Divider
from qap_heuristics.placement.stages import Annealer, Job, Stage

Plan = Iterator[Callable[[np.random.Generator], Job]]
"""Each job draws only from its generator, so it can be made again after a checkpoint."""

_MAIN = 0.62
"""The share of the planned work at which the main cooling ends."""
_MOST_SWEEPS = 2**19
_FINALISTS = 5
_TRIALS = ((0, 1.0), (1, 1.0), (2, 1.0), (0, 3.0), (3, 1.0), (0, 9.0), (4, 1.0), (1, 3.0))
"""The rank of a finalist, and the heat to try it at. A tree of ties wants far more than a mesh."""
_ON_A_LINE = (Smoothing(2, 1), Smoothing(1, 1), Smoothing(4, 1))
_ELSEWHERE = (Smoothing(40, 6), Smoothing(8, 3), Smoothing(2, 1))
_AFTERWARDS = ((0.2, 0.35), (0.3, 0.6), (0.4, 0.2), (0.5, 1.5))
"""Further coolings of the best placement: their work, over that of the main part, and heat."""


def new_finalists(n: int) -> Block:
    return Block(
        places=np.zeros((_FINALISTS, n), np.int32),
        costs=np.full(_FINALISTS, np.inf),
        winning=np.inf,
        heat=1.0,
    )


def tournaments(annealer: Annealer, finalists: Block, work: float) -> Plan:
    """Many short descents, a longer cooling of the best few, and a long one of the winner."""
    work = _first_length(annealer, work)
    while True:
        entrants = _entrants(annealer, work / 4)
        for k, (length, smoothing) in enumerate(entrants):
            yield partial(_enter, annealer, finalists, k == 0, length, smoothing)
        left = work * 3 / 4 if len(entrants) > 1 else work / 4
        few = int(0.3 * work / annealer.finest.sweep_work / 800)
        if len(trials := [trial for trial in _TRIALS if trial[0] < len(entrants)][:few]) > 1:
            for rank, heat in trials:
                yield partial(_try, annealer, finalists, rank, work * 0.3 / len(trials), heat)
            left -= work * 0.3
        for length, heat in [(left, 1.0), *((share * work, heat) for share, heat in _AFTERWARDS)]:
            yield partial(_finish, annealer, finalists, length, heat)
        work *= 2


def divisions(divider: Divider, work: float) -> Plan:
    """Divide down the tree, with several tries at each step, and cool what comes of it."""
    annealer = divider.annealer
    work = _first_length(annealer, work)
    for turn in count():
        length = work if turn == 0 else work * (turn + 3) / 16
        for step, share in enumerate(divider.shares()):
            tries, each = divider.tries(0.8 * length * share)
            for number in range(tries):
                yield partial(divider.divide, step, each, turn + number)
                if turn == number == 0:  # a result early, in case the time runs out
                    yield again(annealer, 0, 0, partial(divider.placement, step))
        yield again(annealer, 0.12 * length, 0.7, divider.placement)
        yield again(annealer, 0.08 * length, (0.2, 1.5, 0.5)[turn % 3])


def again(
    annealer: Annealer, work: float, heat: float = 1, start: Callable[[], Matrix] | None = None
) -> Callable[[np.random.Generator], Job]:
    """One more cooling: of the best placement so far, unless there is a `start`."""
    return lambda rng: annealer.cool(annealer.finest, start or annealer.best, work, heat)


def _first_length(annealer: Annealer, work: float) -> float:
    """Bounded, so that a budget which is not meant to be used up gives early results."""
    return min(_MAIN * work, _MOST_SWEEPS * annealer.finest.sweep_work)


def _entrants(annealer: Annealer, work: float) -> list[tuple[float, Smoothing]]:
    """The work for the coolings of each descent, and its smoothing."""
    finest = annealer.finest
    kinds = _ON_A_LINE if len(finest.space.sides) == 1 else _ELSEWHERE
    setup = {kind: setup_work(finest, kind) for kind in kinds}
    affordable = work / (1.5 * fmean(setup.values()) + 1)
    number = int(min(math.sqrt(work / finest.sweep_work) / 2, affordable, 64))
    if number > 1:
        chosen = list(islice(cycle(kinds), number))
        left = work - annealer.timed * sum(setup[kind] for kind in chosen)
        return [(max(left, work / 4) / number, kind) for kind in chosen]
    # A single descent is worth most of a small budget.
    passes, rounds = kinds[0]
    while (needed := setup_work(finest, Smoothing(passes, rounds))) > 2 * work and passes > 2:
        passes, rounds = passes * 2 // 3, max(rounds - 1, 1)
    if annealer.timed and needed > 5 * work:
        return []
    return [(max(3 * work - annealer.timed * needed, work / 4), Smoothing(passes, rounds))]


def _enter(
    annealer: Annealer,
    finalists: Block,
    first: bool,
    work: float,
    smoothing: Smoothing,
    rng: np.random.Generator,
) -> Job:
    def rank() -> None:
        costs, places, cost = finalists.costs, finalists.places, annealer.walk.cost
        if first:
            costs[:], finalists.winning, finalists.heat = np.inf, np.inf, 1.0
        if (k := int(np.searchsorted(costs, cost))) < _FINALISTS:
            costs[k + 1 :], places[k + 1 :] = costs[k:-1], places[k:-1]
            costs[k], places[k] = cost, annealer.walk.place

    yield from descend(annealer, work, smoothing, rng)
    yield Stage(rank)


def _try(
    annealer: Annealer, finalists: Block, rank: int, work: float, heat: float, _: object
) -> Job:
    def judge() -> None:
        if annealer.walk.cost < finalists.winning:
            finalists.winning, finalists.heat = annealer.walk.cost, heat

    yield from annealer.cool(annealer.finest, finalists.places[rank].copy, work, heat)
    yield Stage(judge)


def _finish(annealer: Annealer, finalists: Block, work: float, heat: float, _: object) -> Job:
    return annealer.cool(annealer.finest, annealer.best, work, heat * finalists.heat)
