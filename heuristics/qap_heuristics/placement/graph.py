"""The sparse one of the two matrices, as lists of edges, and the coarser graphs made from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qap_heuristics import forms
from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.sparse.coarsening import contract, order_by_breadth, pair

# A pair may weigh this many times the mean vertex, so that coarse vertices stay alike in size.
_HEAVIEST = 2.4


@dataclass(frozen=True, eq=False)
class Graph:
    """Vertex `v` has the edges from `first[v]` to `first[v + 1]`. Both ends list an edge.

    weight: the flow to `other` and back. Where distances are not symmetric it is only the flow to
        `other`, and `back` is the rest.
    mass: how many facilities each vertex stands for.
    """

    first: Matrix
    other: Matrix
    weight: Matrix
    mass: Matrix
    back: Matrix | None = None

    @property
    def n(self) -> int:
        return len(self.mass)

    @cached_property
    def degrees(self) -> Matrix:
        return np.diff(self.first)

    @cached_property
    def owner(self) -> Matrix:
        """The vertex that lists each edge."""
        return np.repeat(np.arange(self.n, dtype=np.int32), self.degrees)

    @cached_property
    def attraction(self) -> Matrix:
        """Of each edge: both its flows as a float, or 0 if they push its ends apart."""
        both = self.weight.astype(np.float64) + (0 if self.back is None else self.back)
        return np.maximum(both, 0)

    @cached_property
    def shares(self) -> Matrix:
        """Of each edge in the attraction of the vertex that lists it."""
        total = np.bincount(self.owner, self.attraction, self.n)
        shares: Matrix = self.attraction / np.where(total > 0, total, np.inf)[self.owner]
        return shares

    def by_breadth(self) -> Matrix:
        """The vertices, breadth first from a far end of each component."""
        order = np.arange(self.n, dtype=np.int32)
        for _ in range(2):
            roots, seen = order[::-1].copy(), np.zeros(self.n, np.int8)
            order_by_breadth(self._job(roots=roots, seen=seen, order=order))
        return order

    def relabelled(self, order: Matrix) -> "Graph":
        """With vertex `order[k]` as vertex `k`."""
        first, label = _starts(self.degrees[order]), inverse(order)
        edges = np.repeat(self.first[order] - first[:-1], self.degrees[order])
        edges += np.arange(len(edges), dtype=np.int32)
        back = None if self.back is None else self.back[edges]
        return Graph(first, label[self.other[edges]], self.weight[edges], self.mass[order], back)

    def within(self, group: Matrix) -> "Graph":
        """Only the attraction between vertices of one group."""
        kept = (group[self.owner] == group[self.other]) & (self.attraction > 0)
        first = _starts(np.bincount(self.owner[kept], minlength=self.n))
        return Graph(first, self.other[kept], self.attraction[kept], self.mass)

    def mates(self, group: Matrix, rng: np.random.Generator) -> Matrix:
        """For each vertex, the one of its group to be joined with, or itself."""
        shuffled = rng.permutation(self.n).astype(np.int32)
        job = self._job(
            weight=self.attraction,
            mass=self.mass,
            group=group,
            order=shuffled[np.argsort(self.mass[shuffled], kind="stable")],
            heaviest=_HEAVIEST * float(self.mass.sum()) / self.n,
            mate=np.arange(self.n, dtype=np.int32),
        )
        pair(job)
        mate: Matrix = job.mate
        return mate

    def joined(self, mate: Matrix) -> tuple["Graph", Matrix]:
        """The graph of the pairs, and the vertex of it that each vertex is in."""
        vertices = np.arange(self.n)
        cluster = (np.cumsum(mate >= vertices) - 1)[np.minimum(mate, vertices)].astype(np.int32)
        mass = np.bincount(cluster, self.mass).astype(np.int64)
        job = self._job(
            weight=self.weight if self.back is None else self.weight + self.back,
            mate=mate,
            cluster=cluster,
            slot=np.full(len(mass), -1, np.int32),
            new_first=np.zeros(len(mass) + 1, np.int32),
            new_other=np.zeros_like(self.other),
            new_weight=np.zeros_like(self.weight),
        )
        contract(job)
        edges = slice(job.new_first[-1])
        return Graph(job.new_first, job.new_other[edges], job.new_weight[edges], mass), cluster

    def _job(self, **fields: object) -> Block:
        return Block(n=self.n, first=self.first, other=self.other, **fields)


def graph_of(form: forms.Form, dtype: np.dtype, directed: bool) -> Graph:
    """The entries off the diagonal. Each vertex lists its edges in rising order."""
    from scipy import sparse

    n = forms.size(form)
    if not forms.is_sparse(form):
        form = sparse.vstack([sparse.csr_array(forms.rows(form, rows)) for rows in forms.blocks(n)])
    matrix = sparse.csr_array(form, dtype=dtype)
    edges = matrix.astype(bool) + matrix.T.astype(bool) if directed else matrix + matrix.T
    edges.sort_indices()
    i, j = edges.tocoo().coords
    off = i != j
    i, j = i[off], j[off].astype(np.int32)
    first, mass = _starts(np.bincount(i, minlength=n)), np.ones(n, np.int64)
    if directed:
        return Graph(first, j, forms.entries(matrix, i, j), mass, forms.entries(matrix, j, i))
    return Graph(first, j, edges.data[off], mass)


def inverse(order: Matrix) -> Matrix:
    position = np.empty(len(order), np.int32)
    position[order] = np.arange(len(order))
    return position


def _starts(degrees: Matrix) -> Matrix:
    return np.concatenate([[0], np.cumsum(degrees)]).astype(np.int32)
