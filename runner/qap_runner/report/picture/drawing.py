"""A layout as a figure: one plan, or the start beside the result, over a key."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from qap_heuristics.instance import Matrix
from qap_runner.files.atomic import write_bytes
from qap_runner.report.figure_files import file_bytes, own_settings
from qap_runner.report.picture.flows import flows_between_locations
from qap_runner.report.picture.key import EMPTY, GREY, INK, MOVES, STAYS, Key
from qap_runner.report.picture.lettering import LINE_HEIGHT, fonts_for, text_width
from qap_runner.report.picture.lines import along, pen_for, routes
from qap_runner.report.picture.marks import draw_floors, draw_rules, floor_frames
from qap_runner.report.picture.matrix import is_order, matrix_figure
from qap_runner.report.picture.positions import oriented
from qap_runner.report.picture.sheet import MOST_NAMES, PAGE, Sheet, sheet_of
from qap_runner.results.assignment import Result
from qap_runner.results.assignment_text import cost_word, figure, proof_text, saving_text
from qap_runner.text.plain_text import counted

_MARGIN, _TITLE, _SUBTITLE, _HEADING = 14, 10.5, 8.5, 34
_FEWEST_DPI, _PIXELS_A_LINE = 200, 16


def write_picture(result: Result, path: Path, say: Callable[[str], None]) -> None:
    """The format is the extension of `path`."""
    problem, extension = result.problem, path.suffix.lower().lstrip(".")
    names = (*(problem.facilities or ()), *(problem.locations or ()))
    families, missing = fonts_for(names if len(problem.facility_names) <= MOST_NAMES else ())
    fonts = {"font.family": ["sans-serif", *families[1:]], "text.hinting": "none"}
    with own_settings("layout", fonts):
        write_bytes(path, file_bytes(layout_figure(result), extension))
    if missing and extension != "svg":
        say(
            f"Note: no installed font has {missing[:10]}, so {path} shows boxes for such letters. "
            "Install one that does, or use .svg, which leaves the fonts to its viewer."
        )


def layout_figure(result: Result) -> Figure:
    """All lengths are in points."""
    if is_order(result.problem.model):
        panels = [result.before, result] if result.before else [result]
        return matrix_figure(panels, [_heading(panel, result) for panel in panels])
    result, positions = oriented(result)
    problem = result.problem
    panels = [result.before, result] if result.before else [result]
    flows = [flows_between_locations(problem, panel.layout) for panel in panels]
    sheet = sheet_of(problem, positions.points, [panel.layout for panel in panels])
    pen = pen_for(
        max(flows, key=lambda some: some.largest), min(problem.model.shape), sheet.spacing
    )
    curves = [routes(sheet, k, some.ends) for k, some in enumerate(flows)]
    frames = [np.array(corners) for _, *corners in floor_frames(positions, sheet)]
    for k, panel in enumerate(panels):
        ends = np.array([panel.layout[[rule.a, rule.b]] for rule in problem.model.pair_rules])
        frames += [along(routes(sheet, k, ends, aside=True)).reshape(-1, 2)] if len(ends) else []
    low, high = _extent(sheet, curves, frames)
    headings = [_heading(panel, result) for panel in panels]
    texts = [text_width(*line) for a, b in headings for line in ((a, _TITLE), (b, _SUBTITLE))]
    cell = np.array([max(high[0] - low[0], *texts), high[1] - low[1] + _HEADING]) + _MARGIN
    step = np.array([cell[0] + _MARGIN, 0] if cell[0] < 0.9 * cell[1] else [0, -cell[1] - _MARGIN])
    width, height = cell + np.abs(step) * (len(panels) - 1)
    key = Key(max(width, 0.9 * PAGE) - _MARGIN)
    key.explain(result, positions, sheet, flows[-1], pen)
    width, height = key.width + 2 * _MARGIN, height + key.height + 2 * _MARGIN

    dpi = max(_FEWEST_DPI, 72 * _PIXELS_A_LINE / (sheet.type_size or 4))
    drawn = Figure(figsize=(width / 72, height / 72), dpi=dpi)
    axes = drawn.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    for k, (panel, (title, subtitle)) in enumerate(zip(panels, headings, strict=True)):
        x, y = np.array([_MARGIN, height - _MARGIN]) + k * step
        axes.text(x, y - _TITLE, title, size=_TITLE, color=INK)
        axes.text(x, y - _TITLE - 1.6 * _SUBTITLE, subtitle, size=_SUBTITLE, color=GREY)
        room = (cell[0] - _MARGIN if step[0] else key.width) - (high[0] - low[0])
        shift = np.array([x + room / 2 - low[0], y - _HEADING - high[1]])
        lines = pen.lines(curves[k] + shift, flows[k].amounts, (high - low).prod())
        axes.add_collection(lines, autolim=False)
        kinds = np.full(problem.model.shape[1] + 1, 2)  # The last is for the unmatched.
        kinds[panel.layout], kinds[panel.layout[result.moved]] = 0, 1
        draw_floors(axes, positions, sheet, shift)
        draw_rules(axes, panel, sheet, k, shift)
        _draw_locations(axes, sheet, k, kinds[:-1], shift)
    key.draw(axes, _MARGIN, _MARGIN + key.height)
    return drawn


def _heading(panel: Result, result: Result) -> tuple[str, str]:
    title = f"{cost_word(panel)} {figure(panel.value)}{proof_text(panel)}"
    if result.before:
        title = f"{'After' if panel is result else 'Before'}: {title[0].lower()}{title[1:]}"
    remarks = [saving_text(panel)] if panel.before else []
    if (once := panel.value_each_pair_once) is not None:
        title += f"; {figure(once)} with each pair once"
    if panel.broken:
        remarks.append(f"This layout breaks {counted(len(panel.broken), 'constraint')}")
    return title, ". ".join(remarks)


def _extent(sheet: Sheet, curves: list[Matrix], more: list[Matrix]) -> tuple[Matrix, Matrix]:
    """The corners of what holds every point, label and curve."""
    corners = [sheet.points - 4, sheet.points + 4, *more]
    for some, middles, boxes in zip(curves, sheet.middles, sheet.boxes, strict=True):
        corners += [middles - boxes / 2, middles + boxes / 2, along(some).reshape(-1, 2)]
    everything = np.concatenate(corners)
    return np.nanmin(everything, axis=0), np.nanmax(everything, axis=0)


def _draw_locations(axes: Axes, sheet: Sheet, panel: int, kinds: Matrix, shift: Matrix) -> None:
    """A label on its point, or a dot with a line to its label, or only the dot."""
    fills, edges = np.array([STAYS, MOVES, EMPTY])[kinds].T
    points, middles, size = sheet.points + shift, sheet.middles[panel] + shift, sheet.type_size
    named, dotted = ~np.isnan(middles[:, 0]), (middles != points).any(axis=1)
    dot = float(np.clip(sheet.spacing / 2.5, 0.5, 4))
    style: dict[str, Any]
    for kind, colour in enumerate((STAYS[1], MOVES[1], EMPTY[1])):
        x, y = points[dotted & (kinds == kind)].T
        style = {"markersize": dot, "markeredgewidth": 0, "rasterized": len(x) > 2 * MOST_NAMES}
        axes.plot(x, y, "o", color=colour, scalex=False, scaley=False, zorder=2, **style)
    leaders = np.stack([points, middles], axis=1)[named & dotted]
    axes.add_collection(LineCollection(list(leaders), colors=GREY, linewidths=0.5), autolim=False)
    frames = []
    for at in np.flatnonzero(named):
        (x, y), box, label = middles[at], sheet.boxes[panel][at], sheet.labels[panel][at]
        rounded = f"round,pad=0,rounding_size={size / 3}"
        frames.append(FancyBboxPatch(middles[at] - box / 2, box[0], box[1], rounded))
        lines = label.lines(size)
        y += LINE_HEIGHT * sum(height for _, height in lines) / 2
        for k, (line, height) in enumerate(lines):
            y -= LINE_HEIGHT * height
            colour = INK if k < len(label.facility) else GREY
            axes.text(x, y + 0.3 * height, line, size=height, color=colour, ha="center", zorder=4)
    style = {"facecolors": fills[named], "edgecolors": edges[named], "linewidths": size / 12}
    axes.add_collection(PatchCollection(frames, zorder=3, **style), autolim=False)
