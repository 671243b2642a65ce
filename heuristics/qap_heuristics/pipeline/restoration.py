"""From a layout to a solution in its owner's terms, with the cost recomputed from the model."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.instance import Cost, Matrix
from qap_heuristics.pipeline.model import Layout, Model, pair_costs
from qap_heuristics.pipeline.names import Assignment
from qap_heuristics.solution import Solution

_CONTRIBUTIONS, _LARGEST_TABLE = 5, 1024


def restore(model: Model, layout: Layout, found: Solution | None = None) -> Solution:
    """`found` is the search's record of a layout as good. Its costs may lack a constant."""
    breakdown, sign = model.breakdown(layout), model.sign
    value = sum(breakdown.values())
    cost = sign * value + 0
    searched = found or Solution(layout, cost)

    def shifted(figure: Cost) -> Cost:
        return cost + (figure - searched.cost)

    bound = None if searched.lower_bound is None else shifted(searched.lower_bound)
    is_proven = searched.proven_optimal or (bound is not None and bound >= cost)
    limit = value if is_proven else None if bound is None else sign * bound + 0
    permutation = searched.permutation
    is_whole = found and model.capacities is None and len(permutation) == model.size
    if not is_whole or (model.layout(permutation) != layout).any():
        permutation = model.permutation(layout)
    return replace(
        searched,
        permutation=permutation,
        cost=value,
        trace=tuple(
            point._replace(cost=sign * shifted(point.cost) + 0) for point in searched.trace
        ),
        proven_optimal=is_proven,
        lower_bound=value if model.maximize else limit,
        upper_bound=limit if model.maximize else value,
        assignment=_by_name(model, layout),
        locations=layout,
        breakdown=breakdown,
        contributions=_contributions(model, layout),
        loads=None if model.capacities is None else model.loads(layout),
        notes=model.notes + searched.notes,
    )


def closeness(model: Model, cost: Cost, bound: Cost) -> str:
    """As in "at most 2.5% above the optimum", from two figures to be minimised. It rounds up."""
    amount = f"{cost - bound:.10g}"
    if cost * bound > 0:
        percent = 100 * max(cost - bound, 0) / abs(bound)  # largest if the bound is the optimum
        digits = max(1, -math.floor(math.log10(percent or 1)))
        amount = f"{math.ceil(percent * 10**digits - 1e-9) / 10**digits:.{digits}f}%"
    return f"at most {amount} {'below' if model.maximize else 'above'} the optimum"


def _contributions(model: Model, layout: Layout) -> tuple[tuple[Any, Any, Cost], ...]:
    """The pairs of facilities that add most, with both directions and all terms together."""
    m = len(layout)
    pieces = (one for term in model.all_terms for one in pair_costs(*term, layout, model.dtype))
    if m <= _LARGEST_TABLE:
        table: Matrix = np.zeros((m, m), model.dtype)
        for i, j, costs in pieces:
            table[... if costs.shape == (m, m) else (i, j)] += costs
        pairs = _upper(m)
        added = (table + table.T).take(pairs)
    elif all(any(map(forms.is_sparse, term)) for term in model.all_terms):
        i, j, costs = map(np.concatenate, zip(*pieces, strict=True))
        keys = np.minimum(i, j).astype(np.int64) * m + np.maximum(i, j)
        pairs, which = np.unique(keys[i != j], return_inverse=True)
        np.add.at(added := np.zeros(len(pairs), model.dtype), which, costs[i != j])
    else:
        return ()
    most = np.argpartition(added, -min(_CONTRIBUTIONS, len(added)))[-_CONTRIBUTIONS:]
    ranked = sorted(zip((-added[most]).tolist(), pairs[most].tolist(), strict=True))
    names = model.facilities
    return tuple((names[pair // m], names[pair % m], -less) for less, pair in ranked if less < 0)


@lru_cache(maxsize=2)
def _upper(m: int) -> Layout:
    """The flat indices above the diagonal."""
    return np.flatnonzero(~np.tri(m, dtype=bool))


def _by_name(model: Model, layout: Layout) -> Assignment | None:
    names, places = model.facilities, model.locations
    if names.labels is None and places.labels is None:
        return None
    pairs = enumerate(layout.tolist())
    return Assignment({names[i]: places[at] if at >= 0 else None for i, at in pairs})
