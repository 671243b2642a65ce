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
from qap_heuristics.pipeline.names import Names

Layout = NDArray[np.int64]
"""Each facility's location, counted from 0, or -1 for one that is unmatched."""


@dataclass(frozen=True, eq=False)
class Model:
    """The sides may differ in size, and all numbers have the owner's sign.

    linear, forbidden: a row for each facility and a column for each location. A forbidden pair
        has no linear cost.
    pins: facilities with the locations that they must have.
    start: today's layout, which may break any constraint.
    notes: what was assumed in reading it.
    """

    flow: Form
    distance: Form
    facilities: Names
    locations: Names
    maximize: bool = False
    linear: Matrix | None = None
    forbidden: NDArray[np.bool_] | None = None
    pins: Mapping[int, int] = field(default_factory=dict)
    start: Layout | None = None
    notes: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        return self.facilities.count, self.locations.count

    @property
    def sign(self) -> int:
        """Times this, the owner's figures are costs to minimise."""
        return -1 if self.maximize else 1

    @cached_property
    def dtype(self) -> type:
        """Whole numbers are added exactly, unless they are floats that could pass 64 bits."""
        parts = [part for part in (self.flow, self.distance, self.linear) if part is not None]
        if not any(map(forms.is_float, parts)):
            return np.int64
        if not all(map(forms.is_whole, parts)):
            return np.float64
        m, (flow, distance, *linear) = self.shape[0], map(forms.largest, parts)
        pairs = self.flow.nnz if forms.is_sparse(self.flow) else m * m
        return np.int64 if pairs * flow * distance + m * sum(linear) < 2**63 else np.float64

    def breakdown(self, layout: Layout) -> dict[str, Cost]:
        products = pair_costs(self.flow, self.distance, layout, self.dtype)
        parts = {"flow": np.sum([costs.sum() for _, _, costs in products]).item()}
        if self.linear is not None:
            placed = np.flatnonzero(layout >= 0)
            parts["fixed costs"] = (
                self.linear[placed, layout[placed]].astype(self.dtype).sum().item()
            )
        return parts

    def cost(self, layout: Layout) -> Cost:
        """To be minimised: when maximising, it is minus the value."""
        return self.sign * sum(self.breakdown(layout).values()) + 0

    def at_forbidden(self, layout: Layout) -> list[int]:
        """The facilities that stand where they are forbidden."""
        if self.forbidden is None:
            return []
        placed = np.flatnonzero(layout >= 0)
        return list(placed[self.forbidden[placed, layout[placed]]].tolist())

    def permutation(self, layout: Layout) -> Layout:
        """Unmatched facilities get places past the last location. Empty locations end it."""
        whole = np.full(max(self.shape), -1)
        whole[: len(layout)] = layout
        whole[whole < 0] = np.flatnonzero(
            np.bincount(layout + 1, minlength=len(whole) + 1)[1:] == 0
        )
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
