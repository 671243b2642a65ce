"""For each node of a sparse graph, the least that is lost by swapping it with another."""

import numpy as np

from qap_heuristics.instance import Instance, Matrix, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.matching.annealing import new_walk, take_stock
from qap_heuristics.kernels.matching.margins import least_losses
from qap_heuristics.matching.graphs import pair_of

_TRIES, _MOST_PAIRS = 32, 1000**2


def swap_losses(instance: Instance, permutation: Permutation) -> tuple[Matrix, Matrix] | None:
    """With the size of the terms that each was summed from. None unless these are sparse graphs.

    Past n = 1,000, a linear term or loops may hide a cheaper swap between distant nodes.
    """
    if (pair := pair_of(instance)) is None:
        return None
    match = pair.turned(permutation)
    walk = new_walk(pair.block, 0)
    walk.match[:] = match
    take_stock(walk)
    tally = Block(
        walk=walk,
        cheapest=np.lexsort((walk.own + pair.fixed_gains(match), pair.types[0])),
        tries=max(_MOST_PAIRS // pair.n * pair.block.has_fixed, _TRIES),
        seen=np.full(pair.n, -1),
        gains=np.zeros(pair.n),
        listed=np.zeros(pair.n, np.int64),
        count=0,
        losses=np.zeros(pair.n),
    )
    least_losses(tally)
    order = permutation if pair.exchanged else slice(None)
    return tally.losses[order] * pair.unit, np.abs(walk.own[order]) * pair.unit
