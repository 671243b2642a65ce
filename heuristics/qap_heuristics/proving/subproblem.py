"""A node near the root of a proof: the assignments with some pairs fixed, and others ruled out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.instance import Instance, Matrix, Permutation
from qap_heuristics.proving.model import model_of
from qap_heuristics.proving.symmetry import orbits


class Remainder(NamedTuple):
    """The free facilities and vacant locations as a problem of their own, less `constant`."""

    rows: Permutation
    columns: Permutation
    flow: Matrix
    distance: Matrix
    linear: Matrix
    constant: float


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Facilities are numbered as in `model_of(instance)`.

    bound: nothing in it that beats the best solution costs less.
    excluded: facilities, and locations where none of them may be.
    """

    instance: Instance
    bound: float
    fixed: tuple[tuple[int, int], ...] = ()
    excluded: tuple[tuple[Permutation, Permutation], ...] = ()

    def barred(self) -> NDArray[np.bool_]:
        """The pairs that none of its assignments has."""
        barred = np.zeros(model_of(self.instance).linear.shape, bool)
        for facility, location in self.fixed:
            barred[facility] = barred[:, location] = True
            barred[facility, location] = False
        for facilities, locations in self.excluded:
            barred[np.ix_(facilities, locations)] = True
        return barred

    def remainder(self) -> Remainder:
        model = model_of(self.instance)
        flow, distance = model.flow, model.distance
        placed, taken = np.array(self.fixed, np.int64).reshape(-1, 2).T
        rows = np.delete(np.arange(model.placed), placed)
        columns = np.delete(np.arange(len(distance)), taken)
        linear = model.linear + flow[:, placed] @ distance[:, taken].T
        constant = model.constant + linear[placed, taken].sum()
        linear = np.where(self.barred(), np.inf, linear + flow[placed].T @ distance[taken])
        parts = flow[rows][:, rows], distance[columns][:, columns], linear[rows][:, columns]
        return Remainder(rows, columns, *parts, float(constant))

    def children(self, shares: Matrix | None = None) -> Iterator["Subproblem"]:
        """Every location for one facility, or every facility for one location.

        Of pairs that a symmetry maps to each other, one is tried, and the later children leave out
        the rest (orbital branching). `shares` is a relaxed solution of the remainder.
        """
        rest = self.remainder()
        by_row, by_column = self._orbits(rest)
        effort = _efforts(rest, shares)
        first_rows, first_columns = _first(by_row), _first(by_column)
        lines = [[(a, b) for b in first_columns] for a in first_rows]
        # A location can be branched on only if it must be filled.
        if len(rest.rows) == len(rest.columns):
            lines += [[(a, b) for a in first_rows] for b in first_columns]
        line = min(lines, key=lambda pairs: sum(effort[pair] for pair in pairs))
        excluded = self.excluded
        for a, b in sorted((p for p in line if rest.linear[p] < np.inf), key=lambda p: effort[p]):
            fixed = (*self.fixed, (int(rest.rows[a]), int(rest.columns[b])))
            yield replace(self, fixed=fixed, excluded=excluded)
            orbit = rest.rows[by_row == by_row[a]], rest.columns[by_column == by_column[b]]
            if len(orbit[0]) * len(orbit[1]) > 1:
                excluded = (*excluded, orbit)

    def _orbits(self, rest: Remainder) -> tuple[Permutation, Permutation]:
        """From the instance's own numbers, since the model's may be equal only by rounding."""
        instance, model = self.instance, model_of(self.instance)
        facilities, attributes = model.facilities[: model.placed], self.barred().astype(np.int64)
        if instance.linear is not None:
            ranks = np.unique(instance.linear[facilities], return_inverse=True)[1]
            attributes += 2 * ranks.reshape(attributes.shape)
        flow = instance.flow[np.ix_(facilities, facilities)]
        by_row, by_column = orbits(flow, attributes), orbits(instance.distance, attributes.T)
        return by_row[rest.rows], by_column[rest.columns]


def _first(kinds: Permutation) -> list[int]:
    first: list[int] = np.unique(kinds, return_index=True)[1].tolist()
    return first


def _efforts(rest: Remainder, shares: Matrix | None) -> Matrix:
    """A guess at each child's work. A pair that the relaxation avoids is soon ruled out, and so
    is one whose flows and distances vary much, since fixing it says much about the others."""
    flows, distances = (_variation(matrix) for matrix in (rest.flow, rest.distance))
    weights = 1.0 if shares is None else np.maximum(shares, 0) + 1e-3
    return np.where(rest.linear < np.inf, weights / np.outer(flows, distances), 0)


def _variation(matrix: Matrix) -> Matrix:
    others = ~np.eye(len(matrix), dtype=bool)
    both = np.array([matrix[others], matrix.T[others]]).reshape(2, len(matrix), -1)
    spread: Matrix = both.std(axis=2).sum(axis=0)
    return spread / (np.max(spread) or 1.0) + 1e-3
