"""A memetic search over orders, whose members are kept apart (Lugo, Segura and Miranda 2022).

Survivors must differ by a radius that shrinks to 0 as the epoch ends. Without it the population
collapses early, and stalls. A member is each item's place, and two differ by the sum of the shifts.
"""

from qap_heuristics.kernels.block import Block, shifted
from qap_heuristics.kernels.epochs import next_epoch, population_size, share_left
from qap_heuristics.kernels.jit import Pointer, compiled, helper
from qap_heuristics.kernels.ordering.insertion import evaluate, sweep
from qap_heuristics.kernels.progress import next_iteration, offer
from qap_heuristics.kernels.random import below, shuffle

_FAR = 2**60
_RADIUS = 0.6  # at first, as a share of the mean distance between the first members


@helper
def _member(search: Block, rank: int) -> Pointer:
    return shifted(search.members, search.ranked[rank] * search.walk.n)


@helper
def _distance(search: Block, a: int, b: int) -> int:
    first, second, total = _member(search, a), _member(search, b), 0
    for item in range(search.walk.n):
        total += abs(first[item] - second[item])
    search.walk.progress.work += 5 + search.walk.n // 8
    return total


@helper
def _select(search: Block) -> None:
    """Bring the survivors to the front: the best that is not too near one, or else the furthest."""
    ranked, costs, nearest = search.ranked, search.costs, search.nearest
    radius = max(search.radius * share_left(search.epochs, search.walk.progress), 1.0)
    for k in range(search.count):
        nearest[ranked[k]] = _FAR
    for rank in range(search.size):
        best = rank
        for k in range(rank + 1, search.count):
            one, other = ranked[k], ranked[best]
            if min(nearest[one], nearest[other]) < radius:
                best = k if nearest[one] > nearest[other] else best
            elif costs[one] < costs[other]:
                best = k
        ranked[rank], ranked[best] = ranked[best], ranked[rank]
        for k in range(rank + 1, search.count):
            nearest[ranked[k]] = min(nearest[ranked[k]], _distance(search, rank, k))
    search.count = search.size


@helper
def _parent(search: Block) -> Pointer:
    a, b = below(search.walk.progress, search.size), below(search.walk.progress, search.size)
    return _member(
        search, a if search.costs[search.ranked[a]] < search.costs[search.ranked[b]] else b
    )


@helper
def _breed(search: Block) -> None:
    """Order-based crossover: half of one parent's items take the order of the other parent."""
    walk, progress, n = search.walk, search.walk.progress, search.walk.n
    mother, father = _parent(search), _parent(search)
    for item in range(n):
        walk.items[mother[item]], search.donor[father[item]] = item, item
        search.is_drawn[item] = below(progress, 2)
    given = 0
    for k in range(n):
        if search.is_drawn[walk.items[k]]:
            while not search.is_drawn[search.donor[given]]:
                given += 1
            walk.items[k], given = search.donor[given], given + 1
    if (mother[0] == father[0] and mother[n - 1] == father[n - 1]) or (
        walk.is_line and below(progress, 2)
    ):
        _reverse(walk, below(progress, n), below(progress, n))
    progress.work += 12 * n


@helper
def _reverse(walk: Block, a: int, b: int) -> None:
    first, last = min(a, b), max(a, b)
    for k in range((last - first + 1) // 2):
        walk.items[first + k], walk.items[last - k] = walk.items[last - k], walk.items[first + k]


@helper
def _keep(search: Block) -> None:
    """Add the walk's order to the population."""
    walk, member, n = search.walk, _member(search, search.count), search.walk.n
    agreement = 0
    if search.is_mirrored and search.count:
        # An order costs what its mirror image does, so all are turned the way of the first.
        for item in range(n):
            agreement += (2 * walk.place[item] - n + 1) * _member(search, 0)[item]
    for item in range(n):
        member[item] = walk.place[item] if agreement >= 0 else n - 1 - walk.place[item]
    search.costs[search.ranked[search.count]] = walk.cost
    search.count += 1
    if search.count == search.size:
        total = 0
        for k in range(1, search.size):
            total += _distance(search, k - 1, k)
        search.radius = _RADIUS * total / (search.size - 1)
    elif search.count == 2 * search.size:
        _select(search)
        if share_left(search.epochs, walk.progress) < -0.1:
            next_epoch(search.epochs, walk.progress)
            search.size, search.count = population_size(search.epochs), 0


@compiled
def advance(search: Block) -> None:
    """An iteration is a sweep of insertions over all items."""
    walk, progress, n = search.walk, search.walk.progress, search.walk.n
    while next_iteration(progress):
        if search.is_new:
            given = walk.cost
            evaluate(walk)
            if not search.is_calibrated:
                # The first order came with its true cost, which tells what all orders pay.
                walk.constant, walk.cost, search.is_calibrated = given - walk.cost, given, True
        search.is_new = not sweep(walk)
        if walk.cost < progress.best_cost - walk.least_gain:
            for k in range(n):
                if search.exchanged:
                    search.permutation[search.places[k]] = walk.items[k]
                else:
                    search.permutation[walk.items[k]] = search.places[k]
            offer(progress, search.permutation, walk.cost)
        if search.is_new:
            _keep(search)
            if search.count < search.size:
                shuffle(progress, walk.items, n)
            else:
                _breed(search)
