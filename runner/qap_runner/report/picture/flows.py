"""The flows that a picture shows."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qap_heuristics import forms
from qap_heuristics.distances import Distances
from qap_heuristics.instance import Matrix
from qap_runner.instances import Problem

# More lines than this for each facility would hide one another.
_LINES_EACH, _FEWEST_LINES, _MOST_LINES = 4, 150, 400_000


@dataclass(frozen=True, eq=False)
class Flows:
    """The largest of `count` flows between two ends, the smallest first, in the user's sign.

    added: an amount is the sum of both directions, since they differ.
    """

    ends: Matrix
    amounts: Matrix
    count: int
    added: bool

    @property
    def largest(self) -> float:
        return float(np.abs(self.amounts).max(initial=0))


def flows_of(problem: Problem) -> Flows:
    """Between facilities, of the first term."""
    return _flows(problem.model.flow)


def flows_between_locations(problem: Problem, layout: Matrix) -> Flows:
    """Where facilities share locations, the flows between two locations are added up."""
    model = problem.model
    if model.capacities is None:
        flows = flows_of(problem)
        placed = (layout[flows.ends] >= 0).all(axis=1)
        ends, count = layout[flows.ends[placed]], flows.count - int((~placed).sum())
        return replace(flows, ends=ends, amounts=flows.amounts[placed], count=count)
    m = len(layout)
    holds = sparse.csr_array((np.ones(m), (layout, np.arange(m))), shape=model.shape[::-1])
    flow = model.flow if forms.is_sparse(model.flow) else forms.rows(model.flow, slice(m))
    return _flows(holds @ flow @ holds.T)


def _flows(flow: forms.Form) -> Flows:
    most = min(max(_LINES_EACH * forms.size(flow), _FEWEST_LINES), _MOST_LINES)
    flow = flow if isinstance(flow, Distances) else flow.astype(float, copy=False)
    if forms.is_sparse(flow):
        added = bool((flow != flow.T).nnz)
        upper = sparse.triu(flow + flow.T if added else flow, 1, "csr")
        upper.eliminate_zeros()
        count, (ends, amounts) = upper.nnz, _largest(np.c_[upper.nonzero()], upper.data, most)
    else:
        added = isinstance(flow, np.ndarray) and bool((flow != flow.T).any())
        count, ends, amounts = 0, np.zeros((0, 2), np.int64), np.zeros(0)
        for block in forms.blocks(forms.size(flow)):
            rows = forms.rows(flow, block) + (flow[:, block].T if added else 0)
            i, j = np.triu(rows, block.start + 1).nonzero()
            count += len(i)
            ends, amounts = np.r_[ends, np.c_[i + block.start, j]], np.r_[amounts, rows[i, j]]
            ends, amounts = _largest(ends, amounts, most)
    return Flows(ends, amounts, count, added)


def _largest(ends: Matrix, amounts: Matrix, most: int) -> tuple[Matrix, Matrix]:
    kept = np.argsort(np.abs(amounts), kind="stable")[-most:]
    return ends[kept], amounts[kept]
