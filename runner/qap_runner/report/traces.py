"""From the stored traces of a heuristic on an instance to the progress of its trials."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from qap_runner.report.curves import Progress, progress_of
from qap_runner.results.gaps import gap
from qap_runner.results.pairs import Pair
from qap_runner.store.encoding import trace_array

Clock = Literal["seconds", "evaluations"]


def progress_by_clock(pair: Pair, reference: Any) -> Iterator[tuple[Clock, Progress]]:
    """Of the whole trials. A start's result is a point too, since it may have no trace."""
    whole = {trial.best.trial for trial in pair.trials}
    starts = [row for row in pair.done if row.trial in whole]
    if not starts:
        return
    points = trace_array(b"".join([row.trace for row in starts]), starts[0].cost)
    counts = [len(row.trace) // points.itemsize for row in starts]
    trials = np.arange(len(starts)) // pair.entry["starts"]
    trials = np.append(trials.repeat(counts), trials)
    costs = np.append(points["cost"], [row.cost for row in starts])
    gaps = np.array([gap(cost, reference) for cost in costs.tolist()], float)
    lengths = np.array([row.cpu_seconds for row in starts])
    clocks = np.append(points["seconds"], lengths)
    yield "seconds", progress_of(trials, clocks, costs, gaps, lengths.reshape(len(whole), -1))
