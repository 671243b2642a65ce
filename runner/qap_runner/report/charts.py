"""Which figures a report has, and those that show final results."""

from collections.abc import Callable
from statistics import fmean

import numpy as np

from qap_runner.report import curves
from qap_runner.report.chart_types import (
    Axis,
    BoxChart,
    Chart,
    Charts,
    LineChart,
    RankChart,
    ScatterChart,
)
from qap_runner.report.curves import Line
from qap_runner.report.metrics import metric_charts
from qap_runner.report.significance import ALPHA, DECIMALS
from qap_runner.report.study import Study
from qap_runner.report.time_charts import instance_charts, time_charts
from qap_runner.results.gaps import gap
from qap_runner.text.plain_text import counted

_MOST_SCATTERS = 12


def charts_of(study: Study) -> Charts:
    charts = Charts(groups={"instances": instance_charts(study)})
    charts.groups["metrics"] = metric_charts(study, charts.remarks)
    if not study.common:
        return charts
    overall: list[Chart | None] = [*time_charts(study, charts.remarks), _boxes(study)]
    overall += [_multistart(study, charts.remarks), *_by_size(study)]
    if len(study.ranked) > 1 and len(study.common) > 1:
        overall += [_profile(study), _ranks(study)]
        charts.groups["scatter"] = _scatters(study, charts.remarks)
    charts.overall.update({chart.name: chart for chart in overall if chart})
    return charts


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


def _by_size(study: Study) -> list[Chart]:
    sizes = np.array([study.sizes[name] for name in study.common], float)
    distinct = np.unique(sizes)
    if len(distinct) < 2:
        return []

    def chart(name: str, title: str, y: Axis, value: Callable[[tuple[str, str]], float]) -> Chart:
        lines = {}
        for label in study.ranked:
            values = np.array([value((label, instance)) for instance in study.common])
            lines[label] = Line(distinct, np.array([values[sizes == n].mean() for n in distinct]))
        caption = f"{title}: the mean over the trials and the instances of each size."
        x = Axis("Size, n", "size")
        return LineChart(name, title, caption, "points", x, y, lines, panel=True)

    progress = study.progress["seconds"]
    return [
        chart(
            "gap-by-size",
            "Gap against n",
            Axis("Mean gap (%)", "gap"),
            lambda key: study.trial_gaps[key].mean(),
        ),
        chart(
            "time-by-size",
            "Time of a trial against n",
            Axis("Mean CPU seconds", "positive"),
            lambda key: progress[key].totals.mean(),
        ),
        chart(
            "time-to-best-by-size",
            "Time to the best against n",
            Axis("Mean CPU seconds", "positive"),
            lambda key: progress[key].time_to_best().mean(),
        ),
    ]


def _scatters(study: Study, remarks: dict[str, str]) -> list[Chart]:
    first = study.control if study.control in study.places else study.ranked[0]
    assert first is not None
    others = [label for label in study.ranked if label != first]
    if others[_MOST_SCATTERS:]:
        remarks["scatter"] = (
            f"Only the best {_MOST_SCATTERS} of {len(others)} are drawn: --heuristics picks others."
        )
    return [
        ScatterChart(
            name=other,
            title=f"{study.shown(other)} against {study.shown(first)}",
            caption=f"Mean gap on each instance. Above the diagonal, {first} is better.",
            labels=(first, other),
            points=Line(*(study.mean_gaps[label].to_numpy() for label in (first, other))),
        )
        for other in others[:_MOST_SCATTERS]
    ]


def _profile(study: Study) -> LineChart:
    costs = [[fmean(study.costs(label, name)) for label in study.ranked] for name in study.common]
    excess = np.array([[gap(cost, min(row)) for cost in row] for row in costs], float)
    excess = np.where(np.isnan(excess), np.inf, excess.round(DECIMALS))
    lines = {label: curves.share_at_most(excess[:, k], 150) for k, label in enumerate(study.ranked)}
    caption = (
        "Share of instances on which a heuristic's mean cost is within a given percentage of the "
        "best heuristic's. At 0 it is the share of instances won or tied; higher is better."
    )
    limits = (0, 1.2 * excess[np.isfinite(excess)].max() or 1)
    x = Axis("Mean cost above the best heuristic's (%)", "gap", limits)
    y = Axis("Instances (%)", "percent")
    return LineChart("performance-profile", "Performance profile", caption, "steps", x, y, lines)


def _multistart(study: Study, remarks: dict[str, str]) -> LineChart | None:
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
        remarks["multistart"] = f"No best-of-k estimate for {', '.join(left_out)}."
    if not lines:
        return None
    caption = (
        "Expected best gap of k independent starts, which cost k times the CPU time of one: the "
        "mean over all sets of k stored starts, and over the instances. Its right end rests on "
        "the single best start of each instance."
    )
    x, y = Axis("Starts, k", "count"), Axis("Expected best gap (%)", "gap")
    return LineChart("multistart", "Best of k starts", caption, "points", x, y, lines)


def _ranks(study: Study) -> RankChart:
    significance, like_control = study.significance, frozenset[str]()
    caption = f"Mean rank over {len(study.common)} instances; 1 is best. "
    test = f"(Wilcoxon test with Holm's correction, level {ALPHA})."
    if not significance.tests:
        caption += "The differences are not tested."
    elif significance.control is None:
        caption += f"A bar joins heuristics of which no two differ significantly {test}"
    else:
        caption += (
            f"Hollow: the control, {study.control}, and those that do not differ significantly "
            f"from it {test}"
        )
        like_control = frozenset(h for h in study.ranked if not significance.against_control(h))
    return RankChart(
        "ranks", "Ranks", caption, significance.mean_ranks, significance.groups(), like_control
    )
