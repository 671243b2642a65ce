"""An order as its flow matrix, with rows and columns in that order."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from qap_heuristics import forms
from qap_heuristics.distances import Grid, Order, Ring
from qap_heuristics.instance import Matrix
from qap_heuristics.pipeline.model import Model
from qap_runner.report.picture.key import GREY, INK
from qap_runner.report.picture.lettering import wrapped
from qap_runner.results.assignment import Result

_MOST_CELLS, _MOST_NAMES, _SIDE = 400, 80, 4.4


def is_order(model: Model) -> bool:
    """Whether the locations are only places in a sequence, and each has one facility."""
    apart, (m, k) = model.distance, model.shape
    is_line = isinstance(apart, Grid) and max(apart.shape) == k and not model.rules
    return m == k and model.capacities is None and (is_line or isinstance(apart, Order | Ring))


def matrix_figure(panels: list[Result], headings: list[tuple[str, str]]) -> Figure:
    tables = [_reordered(panel) for panel in panels]
    low, high = min(table.min() for table in tables), max(table.max() for table in tables)
    reach = max(high, -low) or 1
    scale, colours = Normalize(-reach * (low < 0), reach), "RdBu" if low < 0 else "Blues"
    drawn = Figure(figsize=(_SIDE * len(panels) + 1.2, _SIDE + 0.7), dpi=200, layout="constrained")
    for axes, panel, table, heading in zip(
        drawn.subplots(1, len(panels), squeeze=False)[0], panels, tables, headings, strict=True
    ):
        edge = len(panel.layout) - 0.5
        image = axes.imshow(
            table, colours, scale, extent=(-0.5, edge, edge, -0.5), interpolation="none"
        )
        axes.set_title("\n".join(filter(None, heading)), size=9, color=INK, loc="left")
        _name_rows(axes, panel)
    is_binned = len(panels[0].layout) > _MOST_CELLS
    label = f"{'Flow, added over blocks,' if is_binned else 'Flow'} from the row to the column"
    bar = drawn.colorbar(image, ax=drawn.axes, shrink=0.6)
    bar.set_label(label, size=7.5, color=GREY)
    bar.ax.tick_params(labelsize=7)
    return drawn


def _reordered(result: Result) -> Matrix:
    flow, n = result.problem.model.flow, len(result.layout)
    side = min(n, _MOST_CELLS)
    cell, table = result.layout * side // n, np.zeros((side, side))
    if forms.is_sparse(flow):
        i, j = flow.tocoo().coords
        np.add.at(table, (cell[i], cell[j]), flow.data)
    else:
        for block in forms.blocks(n):
            np.add.at(table, (cell[block, None], cell), forms.rows(flow, block))
    return table


def _name_rows(axes: Axes, result: Result) -> None:
    n, names = len(result.layout), result.problem.facility_names
    axes.tick_params(length=0, labelsize=7 if n > _MOST_NAMES else min(8, 200 / n))
    if n > _MOST_NAMES:
        axes.set_xlabel("Position. There is no room for names.", size=7.5, color=GREY)
        return
    labels = [" ".join(wrapped(names[i], 30))[:30] for i in np.argsort(result.layout)]
    axes.set_xticks(range(n), labels, rotation=90)
    axes.set_yticks(range(n), labels)
