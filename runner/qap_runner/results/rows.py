"""The rows of the result tables, and their DataFrames."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.instance import Cost

if TYPE_CHECKING:
    import pandas as pd

# Beside a float or a blank in a column, an integer past this would be rounded.
_EXACT = 2**53
_TRACE_COLUMNS = (
    "heuristic",
    "instance",
    "trial",
    "start",
    "cpu_seconds",
    "iterations",
    "cost",
    "gap",
    "evaluations",
)


class SummaryRow(NamedTuple):
    """`trials` counts whole trials; `failed` and `missing` count starts; `processors`, models."""

    heuristic: str
    instance: str
    n: int
    reference: Cost | None
    reference_kind: str
    trials: int
    mean_gap: float | None
    std_gap: float | None
    min_gap: float | None
    max_gap: float | None
    best_cost: Cost | None
    hits: int
    mean_cpu_seconds: float | None
    failed: int
    missing: int
    processors: int
    lower_bound: Cost | None = None
    mean_gap_to_bound: float | None = None


class TrialRow(NamedTuple):
    heuristic: str
    instance: str
    trial: int
    cost: Cost
    gap: float | None
    cpu_seconds: float
    iterations: int
    permutation: list[int]
    evaluations: int | None = None


class StartRow(NamedTuple):
    """A failed start has None for its cost, CPU seconds and iterations."""

    heuristic: str
    instance: str
    trial: int
    start: int
    seed: int
    status: str
    cost: Any
    cpu_seconds: Any
    iterations: Any
    host: str
    finished_at: str
    error: str | None
    processor: str
    evaluations: int | None = None
    peak_memory_mb: float | None = None


class MetricRow(NamedTuple):
    """A value that a start passed to `record`."""

    heuristic: str
    instance: str
    trial: int
    start: int
    cpu_seconds: float
    name: str
    value: float


def frame(rows: Sequence[tuple[Any, ...]], names: Sequence[str]) -> "pd.DataFrame":
    import pandas as pd

    def column(name: str, values: Sequence[Any]) -> "pd.Series[Any]":
        if name.endswith(("gap", "gap_to_bound", "seconds", "_mb", "value")):
            return pd.Series(values, dtype=float)
        if name == "evaluations" and None in values:
            return pd.Series(values, dtype=float)
        series = pd.Series(values, dtype=None if values else object)
        if series.dtype.kind == "f" and series.abs().max() >= _EXACT:
            return pd.Series(values, dtype=object)
        return series

    columns = list(zip(*rows, strict=True)) or [()] * len(names)
    return pd.DataFrame(
        {name: column(name, values) for name, values in zip(names, columns, strict=True)}
    )


def trace_frame(parts: Sequence[tuple[NDArray[Any], ...]]) -> "pd.DataFrame":
    """Each part has an array for each column."""
    import pandas as pd

    if not parts:
        return frame([], _TRACE_COLUMNS)
    columns = dict(zip(_TRACE_COLUMNS, zip(*parts, strict=True), strict=True))
    kinds = {costs.dtype for costs in columns["cost"]}
    if len(kinds) > 1 and any(abs(costs).max() >= _EXACT for costs in columns["cost"]):
        columns["cost"] = tuple(costs.astype(object) for costs in columns["cost"])
    return pd.DataFrame({name: np.concatenate(arrays) for name, arrays in columns.items()})
