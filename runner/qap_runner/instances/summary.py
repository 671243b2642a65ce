"""What a problem holds, in a line."""

import numpy as np

from qap_heuristics.distances import Distances, Sites
from qap_heuristics.forms import Form, is_sparse
from qap_heuristics.pipeline.model import Model
from qap_runner.text.plain_text import counted


def summary(model: Model) -> str:
    flow, distance, (m, k) = model.flow, model.distance, model.shape
    flows = _symmetry(flow)
    if not isinstance(flow, Distances):
        amounts = flow.data if is_sparse(flow) else flow
        total = float(amounts.sum(dtype=np.float64))
        flows = f"{counted(int(np.count_nonzero(amounts)), 'flow')}, {total:,.15g} in all, {flows}"
    metric = f"{distance.metric} " if isinstance(distance, Sites) else ""
    parts = [
        f"{m:,} {'facility' if m == 1 else 'facilities'}, {counted(k, 'location')}",
        flows,
        f"{metric}distances {_symmetry(distance)}",
    ]
    if model.linear is not None:
        barred = 0 if model.forbidden is None else int(model.forbidden.sum())
        parts.append("a linear term" + f" with {counted(barred, 'forbidden pair')}" * bool(barred))
    return "; ".join(parts + ["maximized"] * model.maximize)


def _symmetry(form: Form) -> str:
    differs = not form.is_symmetric if isinstance(form, Distances) else (form != form.T).sum()
    return "not symmetric" if differs else "symmetric"
