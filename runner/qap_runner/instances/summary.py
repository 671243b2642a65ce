"""What a problem holds, in a line."""

import numpy as np

from qap_heuristics.distances import Distances, Sites
from qap_heuristics.forms import Form, is_sparse
from qap_heuristics.pipeline.model import Model
from qap_runner.text.plain_text import counted


def summary(model: Model) -> str:
    flow, distance, (m, k) = model.flow, model.distance, model.shape
    flows, largest = _symmetry(flow), []
    if not isinstance(flow, Distances):
        amounts = flow.data if is_sparse(flow) else flow
        total = float(amounts.sum(dtype=np.float64))
        flows = f"{counted(int(np.count_nonzero(amounts)), 'flow')}, {total:,.15g} in all, {flows}"
        if np.count_nonzero(amounts):
            largest = [_largest(model, int(np.abs(amounts, dtype=float).argmax()))]
    metric = f"{distance.metric} " if isinstance(distance, Sites) else ""
    parts = [
        f"{m:,} {'facility' if m == 1 else 'facilities'}, {counted(k, 'location')}",
        flows,
        f"{metric}distances {_symmetry(distance)}",
    ]
    if model.linear is not None:
        barred = 0 if model.forbidden is None else int(model.forbidden.sum())
        parts.append("a linear term" + f" with {counted(barred, 'forbidden pair')}" * bool(barred))
    if model.capacities is not None and model.sizes is not None:
        parts.append(
            f"sizes {model.sizes.sum():,.10g} in all, capacities {model.capacities.sum():,.10g}"
        )
    parts += [counted(len(model.terms), "further term")] * bool(model.terms)
    parts += [counted(len(model.rules), "rule")] * bool(model.rules)
    if model.types is not None:
        parts.append(counted(len(np.union1d(*model.types)), "type"))
    return "; ".join(parts + ["maximized"] * model.maximize + largest)


def _largest(model: Model, entry: int) -> str:
    """A wrong column or a turned matrix shows at once in the largest flow and its ends."""
    flow, names = model.flow, model.facilities
    i, j = (
        (int(ends[entry]) for ends in flow.tocoo().coords)
        if is_sparse(flow)
        else divmod(entry, names.count)
    )
    return (
        f"the largest flow is {float(flow[i, j]):,.15g}, from {names[i]!r:.40} to {names[j]!r:.40}"
    )


def _symmetry(form: Form) -> str:
    differs = not form.is_symmetric if isinstance(form, Distances) else (form != form.T).sum()
    return "not symmetric" if differs else "symmetric"
