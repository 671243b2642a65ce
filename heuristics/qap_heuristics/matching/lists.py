"""One graph as sorted lists of neighbours."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.block import Block, constant

_LARGEST_TABLE = 4000  # past it, a table of entries is no faster than bisection
NO_SLOTS = constant(np.zeros(1, np.int16))


@dataclass(frozen=True, eq=False)
class Lists:
    """`links` has a 1 for each two nodes with an edge either way, and `weights` its out and in.

    mirror: for each entry, that of the same two nodes in the other's list.
    unit: the size of a usual edge, by which `weights` are divided.
    """

    links: csr_array
    weights: Matrix
    mirror: Matrix
    unit: float

    @property
    def degrees(self) -> Matrix:
        return np.diff(self.links.indptr)

    @property
    def tails(self) -> Matrix:
        return np.repeat(np.arange(self.links.shape[0], dtype=np.int32), self.degrees)


def lists_of(graph: csr_array, directed: bool) -> Lists:
    """Of a sparse array without a diagonal. Unless `directed`, both ways get the mean weight."""
    # The imaginary part keeps an edge that points inwards only.
    both = (graph + 1j * graph.T if directed else (graph + graph.T) / 2).tocsr()
    both.sort_indices()
    weights = np.column_stack([both.data.real, both.data.imag if directed else both.data])
    largest = float(np.abs(weights).max(initial=0)) or 1.0
    sizes = np.sqrt(np.square(weights / largest).sum(axis=1))
    unit = largest * float(np.median(sizes)) if both.nnz else 1.0
    numbered = csr_array(
        (np.arange(both.nnz, dtype=np.int32), both.indices, both.indptr), both.shape
    )
    links = csr_array((np.ones(both.nnz, np.float32), both.indices, both.indptr), both.shape)
    return Lists(links, weights / unit, numbered.tocsc().data, unit)


def graph_block(lists: Lists, loops: Matrix, types: Matrix, is_weighted: bool) -> Block:
    """`shapes` are the weights by which edges are compared: only signs, unless both graphs vary."""
    n, slots = len(types), NO_SLOTS
    if n <= _LARGEST_TABLE:
        slots, tails = np.zeros((n, n), np.int16), lists.tails
        slots[tails, lists.links.indices] = 1 + np.arange(len(tails)) - lists.links.indptr[tails]
        slots.flags.writeable = False
    return Block(
        stride=n * (n <= _LARGEST_TABLE),
        slots=slots,
        starts=constant(lists.links.indptr, np.int64),
        nodes=constant(lists.links.indices, np.int32),
        mirror=constant(lists.mirror, np.int32),
        weights=constant(lists.weights),
        shapes=constant(lists.weights if is_weighted else np.sign(lists.weights), np.float32),
        loops=constant(loops),
        types=constant(types, np.int32),
        ranked=constant(np.lexsort((-lists.degrees, types)), np.int64),
    )
