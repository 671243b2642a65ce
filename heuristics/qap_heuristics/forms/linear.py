"""A linear term without a table of all pairs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class LinearCosts:
    """Facility `i` at location `a` costs `table[row_type[i], column_type[a]] + listed[i, a]`.

    `table` is small: it has what whole types of facility cost at whole types of location, such as
    a penalty that holds each node to its own type. `listed` is a csr_array of single pairs, with
    sorted indices. `costs[i, a]` reads entries, with NumPy's broadcasting.
    """

    table: NDArray[Any]
    row_type: NDArray[np.int64]
    column_type: NDArray[np.int64]
    listed: Any

    @classmethod
    def of_pairs(cls, listed: Any) -> "LinearCosts":
        """From a square sparse array. Pairs that it does not list cost nothing."""
        alike = np.zeros(listed.shape[0], np.int64)
        return cls(np.zeros((1, 1), listed.dtype), alike, alike, listed)

    @classmethod
    def of_types(
        cls, table: ArrayLike, row_type: ArrayLike, column_type: ArrayLike
    ) -> "LinearCosts":
        """From the type of each facility and of each location, both counted from 0."""
        from scipy.sparse import csr_array

        costs, rows = np.asarray(table), np.asarray(row_type)
        nothing = csr_array((len(rows), len(rows)), dtype=costs.dtype)
        return cls(costs, rows, np.asarray(column_type), nothing)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_type), len(self.column_type)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(self.table.dtype, self.listed.dtype)

    @property
    def T(self) -> "LinearCosts":
        """With facilities and locations exchanged."""
        return LinearCosts(self.table.T, self.column_type, self.row_type, self.listed.T.tocsr())

    def __neg__(self) -> "LinearCosts":
        return LinearCosts(-self.table, self.row_type, self.column_type, -self.listed)

    def __getitem__(self, pairs: tuple[ArrayLike, ArrayLike]) -> NDArray[Any]:
        i, a = np.broadcast_arrays(*pairs)
        costs: NDArray[Any] = self.table[self.row_type[i], self.column_type[a]]
        if self.listed.nnz and i.size:
            costs = costs + self.listed[i.ravel(), a.ravel()].reshape(i.shape)
        return costs

    def rows(self, which: slice | NDArray[np.int64]) -> NDArray[Any]:
        """These rows, dense."""
        by_type = self.table[self.row_type[which]].take(self.column_type, 1)
        costs: NDArray[Any] = by_type + self.listed[which].toarray()
        return costs

    def astype(self, dtype: Any) -> "LinearCosts":
        """A copy."""
        types = self.row_type.astype(np.int64), self.column_type.astype(np.int64)
        return LinearCosts(self.table.astype(dtype, "C"), *types, self.listed.astype(dtype))
