"""What starts passed to `record`: tables of their last values, and curves over time."""

from typing import Any

import numpy as np
import pandas as pd

from qap_runner.report.chart_types import Axis, Chart, LineChart
from qap_runner.report.curves import SHORTEST_SECONDS, Line
from qap_runner.report.study import Study
from qap_runner.report.typesetting import Cell, Column, Table, label_cell, number_cell
from qap_runner.results.gaps import gap_statistics
from qap_runner.text.plain_text import natural_key

_START = ["instance", "trial", "start"]
_MOST_CURVES = 24
_POINTS = 60


def metric_tables(study: Study) -> list[Table]:
    last = study.metrics.drop_duplicates(["name", "heuristic", *_START], keep="last")
    if last.empty:
        return []
    names = sorted(set(last["name"]), key=natural_key)
    labels = [label for label in study.labels if label in set(last["heuristic"])]
    samples = dict(list(last.groupby(["name", "heuristic"])["value"]))
    rows = [
        [
            Cell(name),
            label_cell(label),
            Cell(str(len(values)), len(values)),
            *map(number_cell, [*gap_statistics(list(values))[:2], *values.quantile([0, 0.5, 1])]),
        ]
        for name in names
        for label in labels
        if (values := samples.get((name, label))) is not None
    ]
    texts = [Column(title, numeric=False) for title in ("Metric", "Heuristic", "Instance")]
    columns = [*texts[:2], *map(Column, ["Starts", "Mean", "Std", "Min", "Median", "Max"])]
    caption = "The last value that a start recorded, over the starts on all instances."
    tables = [Table("metrics", caption, columns, rows)]
    if study.instances[1:]:
        means = last.groupby(["name", "instance", "heuristic"])["value"].mean().to_dict()
        rows = [
            [Cell(name), Cell(one), *(number_cell(means.get((name, one, h))) for h in labels)]
            for name in names
            for one in study.instances
            if any((name, one, label) in means for label in labels)
        ]
        columns = [texts[0], texts[2], *(Column(label, heuristic=label) for label in labels)]
        caption = "The last value that a start recorded: the mean over the starts on an instance."
        tables.append(Table("metrics-by-instance", caption, columns, rows))
    return tables


def metric_charts(study: Study, remarks: dict[str, str]) -> list[Chart]:
    """Of the metrics that some start recorded more than once."""
    repeated = study.metrics[study.metrics.duplicated(["name", "heuristic", *_START])]
    names = sorted(set(repeated["name"]), key=natural_key)
    if names[_MOST_CURVES:]:
        remarks["metrics"] = f"{_MOST_CURVES} of {len(names)} are drawn; metrics.csv has them all."
    charts: list[Chart] = []
    for name in names[:_MOST_CURVES]:
        own: Any = dict(list(study.metrics[study.metrics["name"] == name].groupby("heuristic")))
        lines = {label: _quartiles(own[label]) for label in study.labels if label in own}
        caption = f"The median of {name} over the starts, with a band between the quartiles."
        x, y = Axis("CPU seconds of a start", "linear"), Axis("Median value", "positive")
        charts.append(LineChart(name, name, caption, "curve", x, y, lines, panel=True))
    return charts


def _quartiles(rows: pd.DataFrame) -> Line:
    """A value holds until the next. The line begins when half of the starts have one."""
    seconds, values = rows["cpu_seconds"].to_numpy(float), rows["value"].to_numpy()
    starts = rows.groupby(_START).indices.values()
    first = np.sort([seconds[own[0]] for own in starts])[(len(starts) - 1) // 2]
    points = _POINTS if seconds.max() - first > SHORTEST_SECONDS else 1
    grid = np.linspace(seconds.max(), first, points)[::-1]
    latest = [
        np.r_[np.nan, values[own]][seconds[own].searchsorted(grid, "right")] for own in starts
    ]
    low, median, high = np.nanquantile(latest, [0.25, 0.5, 0.75], axis=0)
    return Line(grid, median, low, high)
