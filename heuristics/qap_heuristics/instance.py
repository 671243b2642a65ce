"""A problem to solve: the matrices, and nothing that could identify them to a search."""

import copy
import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qap_heuristics import forms
from qap_heuristics.distances import MAX_SPARSE_SIZE as MAX_SPARSE_SIZE
from qap_heuristics.distances import Distances, Sites
from qap_heuristics.forms import MAX_FLOWS as MAX_FLOWS
from qap_heuristics.forms import MAX_SIZE as MAX_SIZE
from qap_heuristics.forms import Form
from qap_heuristics.forms import Matrix as Matrix
from qap_heuristics.forms.linear import LinearCosts
from qap_heuristics.forms.overflow import float_overflow, integer_overflow

Cost = int | float
Permutation = NDArray[np.int64]

_TABLES = ("flow", "distance", "linear")
_SUMMED_AT_ONCE = 512


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Instance:
    """Flows between facilities and distances between locations.

    The cost of `p` is the sum of `flow[i, j] * distance[p[i], p[j]]`, plus `linear[i, p[i]]` where
    there is a linear term. The matrices are read-only copies: int64 if every entry is a whole
    number, else float64. Floats stay floats where their costs could pass 64 bits.

    Flow and distance may be given as SciPy's sparse arrays, or as a `Grid`, `Tree` or `Sites`.
    `forms` has them so. The dense `flow` and `distance` are then made when first read, and
    only up to n = `MAX_SIZE`. Up to there, how an instance was given changes no result.

    The linear term may be a sparse array too, in which a missing pair costs nothing. Up to
    `MAX_SIZE`, `linear` is its dense table. Past it, only `linear[facilities, locations]` is there.
    """

    flow: Matrix
    distance: Matrix
    linear: Matrix | None

    if TYPE_CHECKING:
        forms: tuple[Form, Form]
        linear_form: Matrix | LinearCosts | None
        """The linear term as it was given. Reading it never makes a table."""
        dtype: np.dtype[Any]
        pins: Permutation | None
        """For a search that needs no tables: the location that each facility must keep, or -1."""
        types: Matrix | None
        """For graph matching: the type of each facility, and in a second row of each location."""

    def __init__(
        self,
        flow: ArrayLike | Distances,
        distance: ArrayLike | Distances,
        linear: ArrayLike | LinearCosts | None = None,
    ) -> None:
        given: dict[str, Any] = {"flow": flow, "distance": distance}
        if linear is not None:
            given["linear"] = linear
        matrices = {name: forms.checked(name, values) for name, values in given.items()}
        _check_sizes(matrices)
        if forms.is_sparse(matrices.get("linear")):
            matrices["linear"] = LinearCosts.of_pairs(matrices["linear"])
        elif isinstance(matrices.get("linear"), Distances):
            computed: Distances = matrices["linear"]
            matrices["linear"] = _dense("linear", computed, computed.between(0, 0).dtype)
        dtype = _number_type(matrices)
        kept = {name: forms.frozen(matrix, dtype) for name, matrix in matrices.items()}
        self._hold(kept["flow"], kept["distance"], kept.get("linear"), np.dtype(dtype), None)

    def _hold(
        self, flow: Form, distance: Form, linear: Form, dtype: Any, pins: Matrix | None
    ) -> None:
        self.__dict__.update(forms=(flow, distance), linear_form=linear, dtype=dtype, pins=pins)
        self.__dict__.setdefault("types", None)
        for name, form in zip(_TABLES, (flow, distance, linear), strict=True):
            if isinstance(form, np.ndarray):
                self.__dict__[name] = form
        if linear is None or self.n > MAX_SIZE:
            self.__dict__["linear"] = linear

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Matrix:
            if name not in _TABLES:
                raise AttributeError(f"'Instance' object has no attribute {name!r}")
            form = (*self.forms, self.linear_form)[_TABLES.index(name)]
            return self.__dict__.setdefault(name, _dense(name, form, self.dtype))

    def __repr__(self) -> str:
        flow, distance = self.forms
        return f"Instance(flow={flow!r}, distance={distance!r}, linear={self.linear_form!r})"

    @property
    def n(self) -> int:
        """The number of facilities, and of locations."""
        return forms.size(self.forms[0])

    @property
    def is_integer(self) -> bool:
        """Whether all numbers are whole, so that costs are exact."""
        return self.dtype.kind == "i"

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the numbers: the same however the file that held them was laid out."""
        digest = hashlib.sha256(f"{self.n}{self.dtype.kind}".encode())

        def add(values: Matrix, dtype: np.dtype[Any] = self.dtype) -> None:
            # Adding 0 turns -0.0 into 0.0.
            digest.update((values + 0).astype(dtype.newbyteorder("<"), "C", copy=False).data)

        linear = self.linear_form
        parts: list[Form] = [*self.forms] if linear is None else [*self.forms, linear]
        if isinstance(linear, LinearCosts) and self.n > MAX_SIZE:
            add(np.r_[linear.table.shape, linear.row_type, linear.column_type], np.dtype(np.int64))
            add(linear.table)
            parts[-1] = linear.listed
        for form in parts:
            if self.n <= MAX_SIZE:
                for block in forms.blocks(self.n):
                    add(forms.rows(form, block))
            elif forms.is_sparse(form):
                add(np.concatenate([form.indptr, form.indices]), np.dtype(np.int64))
                add(form.data)
            elif isinstance(form, Sites):
                digest.update(f"{form.metric}{form.points.shape}".encode())
                add(form.points, np.dtype(np.float64))
            else:
                digest.update(repr(form).encode())
        if self.pins is not None:
            add(self.pins, np.dtype(np.int64))
        if self.types is not None:
            add(self.types, np.dtype(np.int64))
        return digest.hexdigest()

    def with_pins(self, pins: Permutation) -> "Instance":
        """For `pin`, where the instance is too large for the linear term that pins would leave."""
        return self._with("pins", pins)

    def with_types(self, types: ArrayLike) -> "Instance":
        """Hold each facility to the locations of its type. `types` has a row for each side."""
        both = np.asarray(types)
        if both.shape != (2, self.n) or both.dtype.kind not in "iu" or both.min() < 0:
            raise ValueError(f"types must be two rows of {self.n:,} whole numbers from 0")
        if (np.sort(both[0]) != np.sort(both[1])).any():
            raise ValueError("each type needs as many locations as it has facilities")
        return self._with("types", both)

    def with_matrices(self, flow: Form, distance: Form, linear: Form = None) -> "Instance":
        """Other matrices under the same pins and types, for a reduction. Nothing is checked.

        They must be forms of this size, whose costs fit their type. Arrays become read-only, and
        are copied only if their type or order must change.
        """
        given = [
            flow,
            distance,
            LinearCosts.of_pairs(linear) if forms.is_sparse(linear) else linear,
        ]
        floats = any(forms.is_float(form) for form in given if form is not None)
        dtype = np.dtype(np.float64 if floats else np.int64)
        for k, form in enumerate(given):
            if isinstance(form, np.ndarray):
                given[k] = np.ascontiguousarray(form, dtype)
            elif form is not None and not isinstance(form, Distances) and form.dtype != dtype:
                given[k] = form.astype(dtype)
            forms.lock(given[k])
        other = object.__new__(Instance)
        other.__dict__["types"] = self.types
        other._hold(given[0], given[1], given[2], dtype, self.pins)
        return other

    def _with(self, name: str, values: Matrix) -> "Instance":
        held = copy.copy(self)
        held.__dict__.pop("checksum", None)
        held.__dict__[name] = forms.frozen(values, np.int64)
        return held

    def observed(self, observer: Callable[[Permutation, Cost], object]) -> "Instance":
        """The same instance, whose `cost` also passes each permutation and its cost to `observer`.

        That is how evaluations are counted. Copies and pickles of it have no observer.
        """
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, _observer=observer)
        return twin

    def permutation(self, values: ArrayLike) -> Permutation:
        """`values` as an int64 array; ValueError unless it holds each of 0 to n - 1 once."""
        try:
            array = np.asarray(values)
        except (TypeError, ValueError):
            array = np.asarray(None)
        if array.shape != (self.n,) or array.dtype.kind not in "iuf":
            raise ValueError(
                f"not a permutation: expected {self.n} whole numbers, got {values!r:.80}"
            )
        if not (np.sort(array) == np.arange(self.n)).all():
            missing = np.setdiff1d(np.arange(self.n), array)[0]
            raise ValueError(f"not a permutation of 0 to {self.n - 1}: {missing} is missing")
        if self.pins is not None and ((self.pins >= 0) & (self.pins != array)).any():
            raise ValueError("the permutation moves a pinned facility")
        p = array.astype(np.int64)
        if self.types is not None and (self.types[0] != self.types[1][p]).any():
            raise ValueError("the permutation puts a facility at a location of another type")
        return p

    def cost(self, permutation: ArrayLike) -> Cost:
        """The cost of a permutation, from scratch. Exact for integer input."""
        p = self.permutation(permutation)
        if self.n <= _SUMMED_AT_ONCE:
            total = (self.flow * self.distance.take(p, 0).take(p, 1)).sum(keepdims=True)
        else:
            total = self._row_costs(p).sum(keepdims=True)
        if self.linear_form is not None:
            total += self.linear_form[np.arange(self.n), p].sum()
        cost: Cost = total.item()
        if (observer := self.__dict__.get("_observer")) is not None:
            observer(p, cost)
        return cost

    def _row_costs(self, p: Permutation) -> Matrix:
        """Each row is added up from left to right, so that floats round alike in every form."""
        (flow, distance), sums = self.forms, np.zeros(self.n, self.dtype)
        if forms.is_sparse(flow):
            i, j = flow.tocoo().coords
            np.add.at(sums, i, flow.data * forms.entries(distance, p[i], p[j]).astype(self.dtype))
        elif forms.is_sparse(distance):
            moved = distance[p][:, p].sorted_indices()
            i, j = moved.tocoo().coords
            np.add.at(sums, i, moved.data * forms.entries(flow, i, j).astype(self.dtype))
        else:
            for block in forms.blocks(self.n):
                terms = forms.rows(distance, p[block]).take(p, 1).astype(self.dtype, copy=False)
                terms *= forms.rows(flow, block).astype(self.dtype, copy=False)
                sums[block] = terms.sum(1) if self.is_integer else terms.cumsum(1)[:, -1]
        return sums

    def __getstate__(self) -> dict[str, Any]:
        """Tables that were made on demand do not travel."""
        left_out = (*_TABLES, "_observer")
        return {name: value for name, value in self.__dict__.items() if name not in left_out}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "forms" not in state:  # pickled by the first release
            given = state["flow"], state["distance"]
            state = state | {"forms": given, "dtype": given[0].dtype, "pins": None}
        self.__dict__.update(state)
        (flow, distance), linear = self.forms, state.get("linear_form", state.get("linear"))
        self._hold(flow, distance, linear, self.dtype, self.pins)
        for form in (flow, distance, linear, self.pins, self.types):
            forms.lock(form)


def _dense(name: str, form: Form, dtype: Any) -> Matrix:
    if (n := forms.size(form)) > MAX_SIZE:
        raise ValueError(
            f"a dense {name} matrix is made only up to n = {MAX_SIZE:,}, and n is {n:,}: "
            "use auto or sparse_annealing"
        )
    table = np.empty((n, n), dtype)
    for block in forms.blocks(n):
        table[block] = forms.rows(form, block)
    table.flags.writeable = False
    return table


def _check_sizes(matrices: dict[str, Form]) -> None:
    n = forms.size(matrices["flow"])
    for name, matrix in matrices.items():
        if (other := forms.size(matrix)) != n:
            raise ValueError(
                f"flow is {n} x {n} but {name} is {other} x {other}: they must have the same size"
            )
    if n > MAX_SIZE and not any(forms.is_sparse(matrices[name]) for name in _TABLES[:2]):
        raise ValueError(f"past n = {MAX_SIZE:,}, flow or distance must be sparse, and n is {n:,}")


def _number_type(matrices: dict[str, Form]) -> type:
    if all(map(forms.is_whole, matrices.values())):
        if not (cause := integer_overflow(matrices)):
            return np.int64
        if not any(map(forms.is_float, matrices.values())):
            raise ValueError(cause)
    if cause := float_overflow(matrices):
        raise ValueError(cause)
    return np.float64
