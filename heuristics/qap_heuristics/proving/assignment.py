"""Compiled bounds on a linear assignment problem, from prices on its columns.

Any prices of at most 0 give a true bound: their sum, plus each row's least cost net of its price.
So `dual_bound` alone must be right for a proof; `improve_prices` only makes it tight.
"""

import numpy as np

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import Pointer, helper


def new_assignment(rows: int, columns: int) -> Block:
    """Room for problems up to this size. `costs` is dense by rows; infinity forbids a pair."""
    return Block(
        costs=np.zeros(rows * columns),
        least=np.zeros(rows),
        size=0.0,
        reach=np.zeros(columns),
        owner=np.zeros(columns, np.int64),
        previous=np.zeros(columns, np.int64),
        queue=np.zeros(columns, np.int64),
    )


@helper
def dual_bound(problem: Block, prices: Pointer, rows: int, columns: int) -> float:
    """The bound. It sets each row's `least` net cost, and the `size` of the terms summed."""
    costs, total = problem.costs, 0.0
    for j in range(columns):
        if prices[j] > 0:
            prices[j] = 0.0
        total += prices[j]
    size = -total
    for i in range(rows):
        least = np.inf
        for j in range(columns):
            net = costs[i * columns + j] - prices[j]
            least = net if net < least else least
        problem.least[i] = least
        total += least
        size += abs(least)
    problem.size = size
    return total


@helper
def improve_prices(problem: Block, prices: Pointer, rows: int, columns: int, gain: float) -> int:
    """After `dual_bound`, raise it by `gain` or as far as it goes, by shortest augmenting paths.

    Returns the number of rows scanned, or -1 if every assignment has a forbidden pair.
    """
    costs, reach, queue = problem.costs, problem.reach, problem.queue
    owner, previous, scans = problem.owner, problem.previous, 0
    for j in range(columns):
        owner[j] = -1
    for first in range(rows):
        for j in range(columns):
            reach[j] = np.inf
            queue[j] = j
        row, column, settled, base = first, -1, 0, 0.0
        while True:
            nearest, length = settled, np.inf
            for place in range(settled, columns):
                j = queue[place]
                through = costs[row * columns + j] - prices[j] + base
                if through < reach[j]:
                    reach[j] = through
                    previous[j] = column
                if reach[j] < length:
                    nearest, length = place, reach[j]
            scans += 1
            if length == np.inf:
                return -1
            column = queue[nearest]
            queue[nearest] = queue[settled]
            queue[settled] = column
            settled += 1
            row = owner[column]
            if row < 0:
                break
            base = length - (costs[row * columns + column] - prices[column])
        for place in range(settled):
            prices[queue[place]] += reach[queue[place]] - length
        while previous[column] >= 0:
            owner[column] = owner[previous[column]]
            column = previous[column]
        owner[column] = first
        gain -= length - problem.least[first]
        if gain < 0:
            break
    return scans
