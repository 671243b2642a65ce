"""The linear term: as the kernel reads it, its forbidden pairs, and its summary by cells.

A *cell* is a set of near locations. Coarse levels and partitions see for each vertex and cell only
the cost of the best location in it. So zones and preferences guide them, and costs that vary from
one location to the next, as scattered forbidden pairs do, are left to the finest level.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms.linear import LinearCosts
from qap_heuristics.instance import Matrix
from qap_heuristics.placement.graph import inverse

_GAP = 8
"""Forbidden pairs cost at least this many times as much as any others."""
_SHORTLIST = 64
_ROWS = 64


class Linear(NamedTuple):
    """Vertex `v` at location `a` costs `values[row[v] + column[a]]`, in any labelling."""

    values: Matrix
    row: Matrix
    column: Matrix


class Rows(NamedTuple):
    """What is known of each facility's costs.

    worst: the greatest that is not forbidden.
    first, shortlist: the locations of facility `i` that are worth a proposal of their own, from
        `first[i]` to `first[i + 1]`: all that are allowed if they are few, or else the cheapest.
    """

    least: Matrix
    worst: Matrix
    varies: Matrix
    has_forbidden: bool
    first: Matrix
    shortlist: Matrix


@dataclass(frozen=True, eq=False)
class LinearTerm:
    """`costs` has a row for each facility of the graph, in the instance's labels.

    locations: the instance's name for each location of the space.
    step_cost: about what it costs to move a facility by one location.
    """

    costs: Matrix | LinearCosts
    locations: Matrix
    step_cost: float

    def linear(self, facilities: Matrix) -> Linear:
        """For vertices with these names. Listed pairs are not in it."""
        rows, columns = facilities.astype(np.int64), self.locations.astype(np.int64)
        if isinstance(self.costs, LinearCosts):
            table, row_type = np.ascontiguousarray(self.costs.table), self.costs.row_type
            return Linear(
                table.ravel(), table.shape[1] * row_type[rows], self.costs.column_type[columns]
            )
        down, across = (stride // self.costs.itemsize for stride in self.costs.strides)
        return Linear(self.costs.ravel("K"), down * rows, across * columns)

    @cached_property
    def listed(self) -> tuple[Matrix, Matrix, Matrix]:
        """The arrays of a csr_array of single pairs, or empty ones."""
        if not isinstance(self.costs, LinearCosts) or not self.costs.listed.nnz:
            return np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, self.costs.dtype)
        listed = self.costs.listed.sorted_indices()
        return listed.indptr.astype(np.int32), listed.indices.astype(np.int32), listed.data

    @cached_property
    def rows(self) -> Rows:
        summary = self._of_types() if isinstance(self.costs, LinearCosts) else self._of_table()
        least, worst, most, (i, a) = summary
        first = np.searchsorted(i, np.arange(len(least) + 1)).astype(np.int32)
        forbids = bool((most > worst).any())
        return Rows(least, worst, most > least, forbids, first, inverse(self.locations)[a])

    def least_in_cells(self, cell: Matrix) -> Matrix:
        """For each facility and cell, the least cost there, less the least anywhere.

        `cell` has that of each location of the space, and leaves no number out.
        """
        costs, n, count = self.costs, len(cell), int(cell.max()) + 1
        order = np.argsort(cell, kind="stable")
        begins, columns = np.searchsorted(cell[order], np.arange(count)), self.locations[order]
        if isinstance(costs, LinearCosts):
            table = np.full((count, costs.table.shape[1]), False)
            table[cell, costs.column_type[self.locations]] = True
            by_type = np.column_stack([costs.table[:, present].min(axis=1) for present in table])
            least, (i, a) = by_type[costs.row_type], costs.listed.tocoo().coords
            np.minimum.at(least, (i, cell[inverse(self.locations)[a]]), costs[i, a])
        else:
            least = np.empty((n, count), costs.dtype)
            for block in forms.blocks(n):
                least[block] = np.minimum.reduceat(costs[block].take(columns, 1), begins, axis=1)
        above: Matrix = (least - least.min(axis=1, keepdims=True)).astype(np.float64)
        return above

    def _limit(self, above: Matrix) -> Any:
        """How far above its row's least an allowed cost may be: up to the first wide gap."""
        sizes = np.unique(np.append(above[above > self.step_cost], self.step_cost))
        gaps = np.flatnonzero(sizes[1:] > _GAP * sizes[:-1])
        return (sizes[gaps[0]] if gaps.size else sizes[-1]) * _GAP / 2

    def _of_table(self) -> tuple[Matrix, Matrix, Matrix, tuple[Matrix, Matrix]]:
        costs, n = np.asarray(self.costs), len(self.locations)
        least, most, some = costs.min(axis=1), costs.max(axis=1), slice(0, n, -(-n // _ROWS))
        limit = self._limit(np.append(costs[some] - least[some, None], most - least))
        worst, pairs = most.copy(), []
        for block in forms.blocks(n):
            part, lowest = costs[block], least[block, None]
            good = part == lowest
            if (most[block] - least[block] > limit).any():
                allowed = part - lowest <= limit
                worst[block] = np.where(allowed, part, lowest).max(axis=1)
                few = np.count_nonzero(allowed, axis=1) <= _SHORTLIST
                good[few] = allowed[few]
            good[np.count_nonzero(good, axis=1) > _SHORTLIST] = False
            pairs.append(np.flatnonzero(good) + block.start * n)
        return least, worst, most, np.divmod(np.concatenate(pairs), n)

    def _of_types(self) -> tuple[Matrix, Matrix, Matrix, tuple[Matrix, Matrix]]:
        costs = self.costs
        assert isinstance(costs, LinearCosts)
        table, (i, a) = costs.table[:, np.unique(costs.column_type)], costs.listed.tocoo().coords
        lowest, single = table.min(axis=1), costs[i, a]
        least, most = lowest[costs.row_type], table.max(axis=1)[costs.row_type]
        np.minimum.at(least, i, single)
        np.maximum.at(most, i, single)
        limit = self._limit(
            np.r_[(table - lowest[:, None]).ravel(), single - least[i], most - least]
        )
        by_type = np.where(table - lowest[:, None] <= limit, table, lowest[:, None]).max(axis=1)
        worst = np.where(by_type[costs.row_type] - least <= limit, by_type[costs.row_type], least)
        allowed = single - least[i] <= limit
        np.maximum.at(worst, i[allowed], single[allowed])
        good = allowed & (costs.listed.data < 0)
        return least, worst, most, (i[good], a[good])


class CellCosts(NamedTuple):
    """`table[v, c]` for each vertex and cell, the cell of each location, and the cells' points."""

    table: Matrix
    cell: Matrix
    centres: Matrix

    def coarser(self, mate: Matrix, sample: Matrix) -> "CellCosts":
        """For the pairs of `mate`, on locations that lie near ours of `sample`."""
        leaders = np.flatnonzero(mate >= np.arange(len(mate)))
        table, paired = self.table[leaders], mate[leaders] != leaders
        table[paired] += self.table[mate[leaders[paired]]]
        return CellCosts(table, self.cell[sample], self.centres)

    def linear(self, points: Matrix, scale: float, dtype: Any) -> Linear:
        """For locations at `points`. One that covers several cells costs as the best of them."""
        table, column, m = self.table, self.cell.astype(np.int64), len(points)
        if m < len(self.centres):
            nearest = np.abs(self.centres[:, None] - points).sum(axis=2).argmin(axis=1)
            table, column = table.take(self.cell, 1), np.arange(m)
            np.minimum.at(table.T, nearest, self.table.T)
        values = table * scale
        values = np.rint(values) if np.dtype(dtype).kind == "i" else values
        return Linear(values.astype(dtype).ravel(), table.shape[1] * np.arange(m), column)
