"""From the stored traces of a heuristic on an instance to the progress of its trials."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from qap_runner.report.curves import SHORTEST_SECONDS, Floats, Progress, progress_of
from qap_runner.results.gaps import gap
from qap_runner.results.pairs import Pair
from qap_runner.store.encoding import trace_array, trace_evaluations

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

    def progress(clocks: Floats, lengths: Floats, shortest: float) -> Progress:
        clocks = np.append(clocks, lengths)
        kept = ~np.isnan(clocks)
        by_trial = lengths.reshape(len(whole), -1)
        return progress_of(trials[kept], clocks[kept], costs[kept], gaps[kept], by_trial, shortest)

    seconds = np.array([row.cpu_seconds for row in starts])
    yield "seconds", progress(points["seconds"], seconds, SHORTEST_SECONDS)
    if all(row.evaluations for row in starts):
        evaluations = np.array([row.evaluations for row in starts], float)
        yield "evaluations", progress(trace_evaluations(starts), evaluations, 1)
