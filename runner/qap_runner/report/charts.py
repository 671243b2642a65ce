"""What each figure shows, as data. `drawing` turns it into SVG or PDF."""

from dataclasses import dataclass, field
from itertools import product
from statistics import fmean
from typing import Literal

import numpy as np

from qap_runner.report import curves
from qap_runner.report.curves import Floats, Line
from qap_runner.report.significance import ALPHA, DECIMALS
from qap_runner.report.study import TARGETS, Study
from qap_runner.report.wording import target_text
from qap_runner.results.gaps import gap
from qap_runner.text.plain_text import counted

_SECONDS = "CPU seconds of a trial"


@dataclass(frozen=True)
class Chart:
    """`name` is the stem of the exported files."""

    name: str
    title: str
    caption: str


@dataclass(frozen=True)
class LineChart(Chart):
    """A "gaps" chart has gaps over a log axis; a "shares" chart has steps from 0 to 100%."""

    kind: Literal["gaps", "shares"]
    x_label: str
    y_label: str
    lines: dict[str, Line]
    x_scale: Literal["seconds", "count", "gap"] = "seconds"
    x_range: tuple[float, float] | None = None
    small: bool = False


@dataclass(frozen=True)
class BoxChart(Chart):
    gaps: dict[str, Floats]


@dataclass(frozen=True)
class RankChart(Chart):
    mean_ranks: dict[str, float]
    groups: list[list[str]]


@dataclass(frozen=True)
class Charts:
    """`remarks` says, by a chart's name, what that chart leaves out."""

    overall: dict[str, Chart] = field(default_factory=dict)
    instances: list[LineChart] = field(default_factory=list)
    remarks: dict[str, str] = field(default_factory=dict)


def charts_of(study: Study) -> Charts:
    instances = [_instance(study, name) for name in study.instances]
    charts = Charts(instances=[chart for chart in instances if chart.lines])
    if not study.common:
        return charts
    overall: list[Chart | None] = [_convergence(study), _boxes(study)]
    overall += [_time_to_target(study, target) for target in TARGETS]
    overall.append(_multistart(study, charts))
    if len(study.ranked) > 1 and len(study.common) > 1:
        overall += [_profile(study), _ranks(study)]
    charts.overall.update({chart.name: chart for chart in overall if chart})
    return charts


def _convergence(study: Study) -> LineChart:
    many = len(study.common) > 1
    gap_of = f"Mean gap over {len(study.common)} instances" if many else "Gap"
    caption = (
        f"{gap_of} against CPU time: the median over the trials, with a band from the first to "
        "the third quartile. A dot marks the end of the longest trial."
    )
    lines = {
        label: curves.convergence([study.progress[label, name] for name in study.common], 120)
        for label in study.ranked
    }
    y_label = "Mean gap (%)" if many else "Gap (%)"
    return LineChart("convergence", "Convergence", caption, "gaps", _SECONDS, y_label, lines)


def _instance(study: Study, name: str) -> LineChart:
    lines = {
        label: curves.convergence([study.progress[label, name]], 48)
        for label in study.labels
        if (label, name) in study.progress
    }
    drawn = {label: line for label, line in lines.items() if np.isfinite(line.y).any()}
    caption = f"Gap against CPU time on {name}."
    return LineChart(name, name, caption, "gaps", _SECONDS, "Gap (%)", drawn, small=True)


def _boxes(study: Study) -> BoxChart:
    gaps = {
        label: np.concatenate([study.trial_gaps[label, name] for name in study.common])
        for label in study.ranked
    }
    caption = (
        f"All trials on {counted(len(study.common), 'instance')}. A box runs from "
        "the first to the third quartile, with the median inside; whiskers reach the extremes."
    )
    return BoxChart("final-gaps", "Final gaps", caption, gaps)


def _time_to_target(study: Study, target: int) -> LineChart | None:
    times = study.times_to_target[target]
    if all(own.min() == np.inf for own in times.values()):
        return None
    # The targets share their axis, so that they can be compared by eye.
    first = min(own.min() for own in study.times_to_target[max(TARGETS)].values())
    keys = product(study.ranked, study.common)
    last = max(study.progress[key].total_seconds.max() for key in keys)
    title = target_text(target)
    return LineChart(
        name=f"time-to-target-{target}",
        title=title,
        caption=f"Share of all trials that are {title.lower()} after a given CPU time.",
        kind="shares",
        x_label=_SECONDS,
        y_label="Trials arrived (%)",
        lines={label: curves.share_at_most(own, 150) for label, own in times.items()},
        x_range=(first / 2, last),
        small=True,
    )


def _profile(study: Study) -> LineChart | None:
    costs = [
        [fmean(t.best.cost for t in study.stored[label, name].trials) for label in study.ranked]
        for name in study.common
    ]
    excess = np.array([[gap(cost, min(row)) for cost in row] for row in costs], float)
    excess = np.where(np.isnan(excess), np.inf, excess.round(DECIMALS))
    lines = {label: curves.share_at_most(excess[:, k], 150) for k, label in enumerate(study.ranked)}
    caption = (
        "Share of instances on which a heuristic's mean cost is within a given percentage of the "
        "best heuristic's. At 0 it is the share of instances won or tied; higher is better."
    )
    return LineChart(
        name="performance-profile",
        title="Performance profile",
        caption=caption,
        kind="shares",
        x_label="Mean cost above the best heuristic's (%)",
        y_label="Instances (%)",
        lines=lines,
        x_scale="gap",
        x_range=(0, 1.2 * excess[np.isfinite(excess)].max() or 1),
    )


def _multistart(study: Study, charts: Charts) -> LineChart | None:
    lines, left_out = {}, []
    for label in study.ranked:
        pairs = (study.stored[label, name] for name in study.common)
        own = [study.gaps(pair.names, [row.cost for row in pair.done]) for pair in pairs]
        if study.entries[label]["strategy"] != "independent":
            left_out.append(f"{label} (its starts depend on each other)")
        elif len(own[0]) < 2:
            left_out.append(f"{label} (only one start for each instance)")
        elif not all(np.isfinite(sample).all() for sample in own):
            left_out.append(f"{label} (a start has no gap, as the reference is 0)")
        else:
            lines[label] = curves.best_of_k(own)
    if left_out:
        charts.remarks["multistart"] = f"No best-of-k estimate for {', '.join(left_out)}."
    if not lines:
        return None
    caption = (
        "Expected best gap of k independent starts, which cost k times the CPU time of one: the "
        "mean over all sets of k stored starts, and over the instances. Its right end rests on "
        "the single best start of each instance."
    )
    return LineChart(
        name="multistart",
        title="What multistart buys",
        caption=caption,
        kind="gaps",
        x_label="Starts, k",
        y_label="Expected best gap (%)",
        lines=lines,
        x_scale="count",
    )


def _ranks(study: Study) -> RankChart:
    significance = study.significance
    caption = f"Mean rank over {len(study.common)} instances; 1 is best. "
    if significance.pairs:
        caption += (
            "A bar joins heuristics of which no two differ significantly (Wilcoxon test with "
            f"Holm's correction, level {ALPHA})."
        )
    else:
        caption += "The differences are not tested."
    return RankChart("ranks", "Ranks", caption, significance.mean_ranks, significance.groups())
