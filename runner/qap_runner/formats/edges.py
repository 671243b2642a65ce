"""From edges, as rows of two node numbers, to a matrix. A pair is `from * n + to`."""

from collections.abc import Sequence

import numpy as np

from qap_heuristics.forms import Form, is_sparse
from qap_heuristics.instance import Matrix
from qap_runner.errors import InputError


class Clash(ValueError):
    """The edge at the place `edge` cannot be joined with the others of its pair."""

    def __init__(self, edge: int, cause: str) -> None:
        super().__init__(cause)
        self.edge = edge


def direction(
    n: int, ends: Matrix, amounts: Matrix, said: bool | None, other: bool | None, is_flow: bool
) -> tuple[bool | None, bool]:
    """Whether the graph is directed, if anything tells; and whether each edge is listed both ways.

    A list that does not say follows the `other` of two graphs to match, unless its own edges speak
    against that: some pairs listed both ways and some not, or a distance for every pair.
    """
    apart = ends[:, 0] != ends[:, 1]
    (a, b), amounts = ends[apart].T, amounts[apart]
    pairs, back = a * n + b, b * n + a
    returns = np.isin(back, pairs)
    if len(pairs) and returns.all():
        there, home = np.lexsort((amounts, pairs)), np.lexsort((amounts, back))
        if (pairs[there] == back[home]).all() and (amounts[there] == amounts[home]).all():
            return said, True
    if said is not None:
        return said, False
    if not is_flow and len(np.unique(np.minimum(pairs, back))) == n * (n - 1) // 2:
        return None, False
    return True if returns.any() else other, False


def combined(
    names: Sequence[str], ends: Matrix, amounts: Matrix, undirected: bool, add: bool
) -> tuple[Matrix, Matrix]:
    """Each pair once, with its amount. Its repeats add up, or else must agree."""
    ends = np.sort(ends, axis=1) if undirected else ends
    listed = ends[:, 0] * len(names) + ends[:, 1]
    pairs, first, which = np.unique(listed, return_index=True, return_inverse=True)
    totals = amounts[first]
    if len(pairs) == len(listed):
        return pairs, totals
    if add:
        if (large := np.abs(np.bincount(which, amounts))[which] >= 2**63).any():
            raise Clash(int(large.argmax()), "the amounts of this pair add up to more than 64 bits")
        totals[:] = 0
        np.add.at(totals, which, amounts)
    elif (differs := totals[which] != amounts).any():
        k = int(differs.argmax())
        a, b = (names[end] for end in ends[k])
        raise Clash(k, f"{a} to {b} is {amounts[k]:.15g} here, and {totals[which[k]]:.15g} above")
    return pairs, totals


def with_ways_back(n: int, pairs: Matrix, totals: Matrix) -> tuple[Matrix, Matrix]:
    """A pair whose way back is not listed gives that its own amount."""
    back = pairs % n * n + pairs // n
    new = ~np.isin(back, pairs)
    return np.concatenate([pairs, back[new]]), np.concatenate([totals, totals[new]])


def undirected(values: Form, source: str) -> tuple[Form, bool]:
    """A matrix with each pair both ways, and whether that changed it. Pairs may be given once."""
    if not (values != values.T).sum():
        return values, False
    given = values != 0
    both = given.multiply(given.T) if is_sparse(values) else given & given.T
    lone = given != both
    if ((values != values.T) * both).sum():
        raise InputError(
            f"{source}: it is said to be undirected, and some pairs differ by their way"
        )
    whole = values + (values * lone).T
    return whole.tocoo() if is_sparse(whole) else whole, True


def as_matrix(shape: tuple[int, int], pairs: Matrix, totals: Matrix, sparse: bool) -> Form:
    if sparse:
        from scipy.sparse import coo_array

        return coo_array((totals, np.divmod(pairs, shape[1])), shape=shape)
    values = np.zeros(shape, totals.dtype)
    values.flat[pairs] = totals
    return values
