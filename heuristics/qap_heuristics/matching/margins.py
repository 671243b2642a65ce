"""How sure each pair of a match is: the least that a swap of its node with another would cost."""

import numpy as np

from qap_heuristics import forms
from qap_heuristics.instance import MAX_SIZE, Instance, Matrix, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.matching.annealing import new_walk, take_stock
from qap_heuristics.kernels.matching.margins import least_losses
from qap_heuristics.matching.graphs import GraphPair, pair_of, types_of

LARGEST_DENSE = 1500
"""Margins of dense matrices take two products of n^3."""

_SMALLEST_SPARSE = 300  # below it, products are faster than loading compiled code
_TRIES = 32
_ROUNDING = 1e-12


def margins_of(instance: Instance, permutation: Permutation) -> Matrix | None:
    """One for each facility, or None for large dense matrices.

    It is 0 where some swap costs nothing, and infinite where pins and types allow none. Past
    `MAX_SIZE`, a linear term or loops may hide a cheaper swap between distant nodes.
    """
    if instance.n >= _SMALLEST_SPARSE and (pair := pair_of(instance)):
        losses, noise = _sparse_losses(pair, pair.turned(permutation))
        losses = losses[permutation] if pair.exchanged else losses
    elif instance.n <= LARGEST_DENSE:
        losses, noise = _dense_losses(instance, permutation)
    else:
        return None
    losses = np.rint(losses) if instance.is_integer else losses
    return np.where(losses > (0 if instance.is_integer else _ROUNDING * noise), losses, 0.0)


def _sparse_losses(pair: GraphPair, match: Permutation) -> tuple[Matrix, Matrix]:
    """And the size of the terms that each was summed from."""
    walk = new_walk(pair.block, 0)
    walk.match[:] = match
    take_stock(walk)
    tally = Block(
        walk=walk,
        cheapest=np.lexsort((walk.own + pair.fixed_gains(match), pair.types[0])),
        tries=pair.n if pair.block.has_fixed and pair.n <= MAX_SIZE else _TRIES,
        seen=np.full(pair.n, -1),
        gains=np.zeros(pair.n),
        listed=np.zeros(pair.n, np.int64),
        count=0,
        losses=np.zeros(pair.n),
    )
    least_losses(tally)
    return tally.losses * pair.unit, np.abs(walk.own) * pair.unit


def _dense_losses(instance: Instance, p: Permutation) -> tuple[Matrix, Matrix]:
    a, b = (forms.rows(form, slice(None)).astype(float) for form in instance.forms)
    b, types = b[np.ix_(p, p)], types_of(instance)[0]
    elsewhere = a @ b.T + a.T @ b
    if instance.linear is not None:
        elsewhere += instance.linear[:, p]
    losses = -_crossed(elsewhere) + _crossed(a) * _crossed(b)
    losses[types[:, None] != types] = np.inf
    np.fill_diagonal(losses, np.inf)
    return losses.min(axis=1), np.abs(a * b).sum(axis=1)


def _crossed(table: Matrix) -> Matrix:
    """`[i, i] + [j, j] - [i, j] - [j, i]`."""
    crossed: Matrix = table.diagonal()[:, None] + table.diagonal() - table - table.T
    return crossed
