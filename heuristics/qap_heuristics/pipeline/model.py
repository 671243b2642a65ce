"""A problem as its owner states it, and what a layout costs by that statement."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qap_heuristics import forms
from qap_heuristics.distances import Distances
from qap_heuristics.forms import Form, Matrix
from qap_heuristics.instance import Cost
from qap_heuristics.matching.node_types import shortfall
from qap_heuristics.pipeline.names import Names
from qap_heuristics.pipeline.rules import PairRule, PlaceRule, Rule

Layout = NDArray[np.int64]
"""Each facility's location, counted from 0, or -1 for one that is unmatched."""


@dataclass(frozen=True, eq=False)
class Model:
    """The sides may differ in size, and all numbers have the owner's sign.

    linear, forbidden: a row for each facility and a column for each location. A forbidden pair
        has no linear cost. Past `MAX_SIZE` both are sparse.
    pins: facilities with the locations that they must have.
    start: today's layout, which may break any constraint.
    notes: what was assumed in reading it.
    terms: further pairs of a flow and a distance.
    capacities, sizes: both or neither. Without them, a location holds one facility.
    max_moves, move_cost: of facilities that are elsewhere in `start`. Each has its own price.
    types: of the facilities and of the locations, counted from 0. Only equal ones are matched.
    """

    flow: Form
    distance: Form
    facilities: Names
    locations: Names
    maximize: bool = False
    linear: Form = None
    forbidden: Form = None
    pins: Mapping[int, int] = field(default_factory=dict)
    start: Layout | None = None
    notes: tuple[str, ...] = ()
    terms: tuple[tuple[Form, Form], ...] = ()
    capacities: Matrix | None = None
    sizes: Matrix | None = None
    rules: tuple[Rule, ...] = ()
    max_moves: int | None = None
    move_cost: Matrix | None = None
    types: tuple[Matrix, Matrix] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.facilities.count, self.locations.count

    @property
    def sign(self) -> int:
        """Times this, the owner's figures are costs to minimise."""
        return -1 if self.maximize else 1

    @property
    def all_terms(self) -> tuple[tuple[Form, Form], ...]:
        return (self.flow, self.distance), *self.terms

    @property
    def pair_rules(self) -> list[PairRule]:
        """Those that a layout could break: without capacities, all facilities are apart."""
        pairs = (rule for rule in self.rules if isinstance(rule, PairRule))
        return [rule for rule in pairs if rule.kind != "apart" or self.capacities is not None]

    @property
    def place_rules(self) -> list[PlaceRule]:
        return [rule for rule in self.rules if isinstance(rule, PlaceRule)]

    @property
    def unmatched(self) -> int:
        """How many facilities get no location."""
        if self.types is not None:
            return len(shortfall(*self.types[::-1]))
        return 0 if self.capacities is not None else max(self.shape[0] - self.shape[1], 0)

    @property
    def size(self) -> int:
        """Of a permutation, which has a place past the locations for each unmatched facility."""
        return max(self.shape[0], self.shape[1] + self.unmatched)

    @cached_property
    def padded_types(self) -> Matrix:
        """Two rows of `size`, in which each type comes equally often."""
        if self.types is None:
            return np.zeros((2, self.size), np.int64)
        sides = self.types, self.types[::-1]
        return np.array([np.append(own, shortfall(own, other)) for own, other in sides])

    @property
    def reach(self) -> float:
        """No cost is further from 0."""
        m, linear = self.shape[0], (self.linear, self.move_cost)
        return m * sum(forms.largest(part) for part in linear if part is not None) + sum(
            (f.nnz if forms.is_sparse(f) else m * m) * forms.largest(f) * forms.largest(d)
            for f, d in self.all_terms
        )

    @cached_property
    def dtype(self) -> type:
        """Whole numbers are added exactly, unless they are floats that could pass 64 bits."""
        given = (*sum(self.all_terms, ()), self.linear, self.move_cost)
        floats = [part for part in given if part is not None and forms.is_float(part)]
        is_exact = not floats or (all(map(forms.is_whole, floats)) and self.reach < 2**63)
        return np.int64 if is_exact else np.float64

    def breakdown(self, layout: Layout) -> dict[str, Cost]:
        """The parts of the cost, or of the value."""
        parts = {}
        for number, term in enumerate(self.all_terms, 1):
            sums = [costs.sum() for _, _, costs in pair_costs(*term, layout, self.dtype)]
            parts["flow" if number == 1 else f"term {number}"] = np.sum(sums).item()
        if self.linear is not None:
            placed = np.flatnonzero(layout >= 0)
            fixed = forms.entries(self.linear, placed, layout[placed])
            parts["fixed costs"] = fixed.astype(self.dtype).sum().item()
        if self.move_cost is not None:
            moving = self.move_cost[layout != self.start].astype(self.dtype).sum().item()
            parts["moving"] = self.sign * moving + 0
        return parts

    def loads(self, layout: Layout) -> Matrix:
        """What the facilities at each location take of its capacity."""
        sizes = np.ones(len(layout), int) if self.sizes is None else self.sizes
        loads = np.zeros(self.shape[1] + 1, sizes.dtype)
        np.add.at(loads, layout, sizes)
        return loads[:-1]

    def cost(self, layout: Layout) -> Cost:
        """To be minimised: when maximising, it is minus the value."""
        return self.sign * sum(self.breakdown(layout).values()) + 0

    def at_forbidden(self, layout: Layout) -> list[int]:
        """The facilities that stand where they are forbidden."""
        if self.forbidden is None:
            return []
        placed = np.flatnonzero(layout >= 0)
        return list(placed[forms.entries(self.forbidden, placed, layout[placed])].tolist())

    def permutation(self, layout: Layout) -> Layout:
        """Unmatched facilities get places past the last location. Empty locations end it.

        Under capacities, it is each facility's rank in the order of the locations.
        """
        if self.capacities is not None:
            return np.argsort(np.argsort(layout, kind="stable"))
        whole, types = np.full(self.size, -1), self.padded_types
        whole[: len(layout)] = layout
        free = np.flatnonzero(whole < 0)
        empty = np.flatnonzero(np.bincount(layout + 1, minlength=len(whole) + 1)[1:] == 0)
        by_type = (
            np.argsort(types[0, free], kind="stable"),
            np.argsort(types[1, empty], kind="stable"),
        )
        whole[free[by_type[0]]] = empty[by_type[1]]
        return whole

    def layout(self, permutation: Layout) -> Layout:
        m, k = self.shape
        return np.where(permutation[:m] < k, permutation[:m], -1)


def pair_costs(
    flow: Form, distance: Form, layout: Layout, dtype: Any
) -> Iterator[tuple[Layout, Layout, Matrix]]:
    """Facilities `i` and `j`, which broadcast, with their flow times their distance, in pieces."""
    placed = np.flatnonzero(layout >= 0)
    at = layout[placed]
    if forms.is_sparse(flow):
        i, j = flow.tocoo().coords
        both = (layout[i] >= 0) & (layout[j] >= 0)
        apart = forms.entries(distance, layout[i[both]], layout[j[both]])
        yield i[both], j[both], flow.data[both].astype(dtype) * apart.astype(dtype)
    elif forms.is_sparse(distance):
        moved = distance[at][:, at].tocoo()
        i, j = placed[moved.row], placed[moved.col]
        yield i, j, forms.entries(flow, i, j).astype(dtype) * moved.data.astype(dtype)
    else:
        for block in forms.blocks(len(placed)):
            if isinstance(distance, Distances):
                apart = distance.between(at[block, None], at)
            else:
                apart = distance.take(at[block], 0).take(at, 1)
            flows = forms.rows(flow, placed[block])
            flows = flows if len(placed) == len(layout) else flows.take(placed, 1)
            costs = flows.astype(dtype, copy=False) * apart.astype(dtype, copy=False)
            yield placed[block, None], placed, costs
