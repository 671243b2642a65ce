"""Charts as matplotlib figures, and those as SVG or PDF."""

import io
import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from qap_runner.report.axes import scale_axis
from qap_runner.report.canvas import Canvas
from qap_runner.report.chart_types import BoxChart, Chart, LineChart, RankChart, ScatterChart
from qap_runner.report.curves import Line
from qap_runner.report.figure_files import file_bytes, own_settings
from qap_runner.report.style import Style

Styles = dict[str, Style]

_BLACK = "#222222"
_SETTINGS: dict[str, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.axisbelow": True,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
}
_PAPER_FONT, _PAGE_FONT = 8, 9  # points
_MOST_MARKERS = 16  # on a line


def inline_svg(chart: Chart, styles: Styles, salt: str) -> str:
    """For the page, which has its own legends and titles. `salt` keeps the figures' ids apart."""
    is_panel = isinstance(chart, ScatterChart) or getattr(chart, "panel", False)
    canvas = Canvas(3.6 if is_panel else 6.6, _PAGE_FONT, stands_alone=False)
    with own_settings(salt, _SETTINGS | {"font.size": canvas.font}):
        text = io.StringIO()
        figure_of(chart, styles, canvas).savefig(text, format="svg")
    svg = text.getvalue()
    svg = svg[svg.index("<svg") :]
    svg = re.sub(r"(?s)<metadata>.*?</metadata>|<style.*?</style>", "", svg)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    svg = re.sub(r'(?<=<path d=")[^"]*|(?<=" d=")[-MLCz\d.\s]*(?=")', _short_path, svg)
    return re.sub(r">\s*\n\s*<", "><", svg)


def figure_files(chart: Chart, styles: Styles, millimetres: float) -> dict[str, bytes]:
    """A figure of exactly this width, with its legend, by file extension."""
    canvas = Canvas(millimetres / 25.4, _PAPER_FONT, stands_alone=True)
    with own_settings(chart.name, _SETTINGS | {"font.size": canvas.font}):
        figure = figure_of(chart, styles, canvas)
        return {kind: file_bytes(figure, kind) for kind in ("pdf", "svg")}


def figure_of(chart: Chart, styles: Styles, canvas: Canvas) -> Figure:
    figure, axes = canvas.figure()
    draw: Any = {LineChart: _lines, ScatterChart: _scatter, BoxChart: _boxes, RankChart: _ranks}
    draw[type(chart)](chart, styles, canvas, axes)
    return figure


def _short_path(match: re.Match[str]) -> str:
    return " ".join(re.sub(r"(?<=\.\d)\d+", "", match[0]).split())


def _ticks_across(inches: float, canvas: Canvas) -> int:
    return max(3, int(inches / (3.8 * canvas.em)))


def _lines(chart: LineChart, styles: Styles, canvas: Canvas, axes: Axes) -> None:
    lines = chart.lines.values()
    xs = np.concatenate([*(line.x[np.isfinite(line.y)] for line in lines), chart.x.limits])
    ys = [y for line in lines for y in (line.y, line.low, line.high) if y is not None]
    height = 0.9 + 0.31 * canvas.width
    scale_axis(axes, "x", chart.x.kind, xs, _ticks_across(canvas.width - 0.6, canvas))
    scale_axis(axes, "y", chart.y.kind, np.concatenate([*ys, chart.y.limits]), int(4 * height))
    legend: list[tuple[Line2D, str]] = []
    # The best heuristic is drawn last, on top. `plot` and `fill` would spend most of their time
    # on finding limits, which are set above.
    for label, line in reversed(chart.lines.items()):
        style, x, y = styles[label], line.x, line.y
        look: dict[str, Any] = {
            "color": style.colour,
            "linestyle": (0, style.dashes) if style.dashes else "-",
            "linewidth": 1.2 if canvas.width < 5 else 1.7,
        }
        if chart.kind == "steps":
            x, y = np.r_[xs.min(), x, xs.max()], np.r_[0, y, y[-1] if len(y) else 0]
            axes.add_artist(Line2D(x, y, drawstyle="steps-post", **look))
        else:
            look |= {"marker": style.marker, "markersize": 3.5}
            marked = [len(x) - 1] if chart.kind == "curve" else -(-len(x) // _MOST_MARKERS)
            axes.add_artist(Line2D(x, y, markevery=marked, **look))
            _band(axes, line, style.colour)
        legend.insert(0, (Line2D([], [], **look), label + style.mark))
    axes.grid(True)
    axes.set(xlabel=chart.x.label, ylabel=canvas.wrapped(chart.y.label, height))
    canvas.lay_out(axes, height, chart.title if chart.panel else "", legend)


def _band(axes: Axes, line: Line, colour: str) -> None:
    if line.low is not None and line.high is not None and (line.high > line.low).any():
        known = np.isfinite(line.low + line.high)
        outline = np.r_[line.low[known], line.high[known][::-1]]
        corners = np.c_[np.r_[line.x[known], line.x[known][::-1]], outline]
        axes.add_artist(Polygon(corners, color=colour, alpha=0.18, linewidth=0))


def _scatter(chart: ScatterChart, styles: Styles, canvas: Canvas, axes: Axes) -> None:
    x, y = chart.points.x, chart.points.y
    for name, label in zip("xy", chart.labels, strict=True):
        scale_axis(axes, name, "gap", np.r_[x, y], _ticks_across(canvas.width - 0.6, canvas))
        text = f"Mean gap (%) of {label}{styles[label].mark}"
        axes.set(**{f"{name}label": canvas.wrapped(text, canvas.width - 1)})
    axes.add_artist(Line2D(axes.get_xlim(), axes.get_xlim(), color="#777777", linewidth=0.8))
    colour = styles[chart.labels[1]].colour
    axes.add_artist(Line2D(x, y, color=colour, linestyle="", marker="o", ms=4, alpha=0.75))
    axes.grid(True)
    canvas.lay_out(axes, None)


def _rows(labels: list[str], styles: Styles, canvas: Canvas, axes: Axes) -> tuple[float, float]:
    """A row for each label, the first on top. Returns the plot's width and height."""
    texts = [canvas.wrapped(label + styles[label].mark, 0.45 * canvas.width) for label in labels]
    axes.set_yticks(range(len(labels)), texts)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(True, axis="x")
    axes.spines["left"].set_visible(False)
    row_height = canvas.em * (0.9 + 1.2 * max(text.count("\n") + 1 for text in texts))
    return canvas.width - max(map(canvas.measure, texts)), row_height * (len(labels) + 0.2)


def _boxes(chart: BoxChart, styles: Styles, canvas: Canvas, axes: Axes) -> None:
    width, height = _rows(list(chart.gaps), styles, canvas, axes)
    for row, (label, gaps) in enumerate(chart.gaps.items()):
        least, low, median, high, most = np.quantile(gaps, [0, 0.25, 0.5, 0.75, 1])
        colour = styles[label].colour
        axes.plot([least, most], [row, row], color=colour, marker="|", ms=7, linewidth=1.2)
        axes.fill([low, high, high, low], row + 0.3 * np.array([-1, -1, 1, 1]), color=colour)
        axes.plot([median] * 2, [row - 0.3, row + 0.3], color=_BLACK, linewidth=1.6)
    gaps = np.concatenate(list(chart.gaps.values()))
    scale_axis(axes, "x", "gap", gaps, _ticks_across(width, canvas))
    axes.set_xlabel("Gap (%)")
    canvas.lay_out(axes, height)


def _ranks(chart: RankChart, styles: Styles, canvas: Canvas, axes: Axes) -> None:
    order = sorted(chart.mean_ranks, key=chart.mean_ranks.__getitem__)
    width, height = _rows(order, styles, canvas, axes)
    axes.grid(True, axis="y")
    for row, label in enumerate(order):
        rank, colour = chart.mean_ranks[label], styles[label].colour
        face = "white" if label in chart.like_control else colour
        axes.plot([rank], [row], marker="o", ms=6, color=colour, mfc=face, mew=1.3)
        axes.annotate(f"{rank:.2f}", (rank, row), (6, -3), textcoords="offset points")
    # Right of the last rank are its number and the bars, which need room in inches.
    beside = canvas.em * (4 + 0.8 * len(chart.groups))
    em = canvas.em * (len(order) - 1) / max(width - beside - 2 * canvas.em, width / 4)
    end = len(order) + 4 * em
    for k, group in enumerate(chart.groups):
        rows = [order.index(group[0]) - 0.15, order.index(group[-1]) + 0.15]
        axes.plot([end + 0.8 * k * em] * 2, rows, color=_BLACK, lw=2.5, solid_capstyle="round")
    axes.set_xticks(range(1, len(order) + 1, int(1 + 2 * em)))
    axes.set(xlim=(1 - em, end + 0.8 * len(chart.groups) * em), xlabel="Mean rank")
    canvas.lay_out(axes, height)
