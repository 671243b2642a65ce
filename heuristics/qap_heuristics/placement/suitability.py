"""Whether an instance is better served by the sparse kernel or by the dense one."""

import numpy as np

from qap_heuristics import forms
from qap_heuristics.budget import Budget
from qap_heuristics.instance import MAX_SIZE, Instance, Matrix
from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.placement.recognition import graph_side, regular_space, sign_of, some_rows

_SMALLEST = 200
_DENSEST = 0.25
# The work of one move of the dense kernel, over n^2.
_MOVE_WORK = 0.0525


def suits(instance: Instance, budget: Budget) -> bool:
    """Whether `sparse_annealing` is likely to beat the dense searches within this budget.

    It needs few flows. Where near locations are alike it leads until the dense kernel can afford
    some 30 n^2 moves. Elsewhere it leads only if that cannot afford a descent, of some 2 n moves.
    """
    n = instance.n
    if not _SMALLEST <= n <= MAX_SIZE:
        return n > MAX_SIZE
    side = graph_side(instance)
    if (flows := _few_flows(instance.forms[side])) is None:
        return False
    moves = planned_work(Budget(budget.seconds or 1), 1) / (_MOVE_WORK * n**2)
    if moves < 2 * n:
        return True
    space = regular_space(instance)
    repelling = np.count_nonzero(flows * (np.sign(space.scale) if space else 1) < 0)
    if moves >= 30 * n**2 or 4 * repelling >= len(flows):
        return False
    return _is_smooth(instance, side, float(np.abs(flows).sum()) / n, space is not None)


def _few_flows(form: forms.Form) -> Matrix | None:
    """Its entries, unless it has none, or too many among the facilities that have any."""
    n = forms.size(form)
    if forms.is_sparse(form):
        (i, j), flows = form.tocoo().coords, form.data
    else:
        found, count = [], 0
        for block in forms.blocks(n):
            found.append(np.flatnonzero(forms.rows(form, block) != 0) + block.start * n)
            if (count := count + len(found[-1])) > _DENSEST * n * n:
                return None
        i, j = np.divmod(np.concatenate(found), n)
        flows = forms.entries(form, i, j)
    connected = np.count_nonzero(np.bincount(i, minlength=n) + np.bincount(j, minlength=n))
    return flows.astype(np.float64) if 0 < len(flows) <= _DENSEST * connected**2 else None


def _is_smooth(instance: Instance, side: int, strength: float, is_regular: bool) -> bool:
    """Whether a step to the nearest location changes less than one to any other.

    `strength` is the flow of a mean facility.
    """
    n, distance, here = instance.n, instance.forms[1 - side], some_rows(instance.n)
    sign = sign_of(instance.forms[side])
    rows = forms.rows(distance, here).astype(np.float64)
    nearest = np.where(here[:, None] == np.arange(n), np.inf, sign * rows).argmin(axis=1)
    steps = nearest, (here * 7919 + n // 3) % n
    near, far = (np.abs(rows - forms.rows(distance, there)).mean() for there in steps)
    if not is_regular and (near >= 0.8 * far or 2 * np.count_nonzero(rows) < rows.size):
        return False
    if instance.linear is None:
        return True
    # By the lower quartile, forbidden pairs do not count.
    costs = instance.linear if side else instance.linear.T
    own_near, own_far = (np.quantile(np.abs(costs[here] - costs[to]), 0.25) for to in steps)
    return bool(own_near <= max(0.8 * own_far, strength * max(near, far / 16) / 2))
