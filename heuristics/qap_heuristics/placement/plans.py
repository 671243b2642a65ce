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
from qap_heuristics.placement.level import Level
from qap_heuristics.placement.multilevel import Smoothing, descend, setup_work
from qap_heuristics.placement.partitioning import Partitioner, bisection_work
from qap_heuristics.placement.spaces import ShapedSpace, TreeSpace
from qap_heuristics.placement.stages import Annealer, Job, Stage

Plan = Iterator[Callable[[np.random.Generator], Job]]
"""Each job draws only from its generator, so it can be made again after a checkpoint."""

_MAIN = 0.62
"""The share of the planned work at which the main cooling ends."""
_MOST_SWEEPS = 2**19
_BISECTING = 0.3
"""The share of a step's work for recursive bisection."""
_TRIES_AT_A_CUT = 12
_FEWEST_SWEEPS = 100
"""With fewer, a cooling from a random partition cannot match recursive bisection."""
_FEW_PINS = 8
_FINALISTS = 5
_TRIALS = ((0, 1.0), (1, 1.0), (2, 1.0), (0, 3.0), (3, 1.0), (0, 9.0), (4, 1.0), (1, 3.0))
"""A finalist's rank, and the heat to try it at. A graph that is a tree wants more than a mesh."""
_ON_A_LINE = (Smoothing(2, 1), Smoothing(1, 1), Smoothing(4, 1))
_ELSEWHERE = (Smoothing(40, 6, retries=True), Smoothing(8, 3), Smoothing(2, 1))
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
        few = int(0.4 * left / annealer.finest.sweep_work / 800)
        if len(trials := [trial for trial in _TRIALS if trial[0] < len(entrants)][:few]) > 1:
            for rank, heat in trials:
                yield partial(_try, annealer, finalists, rank, 0.4 * left / len(trials), heat)
            left *= 0.6
        yield partial(_finish, annealer, finalists, left, 1.0)
        if 1 < len(entrants) < 4 and entrants[0][1].retries:  # so few may all have been twisted
            yield partial(_enter, annealer, finalists, False, *entrants[0])
        for share, heat in _AFTERWARDS:
            yield partial(_finish, annealer, finalists, share * work, heat)
        work *= 2


def partitions(partitioner: Partitioner, work: float) -> Plan:
    """Partition down the tree, with several tries at each step, and cool what comes of it."""
    annealer, shares = partitioner.annealer, partitioner.shares()
    work = _first_length(annealer, work)
    # Swaps have little to add to a single partition, unless single locations differ in cost.
    cooled = 0.2 if len(shares) > 1 or annealer.finest.has_own_costs else 0.02
    for step in range(len(shares)):  # a result early, in case the time runs out
        yield partial(partitioner.bisected, step, 1, 0.0, 0)
        yield partial(_offer, partitioner, step)
        work = max(
            work - annealer.timed * bisection_work(partitioner.annealer.finest, step), work / 2
        )
    for turn in count():
        length = work if turn == 0 else work * (turn + 3) / 16
        for step, share in enumerate(shares):
            for job in _tries(partitioner, step, (1 - cooled) * length * share, turn):
                yield job
                if step == len(shares) - 1:
                    yield partial(_offer, partitioner, step)
        yield again(annealer, 0.6 * cooled * length, 0.7, partitioner.placement)
        yield again(annealer, 0.4 * cooled * length, (0.2, 1.5, 0.5)[turn % 3])


def _tries(partitioner: Partitioner, step: int, work: float, turn: int) -> Plan:
    """Bisections, then coolings from random partitions, then refinement of the best of all."""
    setup = partitioner.coarsening_work * partitioner.annealer.timed
    bisections = int(_BISECTING * work / bisection_work(partitioner.annealer.finest, step))
    rounds = min(bisections // _TRIES_AT_A_CUT + 1, 8)
    tries = min(max(bisections // rounds, 1), _TRIES_AT_A_CUT)
    for number in range(rounds):
        yield partial(partitioner.bisected, step, tries, 0.05 * work / rounds, turn + number)
    left = (0.95 - _BISECTING * tries * rounds / max(bisections, 1)) * work
    sweeps = left / partitioner.annealer.finest.sweep_work
    if sweeps > _FEWEST_SWEEPS:
        coolings = max(int(min(math.sqrt(sweeps) / 12, left / (setup + 1) / 5, 64)), 1)
        for number in range(coolings):
            each = 0.65 * left / coolings
            yield partial(partitioner.annealed, step, max(each - setup, each / 4), turn + number)
        left *= 0.35
    yield partial(partitioner.refined, step, 0.7 * left, 2 * turn + 1)
    yield partial(partitioner.refined, step, 0.3 * left, 0)


def _offer(partitioner: Partitioner, step: int, _: object) -> Job:
    return partitioner.annealer.offer(partial(partitioner.placement, step))


def again(
    annealer: Annealer, work: float, heat: float = 1, start: Callable[[], Matrix] | None = None
) -> Callable[[np.random.Generator], Job]:
    """One more cooling: of the best placement so far, unless there is a `start`."""
    return lambda rng: annealer.cool(annealer.finest, start or annealer.best, work, heat)


def least_work(finest: Level) -> float:
    """With less, the search would not get through its first start."""
    space, start = finest.space, setup_work(finest, Smoothing(8, 2))
    if isinstance(space, TreeSpace):
        start = sum(bisection_work(finest, step) for step in range(len(space.groups) - 1))
    return finest.setup_work + (start + 10 * finest.sweep_work) / _MAIN


def _first_length(annealer: Annealer, work: float) -> float:
    """Bounded, so that a budget which is not meant to be used up gives early results."""
    return min(_MAIN * work, _MOST_SWEEPS * annealer.finest.sweep_work)


def _entrants(annealer: Annealer, work: float) -> list[tuple[float, Smoothing]]:
    """The work for the coolings of each descent, and its smoothing."""
    finest = annealer.finest
    kinds: tuple[Smoothing, ...]
    kinds = _ON_A_LINE if len(finest.space.sides) == 1 else _ELSEWHERE
    # Many pins, or zones, shape the graph themselves.
    is_shaped = np.count_nonzero(finest.pins >= 0) > _FEW_PINS or _has_zones(finest)
    if is_shaped or len(finest.movers) < finest.n:
        kinds = tuple(
            kind._replace(floats=(k % 2 == 0) != is_shaped) for k, kind in enumerate(kinds * 2)
        )
    setup = {kind: setup_work(finest, kind) for kind in kinds}
    affordable = work / (1.5 * fmean(setup.values()) + 1)
    number = int(min(math.sqrt(work / finest.sweep_work) / 2, affordable, 64))
    if number > 1:
        chosen = list(islice(cycle(kinds), number))
        left = work - annealer.timed * sum(setup[kind] for kind in chosen)
        return [(max(left, work / 4) / number, kind) for kind in chosen]
    # A single descent is worth most of a small budget.
    passes, rounds = kinds[0][:2]
    while (needed := setup_work(finest, Smoothing(passes, rounds))) > 2 * work and passes > 2:
        passes, rounds = passes * 2 // 3, max(rounds - 1, 1)
    if annealer.timed and needed > 6.5 * work:
        return []
    return [
        (
            max(3 * work - annealer.timed * needed, work / 4),
            kinds[0]._replace(passes=passes, rounds=rounds),
        )
    ]


def _has_zones(finest: Level) -> bool:
    """Whether the linear term cares where in the whole a mean facility is."""
    if finest.term is None or not isinstance(finest.space, ShapedSpace) or not finest.cell_costs:
        return False
    return bool(8 * finest.cell_costs.table[finest.movers].mean() > finest.term.step_cost)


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
