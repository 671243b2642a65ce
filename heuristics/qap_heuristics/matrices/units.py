"""A matrix with zeros on its diagonal, moved to a natural zero and divided by its unit.

Each function gives a new form and a positive unit. Off the diagonal, `sign` times the old form is
the unit times the new one, plus a constant. A form that needs no change is not read in full.
"""

import math
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.distances import Distances, Tree
from qap_heuristics.forms import Form, Matrix
from qap_heuristics.matrices.additive_terms import ROUNDING
from qap_heuristics.matrices.sample import Sample

Unit = int | float

_MOST_STEPS = 2**24
_PART = 2**15
# Taking off a float that is this many times the usual entry would cost the others their digits.
_OUTLIER = 1000


def as_graph(form: Form, common: Any, sign: int | None) -> tuple[Form, Unit, int]:
    """The common value becomes 0. Without a `sign`, most edges become positive. Gives the sign."""
    is_copy = common != 0
    if is_copy or not forms.is_sparse(form):
        form = _shifted(form, common)
    places = None if forms.is_sparse(form) else np.flatnonzero(form != 0)
    edges = form.data if places is None else form.take(places)
    sign = sign or (1 if 2 * np.count_nonzero(edges > 0) >= edges.size else -1)
    whole, unit = _in_steps(edges, abs(common))
    if whole is None and edges.size:
        unit = 2.0 ** (math.frexp(np.abs(edges).max())[1] - 1)
        whole = edges / unit
    if whole is None or (sign == unit == 1 and whole.dtype == edges.dtype):
        return form, 1, sign
    if places is None:
        return type(form)((sign * whole, form.indices, form.indptr), form.shape), unit, sign
    table = form if is_copy and form.dtype == whole.dtype else np.zeros(form.shape, whole.dtype)
    table.put(places, sign * whole)
    return table, unit, sign


def as_table(sample: Sample, sign: int, least: int) -> tuple[Form, Unit]:
    """The smallest entry becomes `least`, or 0 if the entries are no multiples of one unit."""
    form = sample.form
    if isinstance(form, Tree) and least:
        return as_tree(form, sign)
    table = forms.rows(form, slice(None))
    lowest = _off_diagonal(table).min() if sign > 0 else -_off_diagonal(table).max()
    if table.dtype.kind == "f" and abs(lowest) > _OUTLIER * (abs(sample.median) or np.inf):
        lowest = 0
    # At n = 5,000 each copy counts against the budget, so all that follows is in place.
    values = table - lowest if sign > 0 else -lowest - table
    np.fill_diagonal(values, 0)
    whole, unit = _in_steps(values, abs(lowest))
    if whole is None:
        return values, 1
    if least:
        whole += least
        np.fill_diagonal(whole, 0)
    return whole, unit


def as_distance(sample: Sample, sign: int) -> tuple[Form, Unit]:
    """As `as_table` with 1 between neighbours, but a plain distance keeps its zero."""
    if sign < 0 or not sample.is_plain_distance:
        return as_table(sample, sign, 1)
    whole, unit = _in_steps(sample.values, 0)
    if whole is None or (unit == 1 and not forms.is_float(sample.form)):
        return sample.form, 1
    whole, unit = _in_steps(forms.rows(sample.form, slice(None)), 0)
    return (sample.form, 1) if whole is None else (whole, unit)


def as_tree(tree: Tree, sign: int) -> tuple[Distances, Unit]:
    """What `as_table` would make of its table. It works at any size."""
    levels = [k for k, size in enumerate(tree.sizes) if size > 1]
    values = sign * np.array(tree.distances)[levels]
    whole, unit = _in_steps(values - values.min(), abs(values.min()))
    distances = values - values.min() if whole is None else whole + 1
    return Tree([tree.sizes[k] for k in levels], distances), unit


def _in_steps(values: Matrix, offset: float) -> tuple[Matrix | None, Unit]:
    """Whole numbers without a common divisor, and their unit; or None if there is no such unit.

    Floats may be off by the rounding of their own size and of an `offset` that was taken off.
    """
    few = values.flat[:: values.size // 64 + 1]
    if values.dtype.kind != "f":
        unit = 1 if np.gcd.reduce(few) == 1 else int(np.gcd.reduce(values, None)) or 1
        return (values if unit == 1 else values // unit), unit
    known, flat = np.append(few, forms.largest(values)), values.reshape(-1)
    whole, first = np.empty(values.size, np.int64), 0
    step = _float_gcd(known, offset) if known.any() else 1.0
    while step and first < len(flat):
        part = flat[first : first + _PART]
        steps = np.rint(part / step)
        misfits = part[np.abs(part - step * steps) > ROUNDING * (np.abs(part) + offset)]
        whole[first : first + _PART], first = steps, first + _PART
        if misfits.size:
            known, first = np.append(known, misfits[:64]), 0
            step = _float_gcd(known, offset)
    return (whole.reshape(values.shape), step) if step else (None, 1)


def _float_gcd(values: Matrix, offset: float) -> float | None:
    """Euclid's method, with each step set anew to divide the largest entry."""
    sizes = np.abs(values).ravel()
    step = top = float(sizes.max())
    errors = ROUNDING * (sizes + offset)
    for _ in range(32):
        rests = np.abs(sizes - step * np.rint(sizes / step))
        if not (rests := rests[rests > errors]).size:
            return step if errors.max() * _MOST_STEPS < step else None
        if rests.min() * _MOST_STEPS < top:
            break
        step = top / round(top / float(rests.min()))
    return None


def _shifted(form: Form, by: Any) -> Matrix:
    table = forms.rows(form, slice(None))
    if by != 0:
        table = table - by
        np.fill_diagonal(table, 0)
    return table


def _off_diagonal(table: Matrix) -> Matrix:
    """A view, if the table is contiguous."""
    n = len(table)
    return table.reshape(-1)[1:].reshape(n - 1, n + 1)[:, :n]
