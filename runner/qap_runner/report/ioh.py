"""The trials' traces in IOHprofiler's format, which iohinspector and IOHanalyzer read.

An instance is a "function", a trial is a "run", and `raw_y` is the cost.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from qap_runner.report.curves import Progress
from qap_runner.report.study import Study
from qap_runner.report.traces import Clock

# The format has one clock, which counts in whole numbers. By folder: ours, and its ticks.
_FOLDERS: dict[str, tuple[Clock, float]] = {
    "ioh-evaluations": ("evaluations", 1),
    "ioh-microseconds": ("seconds", 1e6),
}
_FORMAT = "0.3.15"  # the release of IOHexperimenter whose layout this is
_MOST_DIMENSIONS = 2**16 - 1  # iohinspector keeps the dimension in 16 bits


def ioh_files(study: Study) -> Iterator[tuple[str, bytes]]:
    """Files are named by numbers, since labels may hold anything."""
    algorithms = {label: k for k, label in enumerate(study.entries, 1)}
    functions = {name: k for k, name in enumerate(study.instances, 1)}
    worst: dict[str, tuple[Any, float]] = {}
    for (_, name), progress in study.progress["seconds"].items():
        own = progress.costs.max().item(), float(progress.gaps.max())
        worst[name] = max(worst.get(name, own), own)
    for folder, (clock, ticks) in _FOLDERS.items():
        for (label, name), progress in study.progress[clock].items():
            number, n = functions[name], min(study.sizes[name], _MOST_DIMENSIONS)
            runs = list(_runs(progress, ticks, worst[name]))
            path = f"data_f{number}/IOHprofiler_f{number}_DIM{n}.dat"
            scenario = {"dimension": n, "path": path, "runs": [_summary(run) for run in runs]}
            description = {
                "version": _FORMAT,
                "suite": "qap",
                "function_id": number,
                "function_name": name,
                "maximization": False,
                "algorithm": {"name": study.shown(label), "info": study.entries[label]["name"]},
                "attributes": ["evaluations", "raw_y", "gap"],
                "scenarios": [scenario],
            }
            base = f"{folder}/algorithm_{algorithms[label]}"
            yield f"{base}/IOHprofiler_f{number}.json", json.dumps(description).encode()
            yield f"{base}/{path}", "".join(map(_lines, runs)).encode()


Run = list[tuple[int, Any, float]]  # time, cost and gap


def _runs(progress: Progress, ticks: float, worst: tuple[Any, float]) -> Iterator[Run]:
    """Each trial's improvements, and then its end.

    Readers tell runs apart by a row at time 1. Where the first cost came later, that row has the
    `worst` cost of any trace on the instance, so that no target is reached too early.
    """
    times, ends = (
        np.ceil((x * ticks).round(6)).astype(int) for x in (progress.times, progress.totals)
    )
    order = np.lexsort((progress.costs, times, progress.trials))
    bounds = np.searchsorted(progress.trials[order], np.arange(1, len(ends)))
    for rows, end in zip(np.split(order, bounds), ends.tolist(), strict=True):
        columns = (column[rows].tolist() for column in (times, progress.costs, progress.gaps))
        run: Run = [] if times[rows[0]] == 1 else [(1, *worst)]
        for time, cost, gap in zip(*columns, strict=True):
            if not run or cost < run[-1][1]:
                run.append((time, cost, gap))
        yield run if run[-1][0] == end else [*run, (end, *run[-1][1:])]


def _summary(run: Run) -> dict[str, Any]:
    time, cost, _ = min(run, key=lambda row: row[1])
    return {"instance": 1, "evals": run[-1][0], "best": {"evals": time, "y": float(cost), "x": []}}


def _lines(run: Run) -> str:
    return "evaluations raw_y gap\n" + "".join(f"{t} {cost} {gap}\n" for t, cost, gap in run)
