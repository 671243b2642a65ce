"""An instance as two sparse graphs whose edges should land on each other."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from qap_heuristics import forms
from qap_heuristics.forms import MAX_SIZE, Form
from qap_heuristics.forms.linear import LinearCosts
from qap_heuristics.instance import Cost, Instance, Matrix, Permutation
from qap_heuristics.kernels.block import Block, constant
from qap_heuristics.matching.lists import NO_SLOTS, Lists, graph_block, lists_of
from qap_heuristics.matching.node_types import types_of

_SMALLEST, _DENSEST = 24, 0.25
_ROUNDING = 1e-13
_REPELLING = 0.25
_BARRED = 2  # times the most that a node's edges could gain


@dataclass(frozen=True, eq=False)
class GraphPair:
    """The instance with each matrix's most common entry taken out, which leaves two sparse arrays.

    offset: what that takes from every cost.
    edges: those arrays without their diagonals. The gain of a match is minus its cost.
    exchanged: the two have changed places, so that the first has the fewer edges.
    """

    instance: Instance
    offset: Cost
    edges: tuple[csr_array, csr_array]
    exchanged: bool

    @property
    def n(self) -> int:
        return self.instance.n

    def cost(self, match: Permutation) -> Cost:
        return self.instance.cost(match) + self.offset

    def turned(self, permutation: Permutation) -> Permutation:
        """From a match to the given instance's permutation, or back."""
        return np.argsort(permutation) if self.exchanged else permutation.copy()

    def fixed_gains(self, match: Permutation) -> Matrix:
        """Of each node by itself, in the units of compiled code."""
        loops = self.block.first.loops * self.block.second.loops[match]
        gains: Matrix = loops - self.linear[np.arange(self.n), match] / self.unit
        return gains

    @cached_property
    def size(self) -> int:
        """Nodes and entries."""
        return self.n + sum(int(lists.links.nnz) for lists in self.lists)

    @cached_property
    def sign(self) -> float:
        """Of most entries of the first graph."""
        return 1.0 if _lean(self.edges[0]) >= 0 else -1.0

    @property
    def is_signed(self) -> bool:
        """Whether some edges lose by lying on each other."""
        return _lean(self.edges[0]) * _lean(self.edges[1]) > -1

    @cached_property
    def is_directed(self) -> bool:
        """If only one graph is, directions make no difference to the cost."""
        return all((graph != graph.T).nnz for graph in self.edges)

    @cached_property
    def types(self) -> Matrix:
        return types_of(self.instance)

    @cached_property
    def linear(self) -> LinearCosts:
        given, everyone = self.instance.linear_form, np.arange(self.n)
        if isinstance(given, LinearCosts):
            return given
        if given is None:
            return LinearCosts.of_types([[0]], 0 * everyone, 0 * everyone)
        return LinearCosts.of_types(given, everyone, everyone)

    @cached_property
    def lists(self) -> tuple[Lists, Lists]:
        sign, directed = self.sign, self.is_directed
        return lists_of(sign * self.edges[0], directed), lists_of(-sign * self.edges[1], directed)

    @property
    def unit(self) -> float:
        """The gain of a usual edge, in the instance's terms. Compiled code counts in these."""
        return self.lists[0].unit * self.lists[1].unit

    @cached_property
    def block(self) -> Block:
        """Constants for compiled code."""
        loops = [form.diagonal().astype(float) for form in self.instance.forms]
        loops[0] /= -self.unit
        is_weighted = all(np.ptp(np.abs(graph.data)) for graph in self.edges if graph.nnz)
        first, second = (
            graph_block(*parts, is_weighted)
            for parts in zip(self.lists, loops, self.types, strict=True)
        )
        linear, sizes = self.linear, [np.abs(lists.weights).sum(axis=1) for lists in self.lists]
        reach = _BARRED * (1 + np.bincount(self.lists[0].tails, sizes[0], self.n)) * sizes[1].max()
        return Block(
            n=self.n,
            first=first,
            second=second,
            is_plain=all((graph.shapes == 1).all() for graph in (first, second)),
            bounds=constant(np.append(0, np.bincount(self.types[0]).cumsum())),
            has_fixed=self.instance.linear_form is not None or all(map(np.any, loops)),
            floors=constant(linear.table.min(axis=1)[linear.row_type] / -self.unit - reach),
            table=constant(linear.table / -self.unit, np.float64),
            rows=constant(linear.row_type * linear.table.shape[1], np.int64),
            columns=constant(linear.column_type, np.int64),
            listed=Block(
                stride=0,
                slots=NO_SLOTS,
                starts=constant(linear.listed.indptr, np.int64),
                nodes=constant(linear.listed.indices, np.int32),
                weights=constant(linear.listed.data / -self.unit, np.float64),
            ),
        )

    @cached_property
    def bound(self) -> Cost:
        """The heaviest edges of one graph on those of the other, as in an isomorphism."""
        linear, listed = self.linear, self.linear.listed
        terms = [linear.table.min(axis=1)[linear.row_type], listed.min(axis=1).data]
        pairs = [x.data for x in self.edges], [x.diagonal() for x in self.instance.forms]
        for (flows, distances), most in zip(pairs, (self.n * (self.n - 1), self.n), strict=True):
            length = min(len(flows) + len(distances), most)
            flows, distances = (
                np.sort(np.pad(x, (0, length - len(x)))) for x in (flows, distances)
            )
            terms.append(flows * distances[::-1])
        every = np.concatenate(terms)
        slack = (
            0 if self.instance.is_integer else _ROUNDING * (np.abs(every).sum() + abs(self.offset))
        )
        bound: Cost = (every.sum() - slack).item() + self.offset
        return bound


@lru_cache(maxsize=2)
def pair_of(instance: Instance) -> GraphPair | None:
    """None unless both matrices are sparse, and their edges do not mostly repel each other."""
    parts = []
    for form in instance.forms:
        if (part := _sparse(form, instance.dtype)) is None:
            return None
        parts.append(part)
    exchanged = parts[0][0].nnz > parts[1][0].nnz
    (a, a_loops, a_common), (b, b_loops, b_common) = parts[::-1] if exchanged else parts
    if instance.n < _SMALLEST or not a.nnz or _lean(a) * _lean(b) > _REPELLING:
        return None
    offset = a_common * b.sum().item() + b_common * a.sum().item()
    offset += a_common * b_common * instance.n * (instance.n - 1)
    flow, distance = (
        (graph + diags_array(loops, dtype=instance.dtype)).tocsr() if loops.any() else graph
        for graph, loops in ((a, a_loops), (b, b_loops))
    )
    linear = instance.linear_form
    inner = instance.with_matrices(
        flow, distance, linear.T if exchanged and linear is not None else linear
    )
    if exchanged and inner.types is not None:
        inner = inner.with_types(inner.types[::-1])
    if exchanged and inner.pins is not None:
        pins, held = np.full(inner.n, -1), np.flatnonzero(inner.pins >= 0)
        pins[inner.pins[held]] = held
        inner = inner.with_pins(pins)
    return GraphPair(inner, offset, (a, b), exchanged)


def _lean(graph: csr_array) -> float:
    """From -1, if all entries are negative, to 1."""
    return float(np.sign(graph.data).sum() / max(graph.nnz, 1))


def _sparse(form: Form, dtype: Any) -> tuple[csr_array, Matrix, Cost] | None:
    """The entries off the diagonal less their most common value, the diagonal, and that value."""
    n, common = forms.size(form), np.dtype(dtype).type(0)
    if n > MAX_SIZE and not forms.is_sparse(form):
        return None
    if not forms.is_sparse(form) or form.nnz > n * n / 2:
        sample = np.sort(forms.rows(form, np.arange(0, n, n // 16 + 1)), axis=None)
        common += sample[sample.size // 2]
        if np.mean(sample != common) > 2 * _DENSEST:
            return None
        blocks = (csr_array(forms.rows(form, block) - common) for block in forms.blocks(n))
        graph = vstack(list(blocks), format="csr", dtype=dtype)
    else:
        graph = form
    loops = forms.entries(form, np.arange(n), np.arange(n)).astype(dtype)
    graph = (graph - diags_array(graph.diagonal(), dtype=dtype)).tocsr()
    graph.sort_indices()
    return (graph, loops, common.item()) if graph.nnz <= _DENSEST * n * n else None
