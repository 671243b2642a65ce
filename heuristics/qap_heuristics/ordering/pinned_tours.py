"""A tour with pins or a linear term: find a free tour, turn it to fit, and anneal from there."""

import numpy as np

from qap_heuristics.instance import Matrix, Permutation
from qap_heuristics.kernels.block import Block, constant
from qap_heuristics.kernels.ordering import lin_kernighan
from qap_heuristics.kernels.ordering.stretches import CHANCES
from qap_heuristics.kernels.progress import new_progress, offer
from qap_heuristics.kernels.random import draw_seed
from qap_heuristics.ordering import tours
from qap_heuristics.ordering.recognition import Sequence
from qap_heuristics.searching.search import SearchContext

_FREE_SHARE, _MOST_FREE_WORK = 0.08, 10**8
_PARTS, _LONGEST_PLAN = 5, 1e11  # the first three runs, of lengths 1, 2 and 2, fill the budget
# Rounded, since the last digits of a logarithm differ between processors.
_LOGARITHMS = constant(np.log((np.arange(CHANCES) + 0.5) / CHANCES).round(3))


def new_search(context: SearchContext, sequence: Sequence, work: float) -> Block:
    """For `stretches.advance`, planned for this much work."""
    instance, progress, n = context.instance, context.progress, context.instance.n
    table, fixed = tours.step_costs(instance, sequence)[0], sequence.fixed_costs(instance)
    fixed = np.zeros_like(table) if fixed is None else fixed
    free = tours.new_search(
        instance, sequence, new_progress(instance, draw_seed(context.rng), False), None
    )
    free.tour.progress.pause_at = free.tour.progress.work + int(
        min(_FREE_SHARE * work, _MOST_FREE_WORK)
    )
    lin_kernighan.advance(free)
    progress.work += free.tour.progress.work + 4 * n * n
    turned = _best_turn(sequence.items(free.tour.progress.best), table, fixed, sequence.links)
    permutation = sequence.permutation(turned)
    offer(progress, permutation, instance.cost(permutation))
    items, trip = sequence.items(progress.best), tours.trip_of(instance, sequence)
    candidates = np.maximum(tours.candidates_of(trip), 0)
    if trip.directed:
        # The better half of those of a city's entrance, and of its exit.
        candidates = candidates[:, : candidates.shape[1] // 2].reshape(n, -1) >> 1
    spread = np.ptp(free.candidate_costs.reshape(-1, candidates.shape[1]), axis=1)
    # By the median, a few pins or forbidden pairs do not count.
    steps, reach = np.abs(np.diff(fixed[:: n // 64 + 1])), 4.0 * float(np.ptp(table))
    usual = float(np.median(np.where(steps > n * reach / 4, 0, steps)))
    return Block(
        progress=progress,
        n=n,
        table=constant(table),
        fixed=constant(fixed),
        ceilings=constant(fixed.min(axis=1) + reach + 8 * usual),
        links=constant(sequence.links),
        candidates=constant(candidates),
        logarithms=_LOGARITHMS,
        unit=float(np.median(spread) or spread.mean() or np.ptp(table)) + 2 * usual,
        slack=4 * usual,
        items=items,
        saved=items.copy(),
        best=items.copy(),
        place=np.argsort(items),
        cost=progress.best_cost,
        best_cost=progress.best_cost,
        runs=0,
        began=progress.work,
        length=max(min(work - progress.work, _LONGEST_PLAN) / _PARTS, 1e3 * n),
        places=constant(sequence.places),
        exchanged=sequence.exchanged,
        permutation=permutation,
    )


def _best_turn(ring: Permutation, table: Matrix, fixed: Matrix, links: Matrix) -> Permutation:
    """The cheapest way to lay this ring of items on the places, from any item and either way."""
    n, options = len(ring), []
    for items in ring, ring[::-1]:
        edges = table[items, np.roll(items, -1)]
        costs = np.full(n, edges.sum())
        for k, column in enumerate(fixed[items].T):
            costs += np.roll(column if links[k] else column - edges, -k)
        options.append((costs.min(), np.roll(items, -costs.argmin())))
    best: Permutation = min(options, key=lambda option: option[0])[1]
    return best
