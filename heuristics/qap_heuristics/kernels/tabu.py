"""Taillard's tabu memory, at O(n) a move.

A facility that leaves a location may not go back for a random tenure. A swap is tabu if it sends
both its facilities back. Few swaps are, so they are kept as the kernel's list of forbidden ones.
"""

import numpy as np

from qap_heuristics.instance import Cost
from qap_heuristics.kernels.block import Block, aligned, round_up, shifted
from qap_heuristics.kernels.jit import helper
from qap_heuristics.kernels.progress import NEVER
from qap_heuristics.kernels.random import uniform
from qap_heuristics.kernels.swaps import delta, precedes, swap_as_listed
from qap_heuristics.kernels.vector import LANES, lanes_above, load, pop_lowest

_CHUNK = 64


def new_memory(swaps: Block) -> Block:
    """`until[location, facility]` is the last move at which the facility may not go there."""
    n = swaps.n
    stride = round_up(n, _CHUNK)
    until = aligned(n * stride, np.int64).reshape(n, stride)
    # Distinct ages, so that unused assignments fall overdue one at a time.
    until[:, :n] = np.arange(0, -n * n, -1).reshape(n, n).T
    return Block(stride=stride, until=until, oldest=until[:, n - 1].copy(), oldest_of_all=1 - n * n)


@helper
def random_tenure(progress: Block, longest: int) -> int:
    """Mostly short and sometimes long, as in Taillard's code."""
    u = uniform(progress)
    return int(u * u * u * longest)


@helper
def _forbid_returns(k: Block, memory: Block, r: int, location: int, partner: int) -> None:
    """List the swaps that are tabu once r is at `location`, but for the one with `partner`."""
    until, stride, p, move = memory.until, memory.stride, k.permutation, k.moves + 1
    lows, highs, ends, count = k.forbidden_i, k.forbidden_j, k.forbidden_until, k.forbidden
    row, group_start = shifted(until, location * stride), k.group_start
    for chunk in range(0, stride, _CHUNK):
        barred = 0
        for at in range(0, min(k.n - chunk, _CHUNK), LANES):
            barred |= lanes_above(load(row, chunk + at), move) << at
        while barred != 0:
            lane, barred = pop_lowest(barred)
            j = chunk + lane
            low, high, end = min(r, j), max(r, j), min(row[j], until[p[j] * stride + r])
            # Written always and kept sometimes: a branch here would be mispredicted.
            lows[count], highs[count], ends[count] = low, high, end
            count += (end > move) & (j != partner) & (low < group_start[high])
    k.forbidden = count


@helper
def tabu_swap(k: Block, memory: Block, r: int, s: int, tenure_r: int, tenure_s: int) -> None:
    """Swap r < s, and bar each from the location that it leaves."""
    p, move = k.permutation, k.moves + 1
    lows, highs, ends, kept = k.forbidden_i, k.forbidden_j, k.forbidden_until, 0
    for entry in range(k.forbidden):
        low, high, end = lows[entry], highs[entry], ends[entry]
        lows[kept], highs[kept], ends[kept] = low, high, end
        kept += (low != r) & (low != s) & (high != r) & (high != s) & (end > move)
    memory.until[p[r] * memory.stride + r] = move + tenure_r
    memory.until[p[s] * memory.stride + s] = move + tenure_s
    lows[kept], highs[kept], ends[kept] = r, s, move + min(tenure_r, tenure_s)
    k.forbidden = kept + (ends[kept] > move)
    _forbid_returns(k, memory, r, p[s], s)
    _forbid_returns(k, memory, s, p[r], r)
    swap_as_listed(k, r, s)


@helper
def best_overdue(k: Block, memory: Block, before: int) -> tuple[int, int, Cost]:
    """The best swap that makes an assignment whose tabu ended before move `before`, or i = -1.

    `oldest` has a lower bound for each location, so most calls look at nothing.
    """
    i, j, value = -1, -1, k.best_delta
    if memory.oldest_of_all >= before:
        return i, j, value
    n, p, oldest, oldest_of_all = k.n, k.permutation, memory.oldest, NEVER
    for holder in range(n):
        location = p[holder]
        if oldest[location] < before:
            # What the holder will write when it leaves is later than the present move.
            row, least = shifted(memory.until, location * memory.stride), k.moves
            for other in range(n):
                if other != holder:
                    least = min(least, row[other])
                    if row[other] < before:
                        low, high = min(holder, other), max(holder, other)
                        if precedes(delta(k, low, high), low, high, value, i, j):
                            i, j, value = low, high, delta(k, low, high)
            oldest[location] = least
        oldest_of_all = min(oldest_of_all, oldest[location])
    memory.oldest_of_all = oldest_of_all
    return i, j, value
