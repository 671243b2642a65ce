"""The steps of a reduction, in the order in which `reduction.py` takes them."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.distances import Distances, Ring, Tree
from qap_heuristics.forms import MAX_SIZE, Form, Matrix
from qap_heuristics.forms.linear import LinearCosts
from qap_heuristics.instance import Instance
from qap_heuristics.matrices import additive_terms
from qap_heuristics.matrices.sample import Sample
from qap_heuristics.matrices.sparsity import is_symmetric
from qap_heuristics.matrices.units import as_distance, as_graph, as_table, as_tree


class Rewriting:
    """A reduction under way. A cost is `scale` times that of `sides`, `linear` and the products."""

    def __init__(self, instance: Instance) -> None:
        self.n, self.exact, self.scale = instance.n, instance.is_integer, Fraction(1)
        self.sides = [form.sparse() if isinstance(form, Ring) else form for form in instance.forms]
        self.linear: Form = instance.linear_form
        self._products: list[Matrix] = []
        self._samples: dict[int, Sample] = {}

    def sample(self, side: int) -> Sample:
        if side not in self._samples or self._samples[side].form is not self.sides[side]:
            self._samples[side] = Sample(self.sides[side])
        return self._samples[side]

    def exchange(self) -> None:
        self.sides.reverse()
        self._samples = {1 - side: sample for side, sample in self._samples.items()}
        self._products = [product.T for product in self._products]
        self.linear = None if self.linear is None else self.linear.T

    def take_out_diagonals(self) -> bool:
        """False if that would take a table which is too large."""
        diagonals = [
            np.zeros(1) if isinstance(form, Distances) else form.diagonal() for form in self.sides
        ]
        if all(map(_varies, diagonals)):
            if self.n > MAX_SIZE:
                return False
            self._products.append(np.outer(*diagonals))
        for side, diagonal in enumerate(diagonals):
            if diagonal.any():
                self.sides[side] = _without_diagonal(self.sides[side])
        return True

    def take_out_terms_and_skew(self) -> None:
        """Each can hide the other, so terms are looked for before and after."""
        small = self.n <= MAX_SIZE
        for side in (0, 1) if small else ():
            self._split(side, additive_terms.over_sparse(self.sample(side)))
        symmetric = list(map(is_symmetric, self.sides))
        for side in (0, 1) if small else ():
            if not any(symmetric) and self._is_regular_graph(1 - side):
                symmetric[side] = self._split(
                    side, additive_terms.over_symmetric(self.sample(side))
                )
        if symmetric[0] != symmetric[1]:
            side = symmetric.index(False)
            self._double(side, _plus_transpose(self.sides[side]))
            if small:
                self._split(side, additive_terms.over_sparse(self.sample(side)))
        for side in (0, 1) if small and any(symmetric) else ():
            # Against a regular graph, tolls are the same for all permutations.
            may_go = self.sample(side).common is None and self._is_regular_graph(1 - side)
            if may_go and (split := additive_terms.over_distance(self.sample(side))):
                self._double(side, split.rest)

    def rank(self, side: int) -> tuple[bool, float]:
        """The higher goes first."""
        form = self.sides[side]
        if self.n > MAX_SIZE:
            return (True, -form.nnz) if forms.is_sparse(form) else (False, 0)
        sample = self.sample(side)
        return sample.is_graph, sample.common_share if sample.is_graph else abs(sample.skewness)

    def take_out_units(self) -> None:
        units = self._large_units() if self.n > MAX_SIZE else self._small_units()
        unit = math.prod(map(Fraction, units))
        self._settle_linear()
        if self.linear is not None and self.exact:
            # Whole numbers stay whole: the flow keeps the factor that the linear term lacks.
            divisors = (int(np.gcd.reduce(part, None)) for part in _parts(self.linear))
            divisor = math.gcd(int(unit), *divisors)
            if divisor != unit:
                self.sides[0], unit = self.sides[0] * int(unit / divisor), Fraction(divisor)
            if divisor != 1:
                self.linear = _mapped(self.linear, lambda values: values // divisor)
        elif self.linear is not None and unit != 1:
            with np.errstate(over="ignore"):
                self.linear = _mapped(self.linear, lambda values: values / float(unit))
        self.scale *= unit

    def _small_units(self) -> tuple[Any, Any]:
        first, second = self.sample(0), self.sample(1)
        # Distances that can be told as such keep their sign.
        sign = 1 if not second.is_graph and second.is_plain_distance else None
        if first.common is not None:
            flow, flow_unit, sign = as_graph(first.form, first.common, sign)
        else:
            sign = sign or (1 if first.skewness >= 0 else -1)
            flow, flow_unit = as_table(first, sign, 0)
        # Cliques above the common value are flows, and those below it the parts of a hierarchy.
        if second.is_graph or (second.common is not None and sign * second.skewness > 0):
            distance, distance_unit, _ = as_graph(second.form, second.common, sign)
        else:
            distance, distance_unit = as_distance(second, sign)
        self.sides = [flow, distance]
        return flow_unit, distance_unit

    def _large_units(self) -> tuple[Any, Any]:
        distance, distance_unit = self.sides[1], 1.0
        is_graph = forms.is_sparse(distance)
        flow, flow_unit, sign = as_graph(self.sides[0], 0, None if is_graph else 1)
        if is_graph:
            distance, distance_unit, _ = as_graph(distance, 0, sign)
        elif isinstance(distance, Tree):
            flow, _, sign = as_graph(flow, 0, None)
            distance, distance_unit = as_tree(distance, sign)
        self.sides = [flow, distance]
        return flow_unit, distance_unit

    def _settle_linear(self) -> None:
        """Add the products. Unless many costs are 0, take the least of each row and column off."""
        if self.n > MAX_SIZE or (self.linear is None and not self._products):
            return
        if not self._products:
            values = Sample(self.linear).values
            if 4 * np.count_nonzero(values) <= 3 * values.size:
                self.linear = self.linear if any(map(np.any, _parts(self.linear))) else None
                return
        given = [] if self.linear is None else [forms.rows(self.linear, slice(None))]
        costs = reduce(np.add, self._products + given)
        costs = costs - costs.min(axis=1, keepdims=True)
        costs -= costs.min(axis=0)
        size = max(map(forms.largest, self._products + given))
        noise = 0 if self.exact else 4 * additive_terms.ROUNDING * size
        self.linear = costs if costs.max() > noise else None

    def _split(self, side: int, split: additive_terms.Split | None) -> bool:
        """What is taken off one side meets the other's sums, in a linear term."""
        if split is None:
            return False
        for terms, sums in zip((split.by_row, split.by_column), self._sums(1 - side), strict=True):
            if _varies(terms) and _varies(sums):
                self._products.append(np.outer(sums, terms) if side else np.outer(terms, sums))
        self.sides[side] = split.rest
        return True

    def _double(self, side: int, form: Form) -> None:
        """`form` has twice the costs of that side."""
        self.sides[side], self.scale = form, self.scale / 2
        self._products = [2 * product for product in self._products]
        if self.linear is not None:
            self.linear = _mapped(self.linear, lambda values: 2 * values)

    def _sums(self, side: int) -> tuple[Matrix, Matrix]:
        form = self.sides[side]
        form = forms.rows(form, slice(None)) if isinstance(form, Distances) else form
        return form.sum(axis=1), form.sum(axis=0)

    def _is_regular_graph(self, side: int) -> bool:
        return self.sample(side).is_graph and not any(map(_varies, self._sums(side)))


def _varies(values: Matrix) -> bool:
    """By more than rounding."""
    noise = additive_terms.ROUNDING * abs(values[0]) if values.dtype.kind == "f" else 0
    return bool(values.max() - values.min() > noise)


def _without_diagonal(form: Form) -> Form:
    form = form.copy()
    if forms.is_sparse(form):
        form.data[np.equal(*form.tocoo().coords)] = 0
        form.eliminate_zeros()
    else:
        np.fill_diagonal(form, 0)
    return form


def _plus_transpose(form: Form) -> Form:
    form = forms.rows(form, slice(None)) if isinstance(form, Distances) else form
    return (form + form.T).tocsr().sorted_indices() if forms.is_sparse(form) else form + form.T


def _parts(linear: Form) -> list[Matrix]:
    return [linear.table, linear.listed.data] if isinstance(linear, LinearCosts) else [linear]


def _mapped(linear: Form, function: Callable[[Matrix], Matrix]) -> Form:
    """The function must keep sums."""
    if not isinstance(linear, LinearCosts):
        return function(linear)
    listed = linear.listed
    listed = type(listed)((function(listed.data), listed.indices, listed.indptr), listed.shape)
    return replace(linear, table=function(linear.table), listed=listed)
