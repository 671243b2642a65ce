"""The few large entries of a dense flow, as a sparse instance to search first."""

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms import MAX_SIZE
from qap_heuristics.instance import Instance
from qap_heuristics.matrices.sample import Sample

# An entry is large if it is this many spreads above the median. The spread holds 8 entries in 10.
_SPREADS = 3


def large_entries(instance: Instance) -> Instance | None:
    """None if the flow is sparse already, or if they hold under half of its variance."""
    if not 1 < instance.n <= MAX_SIZE:
        return None
    sample = Sample(instance.forms[0])
    values, tenth = sample.values - sample.median, len(sample.values) // 10
    least = _SPREADS * (values[-1 - tenth] - values[tenth])
    squares = np.square(values / (max(values[-1], -values[0]) or 1))
    if least == 0 or 2 * squares[values > least].sum() < squares.sum():
        return None
    flow = forms.rows(instance.forms[0], slice(None)) - sample.median
    flow[flow <= least] = 0
    np.fill_diagonal(flow, 0)
    return instance.with_matrices(flow, instance.forms[1], instance.linear_form)
