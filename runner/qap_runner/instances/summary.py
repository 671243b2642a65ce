"""What a problem holds, in a line."""

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.distances import Distances, Sites
from qap_heuristics.forms import Form, is_sparse
from qap_heuristics.instance import Instance
from qap_runner.text.plain_text import counted


def summary(
    instance: Instance, spare: int, maximize: bool, forbidden: NDArray[np.bool_] | None
) -> str:
    """In the user's terms: without the facilities that fill spare locations, and the signs."""
    flow, distance = instance.forms
    k = instance.n - spare
    flows = _symmetry(flow)
    if not isinstance(flow, Distances):
        amounts = flow.data if is_sparse(flow) else flow
        total = float(amounts.sum(dtype=np.float64)) * (-1 if maximize else 1) + 0
        flows = f"{counted(int(np.count_nonzero(amounts)), 'flow')}, {total:,.15g} in all, {flows}"
    metric = f"{distance.metric} " if isinstance(distance, Sites) else ""
    parts = [
        f"{k:,} {'facility' if k == 1 else 'facilities'}, {counted(instance.n, 'location')}",
        flows,
        f"{metric}distances {_symmetry(distance)}",
    ]
    if instance.linear is not None:
        barred = 0 if forbidden is None else int(forbidden.sum())
        parts.append("a linear term" + f" with {counted(barred, 'forbidden pair')}" * bool(barred))
    return "; ".join(parts + ["maximized"] * maximize)


def _symmetry(form: Form) -> str:
    differs = not form.is_symmetric if isinstance(form, Distances) else (form != form.T).sum()
    return "not symmetric" if differs else "symmetric"
