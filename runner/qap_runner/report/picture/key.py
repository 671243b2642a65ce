"""The key beneath a plan: what widths and colours mean, and what the plan leaves out."""

import math
import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from qap_runner.report.picture.flows import Flows
from qap_runner.report.picture.lettering import text_width
from qap_runner.report.picture.lines import Pen
from qap_runner.report.picture.positions import Positions
from qap_runner.report.picture.sheet import Sheet
from qap_runner.results.assignment import Result
from qap_runner.text.plain_text import counted

INK, GREY = "#222222", "#5f6670"
# The fill and the edge of a location.
STAYS, MOVES, EMPTY = ("#eef3f8", "#44546a"), ("#ffe2a8", "#c26a00"), ("#ffffff", "#b8bcc2")

KEPT, BROKEN = "#1b7f4b", "#d0008f"
LIFT: dict[str, Any] = {"marker": "^", "markersize": 6, "color": "#6a3fb5", "linestyle": "none"}

_TYPE, _ROW, _SAMPLE = 7.5, 12.5, 20.0

Sample = Callable[[Axes, float, float], None]


class Key:
    """Samples with their words, which flow like text, and then remarks."""

    def __init__(self, width: float) -> None:
        self.width = width
        self._entries: list[tuple[float, int, Sample | None, float, str]] = []
        self._x, self._row = 0.0, 0

    @property
    def height(self) -> float:
        return _ROW * (self._row + 1)

    def explain(
        self, result: Result, positions: Positions, sheet: Sheet, flows: Flows, pen: Pen
    ) -> None:
        if flows.count:
            self._add("Flow, both ways added:" if flows.added else "Flow:")
        for amount in _some_amounts(flows):
            self._add(f"{amount:,.10g}", partial(_line, pen, amount), _SAMPLE)
        if result.moved:
            self._add("moves", partial(_swatch, MOVES), _SAMPLE / 2)
        if result.empty_locations:
            self._add("empty", partial(_swatch, EMPTY), _SAMPLE / 2)
        panels = [result, result.before] if result.before else [result]
        for kept in sorted({kept for panel in panels for _, kept in panel.rules}, reverse=True):
            self._add("rule kept" if kept else "rule broken", partial(_rule, kept), _SAMPLE)
        if positions.lifts is not None:
            self._add("lift", _lift, _SAMPLE / 2)
        if positions.to_scale:
            distance = 10.0 ** math.floor(math.log10(70 / sheet.scale))
            distance *= max(k for k in (1, 2, 5) if k * distance * sheet.scale <= 70.001)
            length = distance * sheet.scale
            self._add(f"distance {distance:,.10g}", partial(_ruler, length), length)
        remarks = " ".join([positions.remark, *_left_out(result, sheet, flows)]).strip()
        for line in textwrap.wrap(remarks, int(self.width / (0.54 * _TYPE))):
            self._x, self._row = 0.0, self._row + 1
            self._add(line)

    def draw(self, axes: Axes, left: float, top: float) -> None:
        for x, row, sample, length, text in self._entries:
            y = top - _ROW * (row + 0.5)
            if sample:
                sample(axes, left + x, y)
            axes.text(left + x + length, y - 0.35 * _TYPE, text, size=_TYPE, color=GREY)

    def _add(self, text: str, sample: Sample | None = None, length: float = 0) -> None:
        length += 4 * bool(sample)
        width = length + text_width(text, _TYPE)
        if self._x and self._x + width > self.width:
            self._x, self._row = 0.0, self._row + 1
        self._entries.append((self._x, self._row, sample, length, text))
        self._x += width + 10


def _some_amounts(flows: Flows) -> list[float]:
    """The least, the greatest, and the one nearest the middle."""
    amounts = np.unique(flows.amounts)
    if len(amounts) <= 3:
        return list(amounts)
    middle = amounts[1:-1][np.abs(amounts[1:-1] - (amounts[0] + amounts[-1]) / 2).argmin()]
    return [x if x.is_integer() else float(f"{x:.3g}") for x in (amounts[0], middle, amounts[-1])]


def _left_out(result: Result, sheet: Sheet, flows: Flows) -> list[str]:
    remarks = []
    if len(flows.amounts) < flows.count:
        remarks.append(
            f"Only the largest {len(flows.amounts):,} of {flows.count:,} flows are drawn."
        )
    if hidden := int(np.isnan(sheet.points[:, 0]).sum()):
        remarks.append(f"Not shown: {counted(hidden, 'empty location')} further out.")
    model, filled = result.problem.model, np.unique(result.layout[result.layout >= 0])
    if model.unmatched:
        remarks.append(f"Not shown: {model.unmatched:,} unmatched.")
    if model.terms:
        remarks.append("Lines show the flows of the first term.")
    if model.capacities is not None:
        remarks.append("A line adds up the flows between two locations.")
    if model.rules:
        remarks.append("A diamond marks a rule on one location.")
    if not sheet.labels:
        remarks.append("There is no room for names.")
    elif unnamed := int(np.isnan(sheet.middles[-1][filled, 0]).sum()):
        remarks.append(f"There is no room for {counted(unnamed, 'name')}.")
    if any(label.facility and label.location for some in sheet.labels for label in some):
        beneath = "facility is its location" if model.capacities is None else "list is its load"
        remarks.append(f"Beneath each {beneath}.")
    return remarks


def _line(pen: Pen, amount: float, axes: Axes, x: float, y: float) -> None:
    curve = np.linspace((x, y), (x + _SAMPLE, y), 3)
    axes.add_collection(pen.lines(curve[None], np.array([amount])), autolim=False)


def _rule(kept: bool, axes: Axes, x: float, y: float) -> None:
    style: dict[str, Any] = {"color": KEPT if kept else BROKEN, "linewidth": 1.1}
    axes.plot([x, x + _SAMPLE], [y, y], "--", scalex=False, scaley=False, **style)


def _lift(axes: Axes, x: float, y: float) -> None:
    axes.plot(x + _SAMPLE / 4, y, scalex=False, scaley=False, **LIFT)


def _swatch(colours: tuple[str, str], axes: Axes, x: float, y: float) -> None:
    fill, edge = colours
    axes.add_artist(Rectangle((x, y - 3.5), _SAMPLE / 2, 7, fc=fill, ec=edge, linewidth=0.7))


def _ruler(length: float, axes: Axes, x: float, y: float) -> None:
    style = {"color": INK, "linewidth": 0.8, "marker": "|", "markersize": 5}
    axes.plot([x, x + length], [y, y], scalex=False, scaley=False, **style)  # type: ignore[arg-type]
