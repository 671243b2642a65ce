"""Annealing by moves of stretches, for a tour in which the places themselves have costs.

Pins, forbidden pairs and a linear term all do that. A move then changes the cost of every item that
it shifts, so it is priced in full only if the edges at its ends look promising.
"""

from qap_heuristics.instance import Cost
from qap_heuristics.kernels.block import Block, shifted
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.ordering.tour import CANDIDATES
from qap_heuristics.kernels.progress import copy, next_iteration, offer
from qap_heuristics.kernels.random import below

CHANCES = 4096
_UNSCREENED = 64  # one move in this many is priced whatever its ends look like
_LONGEST = 3
_COLD = 0.03


@helper
def _edge(search: Block, a: int, b: int, k: int) -> Cost:
    """Of item a at the place k, followed by item b."""
    return search.links[k] * search.table[a * search.n + b]


@helper
def _stretch_cost(search: Block, first: int, last: int) -> Cost:
    """Of these places, and of the edges from them and into the first."""
    n, items = search.n, search.items
    before = first - 1 if first else n - 1
    total = (
        0 * search.cost if before == last else _edge(search, items[before], items[first], before)
    )
    for k in range(first, last + 1):
        total += search.fixed[items[k] * n + k]
        total += _edge(search, items[k], items[k + 1 if k + 1 < n else 0], k)
    search.progress.work += 2 * (last - first) + 4
    return total


@helper
def _reverse(search: Block, first: int, last: int) -> None:
    items = search.items
    for k in range((last - first + 1) // 2):
        items[first + k], items[last - k] = items[last - k], items[first + k]


@helper
def _settle(search: Block, first: int, last: int, is_kept: bool) -> None:
    """`saved` holds the order as it was before the move."""
    if not is_kept:
        copy(shifted(search.items, first), shifted(search.saved, first), last - first + 1)
        return
    for k in range(first, last + 1):
        search.saved[k], search.place[search.items[k]] = search.items[k], k


@helper
def _rearrange(search: Block, first: int, split: int, last: int, allowed: float) -> None:
    """Reverse the stretch or, if `split` is within it, let the part from there on go first."""
    n, items, is_turned = search.n, search.items, split <= first
    before, after = first - 1 if first else n - 1, last + 1 if last + 1 < n else 0
    head, tail = (items[last], items[first]) if is_turned else (items[split], items[split - 1])
    ends = _edge(search, items[before], head, before) + _edge(search, tail, items[after], last)
    ends -= _edge(search, items[before], items[first], before)
    ends -= _edge(search, items[last], items[after], last)
    if not is_turned:
        ends += _edge(search, items[last], items[first], first + last - split)
        ends -= _edge(search, tail, head, split - 1)
    if ends > allowed + search.slack and below(search.progress, _UNSCREENED):
        return
    change = -_stretch_cost(search, first, last)
    if not is_turned:
        _reverse(search, first, split - 1)
        _reverse(search, split, last)
    _reverse(search, first, last)
    change += _stretch_cost(search, first, last)
    _settle(search, first, last, change <= allowed)
    if change <= allowed:
        search.cost += change


@helper
def _trade(search: Block, a: int, b: int, length: int, allowed: float) -> None:
    """Exchange two stretches of one length, which shifts nothing else."""
    items, extra = search.items, length - 1
    if a < 0 or b + length > search.n or not length < b - a < search.n - length:
        return
    change = -_stretch_cost(search, a, a + extra) - _stretch_cost(search, b, b + extra)
    for k in range(length):
        items[a + k], items[b + k] = items[b + k], items[a + k]
    for first in (a, b):
        if below(search.progress, 2):
            _reverse(search, first, first + extra)
    change += _stretch_cost(search, a, a + extra) + _stretch_cost(search, b, b + extra)
    for first in (a, b):
        _settle(search, first, first + extra, change <= allowed)
    if change <= allowed:
        search.cost += change


@helper
def _propose(search: Block, temperature: float) -> None:
    """Bring an item next to one of its candidates."""
    n, progress = search.n, search.progress
    item, kind = below(progress, n), below(progress, 16)
    other = search.candidates[item * CANDIDATES + below(progress, CANDIDATES)]
    here, there = search.place[item], search.place[other] if kind else below(progress, n)
    allowed = -temperature * search.logarithms[below(progress, CHANCES)]
    side, length = kind & 1, 1 + below(progress, _LONGEST)
    if search.fixed[item * n + here] > search.ceilings[item]:
        # The item is on a forbidden place, and any way off it is a gain.
        there = there + 2 * side - 1 if kind < 8 else below(progress, n)
        _trade(search, min(here, there), max(here, there), 1, allowed)
    elif kind < 4:
        there += 1 if side else -length
        _trade(search, min(here, there), max(here, there), length, allowed)
    elif kind < 10:
        if abs(here - there) > 1:
            _rearrange(search, min(here, there) + side, 0, max(here, there) + side - 1, allowed)
    else:
        start, gap = here - (0 if side else length - 1), there + side
        if start >= 0 and gap > start + length:
            _rearrange(search, start, start + length, gap - 1, allowed)
        elif start + length <= n and gap < start:
            _rearrange(search, gap, start, start + length - 1, allowed)


@compiled
def advance(search: Block) -> None:
    """An iteration is n proposals. Runs cool from the best order, and grow longer and hotter."""
    n, progress = search.n, search.progress
    while next_iteration(progress):
        left = 1 - (progress.work - search.began) / search.length
        if left < 0:
            search.runs, search.began, left = search.runs + 1, progress.work, 1.0
            search.length *= 1 + search.runs % 2
            search.cost = search.best_cost
            copy(search.items, search.best, n)
            _settle(search, 0, n - 1, True)
        hot = 0.15 if not search.runs else 0.4 if search.runs % 2 else 1.0
        for _ in range(n):
            _propose(search, search.unit * min(_COLD + (hot - _COLD) * left, left))
        progress.work += 20 * n
        if search.cost < search.best_cost:
            search.best_cost = search.cost
            copy(search.best, search.items, n)
            for k in range(n):
                if search.exchanged:
                    search.permutation[search.places[k]] = search.items[k]
                else:
                    search.permutation[search.items[k]] = search.places[k]
            offer(progress, search.permutation, search.cost)
