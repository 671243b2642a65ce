"""How sure each pair of a matching is: the least that a swap with another would lose."""

import numpy as np

from qap_heuristics import forms
from qap_heuristics.distances import Distances
from qap_heuristics.instance import Instance, Matrix, Permutation
from qap_heuristics.matching.node_types import types_of
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.plain import beyond_plain
from qap_heuristics.pipeline.reduction import whole_instance

_SMALLEST_SPARSE = 300  # below it, two products are faster than loading compiled code
_LARGEST_DENSE = 1000
_ROUNDING = 1e-12


def margins_for(model: Model, layout: Layout) -> Matrix | None:
    """For a plain, maximised model of two given matrices. An unmatched facility's is 0."""
    is_computed = any(isinstance(form, Distances) for form in (model.flow, model.distance))
    is_plain = model.capacities is None and model.move_cost is None and not beyond_plain(model)
    if not model.maximize or is_computed or not is_plain:
        return None
    instance, pins = whole_instance(model, holds_types=True), np.full(model.size, -1)
    pins[list(model.pins)] = list(model.pins.values())
    margins = margins_of(instance.with_pins(pins), model.permutation(layout))
    return None if margins is None else np.where(layout < 0, 0, margins[: len(layout)])


def margins_of(instance: Instance, permutation: Permutation) -> Matrix | None:
    """0 where some swap loses nothing, and infinite where pins and types allow none.

    It is None for large dense matrices, where it would take n^3.
    """
    found = None
    if instance.n >= _SMALLEST_SPARSE:
        from qap_heuristics.matching.losses import swap_losses

        found = swap_losses(instance, permutation)
    if found is None and instance.n > _LARGEST_DENSE:
        return None
    losses, sizes = found or _dense_losses(instance, permutation)
    losses = np.rint(losses) if instance.is_integer else losses
    return np.where(losses > (0 if instance.is_integer else _ROUNDING * sizes), losses, 0.0)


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
