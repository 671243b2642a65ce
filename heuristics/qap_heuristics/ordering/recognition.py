"""Whether one matrix is a sequence of places, told from its numbers alone.

Its rows may come in any order, and it may be scaled and shifted.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qap_heuristics import forms
from qap_heuristics.forms import MAX_SIZE, Form, Matrix
from qap_heuristics.instance import Instance, Permutation

_SMALLEST = 12
_TOLERANCE = 1e-11
_SAMPLE = 6


class Kind(Enum):
    CHAIN = auto()
    """Only successive places count: a ring, a path, or the paths that pins leave of them."""
    RANKING = auto()
    """Only which of two places is the earlier counts."""
    LINE = auto()
    """Places are as far apart as points on a line."""


@dataclass(frozen=True, eq=False)
class Sequence:
    """The other matrix has the weights between the *items* that are put in order.

    places: the rows of the matrix, from first to last.
    forward, backward: for a chain, the entries to the next place and back, less the common entry.
        For a ranking, those to a later place and to an earlier one.
    links: from each place to the next. For a chain, 1 if they are joined, and for a line, the gap.
    exchanged: the places are the facilities, and the items are the locations.
    """

    kind: Kind
    places: Permutation
    links: Matrix
    forward: Any = 1
    backward: Any = 1
    exchanged: bool = False

    def permutation(self, items: Permutation) -> Permutation:
        """The instance's permutation, from the item at each place."""
        found = np.empty_like(self.places)
        found[self.places if self.exchanged else items] = items if self.exchanged else self.places
        return found

    def items(self, permutation: Permutation) -> Permutation:
        """The inverse of `permutation`."""
        return (permutation if self.exchanged else np.argsort(permutation))[self.places]

    def weights(self, instance: Instance) -> Matrix:
        return instance.distance if self.exchanged else instance.flow

    def fixed_costs(self, instance: Instance) -> Matrix | None:
        """`[item, k]` is paid at the k-th place. What depends on only one of them is left out."""
        everyone = np.arange(instance.n)
        diagonals = [forms.entries(form, everyone, everyone) for form in instance.forms]
        costs = instance.linear
        if all(np.ptp(diagonal) for diagonal in diagonals):
            costs = np.outer(*diagonals).astype(instance.dtype) + (0 if costs is None else costs)
        if costs is None:
            return None
        costs = (costs.T if self.exchanged else costs).take(self.places, 1)
        costs = costs - costs[:, [instance.n // 2]]
        costs -= costs[0].copy()
        return costs if costs.any() else None


@lru_cache(maxsize=2)
def sequence_of(instance: Instance) -> Sequence | None:
    """A chain is preferred, since a ranking or a line may also be the weights of a tour."""
    if not _SMALLEST <= instance.n <= MAX_SIZE:
        return None
    for recognise in _chain, _ranking, _line:
        for side in 1, 0:
            if parts := recognise(instance.forms[side], instance.dtype):
                return Sequence(*parts, exchanged=not side)
    return None


_Parts = tuple[Kind, Permutation, Matrix, Any, Any]


def _row(form: Form, row: int, dtype: Any) -> Matrix:
    values: Matrix = forms.rows(form, slice(row, row + 1))[0].astype(dtype)
    return values


def _chain(form: Form, dtype: Any) -> _Parts | None:
    n, first = forms.size(form), np.sort(_row(form, 0, dtype)[1:])
    common = first[n // 2]
    if first[2] != common or first[-3] != common:
        return None
    tails, heads = np.zeros((2, 0), np.int64)
    for block in forms.blocks(n):
        i, j = np.divmod(np.flatnonzero(forms.rows(form, block) != common), n)
        i += block.start
        tails, heads = np.append(tails, i[i != j]), np.append(heads, j[i != j])
        if len(tails) > 2 * n:
            return None
    if not len(tails):
        return None
    there, back = (forms.entries(form, *ends) - common for ends in ((tails, heads), (heads, tails)))
    forward, backward = there[0], back[0]
    is_forward = (there == forward) & (back == backward)
    if not (is_forward | (there == backward) & (back == forward)).all():
        return None
    if (places := _walk(n, tails[is_forward], heads[is_forward])) is None:
        return None
    following = np.roll(places, -1)
    links: NDArray[np.bool_] = forms.entries(form, places, following) - common == forward
    # Anything else, such as a second ring or a branch, leaves entries that no link explains.
    if np.count_nonzero(links) * (1 + bool(backward)) != len(tails) or links.mean() < 0.5:
        return None
    return Kind.CHAIN, places, links.astype(np.int64), forward.item(), backward.item()


def _walk(n: int, tails: Permutation, heads: Permutation) -> Permutation | None:
    """All places, path by path from its beginning, or round the ring."""
    onward: list[list[int]] = [[] for _ in range(n)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        onward[tail].append(head)
    arrivals = np.bincount(heads, minlength=n)
    if arrivals.max() > 2:
        return None
    walked: dict[int, None] = {}
    for place in np.argsort(arrivals, kind="stable").tolist():
        while place not in walked:
            walked[place] = None
            place = next((other for other in onward[place] if other not in walked), place)
    return np.array(list(walked))


def _ranking(form: Form, dtype: Any) -> _Parts | None:
    n, first, second = forms.size(form), _row(form, 0, dtype), _row(form, 1, dtype)
    forward, backward = first[1], second[0]
    if forward == backward or not ((first[1:] == forward) | (first[1:] == backward)).all():
        return None
    later = np.concatenate([forms.rows(form, block) == forward for block in forms.blocks(n)])
    np.fill_diagonal(later, False)
    places = np.argsort(-later.sum(axis=1), kind="stable")
    rank = np.argsort(places)
    for block in forms.blocks(n):
        expected = np.where(rank[block, None] < rank, forward, backward)
        if ((forms.rows(form, block) != expected) & (rank[block, None] != rank)).any():
            return None
    return Kind.RANKING, places, np.ones(n, dtype), forward.item(), backward.item()


def _line(form: Form, dtype: Any) -> _Parts | None:
    n, first = forms.size(form), _row(form, 0, dtype)
    for sign in 1, -1:
        # The place furthest from any other is an end.
        end = 1 + int(np.argmax(sign * first[1:]))
        reach = _row(form, end, dtype)
        places = np.argsort(sign * reach, kind="stable")
        places = np.concatenate([[end], places[places != end]])
        shift = reach[places[1]] + _row(form, places[1], dtype)[places[-1]] - reach[places[-1]]
        points = reach - shift
        points[end] = 0
        slack = _TOLERANCE * np.abs(reach).max() if points.dtype.kind == "f" else 0
        if sign * points[places[-1]] <= slack:
            continue
        for block in slice(_SAMPLE), *forms.blocks(n):
            error = forms.rows(form, block) - shift - sign * np.abs(points[block, None] - points)
            np.fill_diagonal(error[:, block], 0)
            if np.abs(error).max() > slack:
                break
        else:
            return Kind.LINE, places, np.append(np.diff(points[places]), 0), 1, 1
    return None
