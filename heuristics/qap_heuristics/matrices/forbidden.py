"""Pairs of a facility and a location that no assignment may have."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qap_heuristics import forms
from qap_heuristics.instance import Instance, Permutation

_TINY = 1e-6


class Conflict(ValueError):
    """These facilities are allowed only at these fewer locations."""

    def __init__(self, facilities: list[int], locations: list[int]) -> None:
        super().__init__(f"the facilities {facilities} have only the locations {locations}")
        self.facilities, self.locations = facilities, locations


def with_penalty(
    flow: Any, distance: Any, linear: ArrayLike, forbidden: NDArray[np.bool_]
) -> Instance:
    """Any assignment with a forbidden pair costs more than all those without."""
    plain = Instance(flow, distance, np.where(forbidden, 0, linear))
    if not forbidden.any():
        return plain
    assert plain.linear is not None
    flows = float(np.abs(plain.flow).sum(dtype=np.float64))
    spread = flows * forms.largest(plain.distance) + plain.n * forms.largest(plain.linear)
    penalty = penalty_for(spread)
    if plain.is_integer and penalty < 2**62:
        with suppress(ValueError):  # The penalties do not fit 64 bits, so floats must do.
            return Instance(*plain.forms, np.where(forbidden, int(penalty), plain.linear))
    return Instance(*plain.forms, np.where(forbidden, penalty, plain.linear))


def penalty_for(spread: float) -> float:
    """A power of 2 that outweighs any difference of two costs, each at most `spread` from 0."""
    # Beside tiny costs, a penalty of 1 would leave them no digits.
    return float(2.0 ** np.ceil(np.log2(2.01 * spread + (not 0 < spread < _TINY))))


def allowed_near(
    forbidden: NDArray[np.bool_], permutation: Permutation | None = None
) -> Permutation:
    """An assignment without forbidden pairs that moves the fewest facilities of `permutation`."""
    everyone = np.arange(len(forbidden))
    p = everyone if permutation is None else permutation
    if not forbidden[everyone, p].any():
        return p
    from scipy.optimize import linear_sum_assignment

    moves = np.ones(forbidden.shape)
    moves[everyone, p] = 0
    moves[forbidden] = len(p) + 1
    found: Permutation = linear_sum_assignment(moves)[1]
    if (stranded := forbidden[everyone, found]).any():
        raise _conflict(forbidden, found, int(stranded.argmax()))
    return found


def _conflict(forbidden: NDArray[np.bool_], best: Permutation, stranded: int) -> Conflict:
    """Hall's theorem: all that a stranded facility could displace, and those in turn, are short."""
    facilities, holder = np.array([stranded]), np.argsort(best)
    while True:
        locations = np.flatnonzero(~forbidden[facilities].all(axis=0))
        more = np.union1d(facilities, holder[locations])
        if len(more) == len(facilities):
            return Conflict(facilities.tolist(), locations.tolist())
        facilities = more
