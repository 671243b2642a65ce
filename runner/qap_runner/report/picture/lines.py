"""The lines that stand for flows: their routes, as quadratic Bezier curves, and their ink."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.collections import Collection, LineCollection, PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.path import Path

from qap_heuristics.instance import Matrix
from qap_runner.report.picture.flows import Flows
from qap_runner.report.picture.sheet import Sheet

POSITIVE, NEGATIVE = "#1f6fb4", "#bd1f01"

_MOST_CURVES, _MOST_VECTORS = 5000, 20_000
_THINNEST = 0.3
# How far a control point lies to the side, as a share of the line's length, the likeliest first.
_BENDS, _USUAL_BEND = (0, 0.2, -0.2, 0.35, -0.35, 0.5, -0.5), 0.28
_ASIDE = (-0.3, 0.3, -0.45, 0.45, -0.65, 0.65)
_MOST_ROUTED = 30_000  # lines times locations


def routes(sheet: Sheet, panel: int, locations: Matrix, aside: bool = False) -> Matrix:
    """A start, a control point and an end for each pair of locations.

    A line that passes beneath a label seems to end there, so it bends to miss as many as it can.
    Where lines are too many to follow, all long ones bend alike. With `aside`, none is straight,
    so that it does not hide the line of a flow.
    """
    ends = sheet.points[locations]
    if sheet.is_a_row or not sheet.labels or len(ends) * len(sheet.points) > _MOST_ROUTED:
        if len(ends) > _MOST_CURVES and not sheet.is_a_row:
            return _bent(ends, 0)
        lengths = np.maximum(np.hypot(*(ends[:, 1] - ends[:, 0]).T), sheet.spacing)
        most = math.inf if sheet.is_a_row else 2 * sheet.spacing / lengths
        bends = np.minimum(_USUAL_BEND, most) * (lengths > 1.6 * sheet.spacing)
        return _bent(ends, bends[:, None])
    others = (locations[:, :, None] != np.arange(len(sheet.points))).all(axis=1)
    reach = sheet.boxes[panel] / 2 + sheet.type_size / 2

    def hidden(curves: Matrix) -> Matrix:
        beneath = (np.abs(along(curves, 33)[:, :, None] - sheet.middles[panel]) < reach).all(axis=3)
        counts: Matrix = (beneath.any(axis=1) & others).sum(axis=1)
        return counts

    options = np.array([_bent(ends, bend) for bend in (_ASIDE if aside else _BENDS)])
    curves: Matrix = options[np.argmin(list(map(hidden, options)), axis=0), np.arange(len(ends))]
    return curves


def along(curves: Matrix, count: int = 9) -> Matrix:
    """Points on each curve."""
    t = np.linspace(0, 1, count)
    points: Matrix = np.c_[(1 - t) ** 2, 2 * t * (1 - t), t * t] @ curves
    return points


def _bent(ends: Matrix, bends: Matrix | float) -> Matrix:
    """Upwards for a positive bend."""
    steps = ends[:, 1] - ends[:, 0]
    steps = steps * np.where(steps[:, :1] < 0, -1, 1)
    controls = ends.mean(axis=1) + steps[:, ::-1] * (-1, 1) * bends
    return np.stack([ends[:, 0], controls, ends[:, 1]], axis=1)


@dataclass(frozen=True)
class Pen:
    """Draws the amount `largest` at the width `widest`, in points."""

    largest: float
    widest: float

    def lines(self, curves: Matrix, amounts: Matrix, area: float = math.inf) -> Collection:
        """Lines that would fill `area` are paler."""
        shares = np.abs(amounts) / (self.largest or 1)
        widths = np.maximum(self.widest * shares, min(_THINNEST, self.widest / 5))
        ink = widths @ np.hypot(*(curves[:, 2] - curves[:, 0]).T)
        colours = to_rgba_array([POSITIVE, NEGATIVE])[(amounts < 0).astype(int)]
        colours[:, 3] = (0.35 + 0.4 * shares) * np.clip(0.6 * area / (ink or 1), 0.08, 1)
        style = {"linewidths": widths, "edgecolors": colours, "facecolors": "none", "zorder": 1}
        if len(amounts) <= _MOST_CURVES:
            codes = [Path.MOVETO, Path.CURVE3, Path.CURVE3]
            return PathCollection([Path(curve, codes) for curve in curves], **style)
        straight = np.allclose(curves[:, 1], curves.mean(axis=1))
        lines = list(curves[:, ::2] if straight else along(curves))
        return LineCollection(lines, rasterized=len(amounts) > _MOST_VECTORS, **style)


def pen_for(flows: Flows, facilities: int, spacing: float) -> Pen:
    """Thinner where lines are many, or all alike."""
    crowding = np.clip(np.sqrt(facilities / max(len(flows.amounts), 1)), 0.5, 1)
    alike = flows.largest == np.abs(flows.amounts).min(initial=flows.largest)
    widest = np.clip(spacing / (20 if alike else 8), 0.8, 3 if alike else 7)
    return Pen(flows.largest, float(widest * crowding))
