"""The best solution so far, and the ceiling that a bound must reach to rule out a better one."""

import math

import numpy as np

from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.kernels.block import Block, constant
from qap_heuristics.kernels.jit import Pointer, helper
from qap_heuristics.kernels.progress import cost_of, offer
from qap_heuristics.proving.model import cost_step, model_of
from qap_heuristics.solution import PROOF_TOLERANCE

# A bound above the best cost less 1 rules out a better whole number.
_NEARLY_ONE = 0.99


def new_incumbent(instance: Instance, progress: Block, first: Permutation) -> Block:
    progress.best[:], progress.best_cost = first, instance.cost(first)
    return Block(
        progress=progress,
        facilities=constant(model_of(instance).facilities),
        permutation=np.zeros(instance.n, np.int64),
        grain=_NEARLY_ONE if instance.is_integer else 0.0,
        # The other half is for the rounding of the best cost itself.
        tolerance=0.0 if instance.is_integer else PROOF_TOLERANCE / 2,
    )


def ceiling_for(instance: Instance, best: Cost) -> float:
    """A bound of this much rules out any cost below `best`."""
    if instance.is_integer:
        return math.nextafter(best - cost_step(instance), math.inf)
    return best - PROOF_TOLERANCE / 2 * abs(best)


@helper
def ceiling_of(incumbent: Block) -> float:
    best = float(incumbent.progress.best_cost)
    return best - incumbent.grain - incumbent.tolerance * abs(best)


@helper
def submit(incumbent: Block, seats: Pointer) -> None:
    """Offer these locations of the model's facilities, costed in the instance's own numbers."""
    progress, permutation = incumbent.progress, incumbent.permutation
    for i in range(progress.n):
        permutation[incumbent.facilities[i]] = seats[i]
    offer(progress, permutation, cost_of(progress, permutation))
