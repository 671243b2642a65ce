"""Simulated annealing."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from qap_heuristics.instance import Instance
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.progress import copy, cost_of, next_iteration
from qap_heuristics.kernels.proposals import (
    accepts,
    begin_sweep,
    new_sweep,
    pass_over_hopeless,
    propose,
)
from qap_heuristics.kernels.random import shuffle, uniform
from qap_heuristics.kernels.swaps import delta, improves, new_swaps, rebuild, swap
from qap_heuristics.kernels.tally import count, new_tally, scan_size
from qap_heuristics.matrices.relabelling import grouped
from qap_heuristics.matrices.structure import Landscape, landscape_of, mean_cost, structure_of
from qap_heuristics.searching.parameters import require_between, require_positive, require_whole
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext

_FIRST_SWEEPS = 16
_HOTTEST = 40.0
_WARMING = 1.2
_MELTED_SHARE = 0.2


@dataclass(frozen=True)
class SimulatedAnnealing(CompiledHeuristic):
    """Metropolis acceptance of swaps under geometric cooling.

    An iteration is one proposal. A sweep proposes every swap in turn (Connolly 1990), except those
    of identical facilities, and the temperature falls after each. When it reaches its final value,
    the next cooling begins from where the last one ended.

    initial_temperature, final_temperature: in units of cost. By default they are scaled from the
        deltas at a local optimum, and the initial one is no higher than it takes to melt that.
    sweeps: the length of a cooling. By default each is twice as long as the last, which suits a
        budget of any size.
    shuffle_probability: the chance that a proposal is a random permutation in place of a swap.
    """

    initial_temperature: float | None = None
    final_temperature: float | None = None
    sweeps: int | None = None
    shuffle_probability: float = 0.0

    version: ClassVar[int] = 2
    counts_evaluations: ClassVar[bool] = True
    skips_twins: ClassVar[bool] = True
    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "initial_temperature": {"low": 1.0, "high": 1e7, "log": True},
        "final_temperature": {"low": 0.1, "high": 1e6, "log": True},
    }

    def __post_init__(self) -> None:
        for name in ("initial_temperature", "final_temperature"):
            if getattr(self, name) is not None:
                require_positive(name, getattr(self, name))
        if self.sweeps is not None:
            require_whole("sweeps", self.sweeps, 1)
        require_between("shuffle_probability", self.shuffle_probability, 0, 1)

    def prepare(self, instance: Instance) -> None:
        super().prepare(instance)
        structure_of(grouped(instance).instance)

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        n, progress = context.instance.n, context.progress
        start = context.first()
        swaps = new_swaps(context.instance, progress, start, groups=context.groups)
        hot, cold = _range(context)
        given = self.initial_temperature and self.final_temperature
        state = Block(
            progress=progress,
            swaps=swaps,
            tally=new_tally(1, 1 if given else scan_size(swaps) + 1),
            sweep=new_sweep(swaps),
            hot=hot,
            cold=cold,
            initial=float(self.initial_temperature or 0),
            final=float(self.final_temperature or 0),
            sweeps=self.sweeps or _FIRST_SWEEPS,
            growth=1 if self.sweeps else 2,
            done=0,
            ceiling=0.0,
            mean_cost=mean_cost(context.instance),
            melted_cost=0.0,
            shuffle_probability=float(self.shuffle_probability),
            shuffled=np.arange(n, dtype=np.int64),
        )
        return state, _advance


def _range(context: SearchContext) -> tuple[float, float]:
    """The most for the default initial temperature, and the final one, over the natural one."""
    match landscape_of(context.instance, context.groups):
        case Landscape.UNIFORM | Landscape.FEW_KINDS:
            return 0.52, 0.33  # all of the solution freezes at once
        case Landscape.CLUSTERED:
            return _HOTTEST, 0.2
        case _:
            # Where a few flows dominate, they freeze long before the rest.
            dominance = structure_of(context.instance).dominance
            return min(max(dominance**3, 1.2), _HOTTEST), 0.25


@helper
def _natural_temperature(swaps: Block) -> float:
    """The temperature at which a sweep from this local optimum would accept n / 4 uphill swaps."""
    n, least, most, uphill = swaps.n, math.inf, 0.0, 0
    for high in range(n):
        for low in range(swaps.group_start[high]):
            change = delta(swaps, low, high)
            if change > swaps.noise:
                least, most, uphill = min(least, change), max(most, change), uphill + 1
    if uphill == 0:
        return 1.0
    least /= 16
    while most > 1.03 * least:
        temperature, accepted = math.sqrt(least) * math.sqrt(most), 0.0
        for high in range(n):
            for low in range(swaps.group_start[high]):
                change = delta(swaps, low, high)
                if swaps.noise < change < 8 * temperature:
                    accepted += math.exp(-change / temperature)
        swaps.progress.work += n * n
        if accepted < min(n, uphill) / 4:
            least = temperature
        else:
            most = temperature
    return most


@helper
def _scale_temperatures(state: Block) -> None:
    swaps = state.swaps
    natural = _natural_temperature(swaps)
    if state.initial == 0:
        state.ceiling = max(state.hot * natural, state.final)
        state.initial = min(max(natural, state.final), state.ceiling)
        state.melted_cost = swaps.cost + _MELTED_SHARE * (state.mean_cost - swaps.cost)
    if state.final == 0:
        state.final = min(state.cold * natural, state.initial)


@helper
def _next_temperature(state: Block) -> float:
    """Before the first cooling, warm up until the cost is part of the way to a random one's.

    Past that melting point nearly every proposal is accepted, so sweeps are slow and find nothing.
    """
    if state.initial < state.ceiling and state.swaps.cost <= state.melted_cost:
        state.initial = min(_WARMING * state.initial, state.ceiling)
        return float(state.initial)
    state.ceiling = 0.0
    if state.done == state.sweeps:
        state.done, state.sweeps = 0, state.sweeps * state.growth
    share = state.done / max(state.sweeps - 1, 1)
    state.done += 1
    return float(state.initial ** (1 - share) * state.final**share)


@helper
def _propose_shuffle(state: Block) -> None:
    progress, swaps = state.progress, state.swaps
    shuffle(progress, state.shuffled, swaps.n)
    change = cost_of(progress, state.shuffled) - swaps.cost
    if accepts(progress, change / state.sweep.temperature):
        copy(swaps.permutation, state.shuffled, swaps.n)
        rebuild(swaps)


@compiled
def _advance(state: Block) -> None:
    progress, swaps, sweep = state.progress, state.swaps, state.sweep
    while next_iteration(progress):
        if swaps.size == 0:
            continue
        if state.initial == 0 or state.final == 0:
            scan = state.tally.most - 1
            if improves(swaps):
                count(state.tally, progress, scan - 1)  # in place of a proposal
                swap(swaps, swaps.best_i, swaps.best_j)
                continue
            count(state.tally, progress, scan)
            state.tally.most = 1
            _scale_temperatures(state)
        if sweep.high == swaps.n:
            begin_sweep(sweep, swaps, _next_temperature(state))
        if state.shuffle_probability == 0:
            left = progress.last_iteration - progress.iterations
            progress.iterations += pass_over_hopeless(sweep, swaps, left)
        elif uniform(progress) < state.shuffle_probability:
            _propose_shuffle(state)
            continue
        low, high, accepted = propose(sweep, swaps)
        if accepted:
            swap(swaps, low, high)
