"""What a plan shows besides locations and flows: rules, floors and lifts."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Rectangle

from qap_heuristics.instance import Matrix
from qap_heuristics.pipeline.constraints import keeps
from qap_heuristics.pipeline.rules import PairRule
from qap_runner.report.picture.key import BROKEN, GREY, KEPT, LIFT
from qap_runner.report.picture.lines import along, routes
from qap_runner.report.picture.positions import Positions
from qap_runner.report.picture.sheet import Sheet
from qap_runner.results.assignment import Result

_CAPTION, _MOST_WORDED = 8, 30
_SIGNS = {"within": "\N{LESS-THAN OR EQUAL TO}", "beyond": "\N{GREATER-THAN OR EQUAL TO}"}


def draw_rules(axes: Axes, result: Result, sheet: Sheet, panel: int, shift: Matrix) -> None:
    """A dashed line joins the locations of a pair. A rule within one location marks its corner."""
    model, layout = result.problem.model, result.layout
    kept = {rule: keeps(model, rule, layout) for rule in model.rules}
    for rule in sorted(kept, key=kept.__getitem__, reverse=True):  # The broken ones lie on top.
        ends = layout[[rule.a, rule.b if isinstance(rule, PairRule) else rule.a]]
        colour = KEPT if kept[rule] else BROKEN
        if ends.min() < 0:
            continue
        if ends[0] == ends[1] or not isinstance(rule, PairRule):
            at, middle = sheet.points[ends[0]], sheet.middles[panel][ends[0]]
            x, y = shift + (at if np.isnan(middle[0]) else middle + sheet.boxes[panel][ends[0]] / 2)
            axes.plot(x, y, "D", color=colour, markersize=4, scalex=False, scaley=False, zorder=5)
            continue
        points = along(routes(sheet, panel, ends[None], aside=True), 25) + shift
        style: dict[str, Any] = {
            "colors": colour,
            "linewidths": 1.1,
            "linestyles": "--",
            "zorder": 2,
        }
        axes.add_collection(LineCollection(list(points), **style), autolim=False)
        if len(kept) <= _MOST_WORDED:
            words = f"{_SIGNS[rule.kind]} {rule.value:.10g}" if rule.kind in _SIGNS else rule.kind
            style = {"size": 6.5, "color": colour, "ha": "center", "va": "center", "zorder": 5}
            x, y = points[0, 12]
            axes.text(x, y, words, bbox={"fc": "white", "ec": "none", "pad": 1}, **style)


def floor_frames(positions: Positions, sheet: Sheet) -> list[tuple[str, Matrix, Matrix]]:
    """Each floor's caption, and the corners of a frame round it, which has room for the caption."""
    frames, reach = [], np.nan_to_num(np.max(sheet.boxes, axis=(0, 1))) / 2 + 5
    for caption, corners in positions.floors:
        low, high = _on_sheet(corners, positions, sheet)
        frames.append((caption, low - reach, high + reach + (0, 1.5 * _CAPTION)))
    return frames


def draw_floors(axes: Axes, positions: Positions, sheet: Sheet, shift: Matrix) -> None:
    for caption, low, high in floor_frames(positions, sheet):
        (x, y), (width, height) = low + shift, high - low
        axes.add_artist(Rectangle((x, y), width, height, fc="#f6f7f9", ec="#d9dce1", zorder=0))
        axes.text(x + 4, y + height - 1.3 * _CAPTION, caption, size=_CAPTION, color=GREY, zorder=4)
    if positions.lifts is not None:
        x, y = (_on_sheet(positions.lifts, positions, sheet) + shift).T
        axes.plot(x, y, scalex=False, scaley=False, zorder=5, **LIFT)


def _on_sheet(points: Matrix, positions: Positions, sheet: Sheet) -> Matrix:
    shown = np.isfinite(sheet.points[:, 0]).argmax()
    moved: Matrix = sheet.points[shown] + sheet.scale * (points - positions.points[shown])
    return moved
