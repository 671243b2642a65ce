"""What `auto` hands tours, rankings and lines to: searches by insertions and reversals.

Where locations are places in a sequence, a swap tears out two items, while moving or reversing a
stretch keeps most of what is good.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from qap_heuristics import forms, sparse_annealing
from qap_heuristics.budget import Budget
from qap_heuristics.distances import Order, Ring
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.ordering import breeding, lin_kernighan, stretches
from qap_heuristics.ordering import pinned_tours, rankings, tours
from qap_heuristics.ordering.recognition import Kind, sequence_of
from qap_heuristics.placement.recognition import regular_space
from qap_heuristics.searching.search import CompiledHeuristic, SearchContext

_DOUBT = 0.5
_TABLE_SECONDS = 3e-7  # for each pair, with pins


def suits(instance: Instance, budget: Budget) -> float:
    """1 for a tour or a ranking, 0 without a sequence, and between where others may do better."""
    if (sequence := sequence_of(instance)) is None or not _has_headroom(instance):
        return 0
    if sequence.kind is Kind.CHAIN:
        # A chain is also a sparse graph to place. That search does worse, but on a grid or a tree
        # it comes close without tables, which may take longer to make than the whole budget.
        is_hurried = (budget.seconds or math.inf) < _TABLE_SECONDS * instance.n**2
        if is_hurried and sparse_annealing.suits(instance, budget) and regular_space(instance):
            return 0
        is_sure = tours.is_plain(instance, sequence) or sparse_annealing.suits(instance, budget)
        return 1 if is_sure else _DOUBT
    if sequence.kind is Kind.RANKING and sequence.fixed_costs(instance) is None:
        return 1
    return _DOUBT


def _has_headroom(instance: Instance) -> bool:
    """Whether the sums within a move fit 64 bits, as the instance's costs do."""
    flow, distance = (float(forms.largest(form)) for form in instance.forms)
    linear = 0 if instance.linear is None else forms.largest(instance.linear)
    return not instance.is_integer or 64 * (instance.n * flow * distance + linear) < 2**63


@dataclass(frozen=True)
class OrderSearch(CompiledHeuristic):
    """Chained Lin-Kernighan for a ring or a path, and a memetic search for a ranking or a line."""

    version: ClassVar[int] = 1

    def prepare(self, instance: Instance) -> None:
        if sequence := sequence_of(instance):
            is_chain = sequence.kind is Kind.CHAIN
            is_pinned = is_chain and not tours.is_plain(instance, sequence)
            _warm_up(is_chain, is_pinned, instance.is_integer)

    def admit(self, state: Block, migrants: Sequence[Permutation]) -> None:
        """Islands do not exchange orders."""

    def begin(self, context: SearchContext) -> tuple[Block, Callable[[Block], None]]:
        instance, progress = context.instance, context.progress
        if (sequence := sequence_of(instance)) is None:
            raise ValueError("neither matrix is a ring, a path, a ranking or a line")
        if sequence.kind is Kind.CHAIN and not tours.is_plain(instance, sequence):
            advance, work = stretches.advance, planned_work(context.budget, 40 * instance.n)
            search = pinned_tours.new_search(context, sequence, work)
        elif sequence.kind is Kind.CHAIN:
            advance = lin_kernighan.advance
            search = tours.new_search(instance, sequence, progress, context.start)
        else:
            advance = breeding.advance
            work = planned_work(context.budget, rankings.sweep_work(instance.n) // 3)
            search = rankings.new_search(instance, sequence, progress, context.first(), work)
        return Block(progress=progress, search=search), lambda state: advance(state.search)


@cache
def _warm_up(is_chain: bool, is_pinned: bool, exact: bool) -> None:
    rng, budget = np.random.default_rng(0), Budget(iterations=1)
    weights = rng.integers(9, size=(16, 16)) + (0 if exact else 0.5)
    instance = Instance(
        weights, Ring(16) if is_chain else Order(16), weights if is_pinned else None
    )
    OrderSearch().search(instance, budget, rng).run(budget, 0.0)
