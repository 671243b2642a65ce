"""One node of the tree: what placing a facility leaves, and its Gilmore-Lawler bound.

The node at depth d has `placed - d` rows, the free facilities, and `n - d` columns, the vacant
locations. Its `linear` term holds their costs with all that is placed; infinity marks a pair that
no better solution in the node has, or whose twin an earlier branch has covered.
"""

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.block import Block, constant, shifted
from qap_heuristics.kernels.jit import Pointer, helper
from qap_heuristics.proving.assignment import dual_bound, improve_prices, new_assignment
from qap_heuristics.proving.model import Model


def new_nodes(model: Model) -> Block:
    """Room for a node at each depth. An array's first index is the depth, if it has one."""
    placed, n = model.placed, len(model.distance)
    return Block(
        n=n,
        placed=placed,
        flow=constant(model.flow),
        distance=constant(model.distance),
        root_linear=constant(model.linear),
        constant=model.constant,
        negative=model.negative,
        slack=model.slack,
        heaviest=_ranked(-model.flow),
        nearest=_ranked(model.distance),
        repels=bool((model.flow < 0).any()),
        rows=np.zeros((placed + 1, placed), np.int64),
        columns=np.zeros((placed + 1, n), np.int64),
        linear=np.zeros((placed + 1, placed * n)),
        prices=np.zeros((placed + 1, n)),
        fixed=np.zeros(placed + 1),
        seats=np.zeros(n, np.int64),
        is_free=np.zeros(placed, np.int64),
        is_vacant=np.zeros(n, np.int64),
        sorted=np.zeros((2 * placed, n)),
        problem=new_assignment(placed, n),
    )


def _ranked(matrix: Matrix) -> Matrix:
    """For each row, the other indices by rising entry, and then its own."""
    own = np.eye(len(matrix), dtype=bool)
    return constant(np.argsort(np.where(own, np.inf, matrix), axis=1, kind="stable"))


@helper
def make_root(nodes: Block) -> None:
    for i in range(nodes.placed):
        nodes.rows[i] = i
    for j in range(nodes.n):
        nodes.columns[j] = j
        nodes.prices[j] = 0.0
    for entry in range(nodes.placed * nodes.n):
        nodes.linear[entry] = nodes.root_linear[entry]
    nodes.fixed[0] = nodes.constant


@helper
def make_child(nodes: Block, depth: int, pair: int) -> None:
    """Fill depth + 1 with the node that places this entry of the node's matrix."""
    n, placed, flow, distance = nodes.n, nodes.placed, nodes.flow, nodes.distance
    height, width = placed - depth, n - depth
    rows, columns = shifted(nodes.rows, depth * placed), shifted(nodes.columns, depth * n)
    linear, prices = shifted(nodes.linear, depth * placed * n), shifted(nodes.prices, depth * n)
    row, column = pair // width, pair % width
    facility, location = rows[row], columns[column]
    nodes.seats[facility] = location
    nodes.fixed[depth + 1] = nodes.fixed[depth] + linear[pair]
    for b in range(width - 1):
        columns[n + b] = columns[b + (b >= column)]
        if height == 1:
            nodes.seats[placed + b] = columns[n + b]
        # A column that may stay empty must begin at no price.
        prices[n + b] = prices[b + (b >= column)] if placed == n else 0.0
    for a in range(height - 1):
        i = rows[placed + a] = rows[a + (a >= row)]
        out, back = flow[i * placed + facility], flow[facility * placed + i]
        old = shifted(linear, (a + (a >= row)) * width)
        new = shifted(linear, placed * n + a * (width - 1))
        for b in range(width - 1):
            j = columns[n + b]
            added = out * distance[j * n + location] + back * distance[location * n + j]
            new[b] = old[b + (b >= column)] + added


@helper
def fill_costs(nodes: Block, depth: int) -> None:
    """Each pair's linear cost, plus the least that the facility's flows could cost from there."""
    n, placed, is_free, is_vacant = nodes.n, nodes.placed, nodes.is_free, nodes.is_vacant
    height, width = placed - depth, n - depth
    rows, columns = shifted(nodes.rows, depth * placed), shifted(nodes.columns, depth * n)
    _mark(is_free, placed, rows, height)
    _mark(is_vacant, n, columns, width)
    # Flows fall along `heaviest`. The positive ones take the shortest distances, rising, and the
    # negative ones the longest, which are others only if some locations stay empty.
    shortest = longest = nodes.sorted
    if nodes.repels and placed < n:
        longest = shifted(shortest, placed * n)
    for b in range(width):
        start, rank, place = columns[b] * n, 0, 0
        while rank < height - 1:
            j = nodes.nearest[start + place]
            shortest[rank * width + b] = nodes.distance[start + j]
            rank += is_vacant[j]
            place += 1
        rank, place = height - 2, n - 2
        while nodes.repels and placed < n and rank >= 0:
            j = nodes.nearest[start + place]
            longest[rank * width + b] = nodes.distance[start + j]
            rank -= is_vacant[j]
            place -= 1
    for a in range(height):
        costs = shifted(nodes.problem.costs, a * width)
        linear = shifted(nodes.linear, depth * placed * n + a * width)
        for b in range(width):
            costs[b] = linear[b]
        start, rank = rows[a] * placed, 0
        for place in range(placed - 1):
            i = nodes.heaviest[start + place]
            flow = nodes.flow[start + i]
            if is_free[i] and flow != 0:
                distances = shifted(shortest if flow > 0 else longest, rank * width)
                for b in range(width):
                    costs[b] += flow * distances[b]
            rank += is_free[i]


@helper
def bound_node(nodes: Block, progress: Block, depth: int, ceiling: float) -> float:
    """After `fill_costs`, a true bound. Below `ceiling`, it leaves the prices that give it."""
    problem, height, width = nodes.problem, nodes.placed - depth, nodes.n - depth
    prices, fixed = shifted(nodes.prices, depth * nodes.n), nodes.fixed[depth]
    progress.work += 100 + 2 * width * nodes.n + height * width * (height + 24) // 4
    bound = fixed + dual_bound(problem, prices, height, width)
    if bound < ceiling:
        scans = improve_prices(problem, prices, height, width, ceiling - bound)
        if scans < 0:
            return np.inf
        progress.work += scans * (2 * width + 20)
        bound = fixed + dual_bound(problem, prices, height, width)
    if bound == np.inf:
        return bound
    return bound - nodes.slack * (abs(fixed) + problem.size + 2 * nodes.negative)


@helper
def _mark(flags: Pointer, length: int, members: Pointer, count: int) -> None:
    for i in range(length):
        flags[i] = 0
    for i in range(count):
        flags[members[i]] = 1
