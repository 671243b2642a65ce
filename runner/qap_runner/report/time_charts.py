"""Figures against CPU time and against evaluations: convergence, and targets reached."""

from collections.abc import Iterator

import numpy as np

from qap_runner.report import curves
from qap_runner.report.chart_types import Axis, Chart, LineChart
from qap_runner.report.curves import Floats
from qap_runner.report.study import ALL_TARGETS, TARGETS, Study
from qap_runner.report.traces import Clock
from qap_runner.report.wording import ALL_TARGETS_TEXT, listed, target_text

_AXES = {"seconds": "CPU seconds of a trial", "evaluations": "Evaluations of a trial"}
_NOUNS = {"seconds": "CPU time", "evaluations": "evaluations"}
_SUFFIXES = {"seconds": "", "evaluations": "-evaluations"}


def time_charts(study: Study, remarks: dict[str, str]) -> Iterator[Chart | None]:
    clocks: tuple[Clock, ...] = ("seconds", "evaluations")
    for clock in clocks:
        if labels := study.ranked_by(clock):
            yield _convergence(study, clock, labels)
            yield _targets_reached(study, clock, labels)
    counting = study.ranked_by("evaluations")
    if counting and (others := [label for label in study.ranked if label not in counting]):
        remarks["evaluations"] = f"No evaluations were counted for {listed(others)}."
    yield from (_time_to_target(study, target) for target in TARGETS)


def instance_charts(study: Study) -> list[Chart]:
    charts: list[Chart] = []
    progress, x = study.progress["seconds"], Axis(_AXES["seconds"], "positive")
    for name in study.instances:
        lines = {
            label: curves.convergence([progress[label, name]], 48)
            for label in study.labels
            if (label, name) in progress
        }
        if drawn := {label: line for label, line in lines.items() if np.isfinite(line.y).any()}:
            caption, y = f"Gap against CPU time on {name}.", Axis("Median gap (%)", "gap")
            charts.append(LineChart(name, name, caption, "curve", x, y, drawn, panel=True))
    return charts


def _convergence(study: Study, clock: Clock, labels: list[str]) -> LineChart:
    many = len(study.common) > 1
    of = f"the mean gap over {len(study.common)} instances" if many else "the gap"
    caption = (
        f"The median, over the trials, of {of}, with a band from the first to the third quartile. "
        "A marker ends the longest trial."
    )
    progress = study.progress[clock]
    lines = {
        label: curves.convergence([progress[label, name] for name in study.common], 120)
        for label in labels
    }
    x = Axis(_AXES[clock], "positive")
    y = Axis("Median of mean gaps (%)" if many else "Median gap (%)", "gap")
    name, title = f"convergence{_SUFFIXES[clock]}", f"Convergence against {_NOUNS[clock]}"
    return LineChart(name, title, caption, "curve", x, y, lines)


def _targets_reached(study: Study, clock: Clock, labels: list[str]) -> LineChart | None:
    times = {label: study.times_to(ALL_TARGETS, label, clock) for label in labels}
    if not (x := _time_axis(study, clock, times)):
        return None
    return LineChart(
        name=f"targets-reached{_SUFFIXES[clock]}",
        title=f"Targets reached against {_NOUNS[clock]}",
        caption=f"The share of all pairs of a trial and a target. {ALL_TARGETS_TEXT}",
        kind="steps",
        x=x,
        y=Axis("Targets reached (%)", "percent"),
        lines={label: curves.share_at_most(own, 150) for label, own in times.items()},
    )


def _time_to_target(study: Study, target: int) -> LineChart | None:
    times = {label: study.times_to([target], label) for label in study.ranked}
    # The targets share the axis of the easiest, so that they can be compared by eye.
    easiest = {label: study.times_to([max(TARGETS)], label) for label in study.ranked}
    x = _time_axis(study, "seconds", easiest)
    if not x or all(own.min() == np.inf for own in times.values()):
        return None
    title = target_text(target)
    return LineChart(
        name=f"time-to-target-{target}",
        title=title,
        caption=f"Share of all trials that are {title.lower()} after a given CPU time.",
        kind="steps",
        x=x,
        y=Axis("Successful trials (%)", "percent"),
        lines={label: curves.share_at_most(own, 150) for label, own in times.items()},
        panel=True,
    )


def _time_axis(study: Study, clock: Clock, times: dict[str, Floats]) -> Axis | None:
    """From before the first success to the end of the longest trial; None without a success."""
    first = min(own.min() for own in times.values())
    progress = study.progress[clock]
    last = max(progress[label, name].totals.max() for label in times for name in study.common)
    return Axis(_AXES[clock], "positive", (first / 2, last)) if first < np.inf else None
