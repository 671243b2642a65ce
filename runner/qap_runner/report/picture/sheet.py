"""The scale, the type and the labels of a plan, so that it fits a page if its names allow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial import KDTree

from qap_heuristics.instance import Matrix, Permutation
from qap_runner.instances import Problem
from qap_runner.report.picture.lettering import LONGEST_LINE, Label, placed, wrapped

MOST_NAMES, _MOST_IN_A_ROW = 2500, 150

# In points. The page is the width of the text on A4 or Letter.
# A plan that needs more than the long side is shrunk to that, and read by zooming in.
PAGE, _LONG_SIDE, _SMALLEST, _LARGEST = 460, 680, 280, 2400
# The size of the type and the length of its lines, in the order in which they are tried.
_TYPES: Sequence[tuple[float, int]] = (
    (9, LONGEST_LINE),
    (8, LONGEST_LINE),
    (8, 12),
    (7, 12),
    (6, 12),
)
_MOST_LOCATION_NAMES, _MOST_IN_A_LABEL = 150, 12
_ROOM_FOR_LINES = 1.45


@dataclass(frozen=True, eq=False)
class Sheet:
    """A plan in points, for one or two assignments. Rows go by location.

    points: NaN for a location that is left out, as one of many empty ones far from all facilities.
    scale: points for a unit of the positions.
    spacing: from a location to the next, typically.
    labels, boxes, middles: for each assignment, the labels that there are, their width and height,
        and where they lie. A label that found no room has the middle NaN.
    """

    points: Matrix
    scale: float
    spacing: float
    type_size: float
    labels: list[list[Label]]
    boxes: list[Matrix]
    middles: list[Matrix]

    @property
    def is_a_row(self) -> bool:
        return bool(np.nanmax(self.points, axis=0).min() < self.spacing / 2)


def sheet_of(problem: Problem, points: Matrix, assignments: Sequence[Permutation]) -> Sheet:
    """Each assignment begins with the location of each facility."""
    names, places = problem.facility_names, problem.location_names
    layouts, capacities = [p[: len(names)] for p in assignments], problem.model.capacities
    few, spacing = len(points) <= _MOST_LOCATION_NAMES, _spacing(points)
    if not few:
        filled = points[np.concatenate([layout[layout >= 0] for layout in layouts])]
        low, high = filled.min(axis=0) - 1.5 * spacing, filled.max(axis=0) + 1.5 * spacing
        points = np.where(((low <= points) & (points <= high)).all(axis=1)[:, None], points, np.nan)
        few = int(np.isfinite(points[:, 0]).sum()) <= _MOST_LOCATION_NAMES
    points = points - np.nanmin(points, axis=0)
    extent = float(np.nanmax(points)) or spacing
    points, spacing = points / extent, spacing / extent
    holders, count = (
        [_holders(layout, len(places)) for layout in layouts],
        min(len(names), len(places)),
    )
    in_one_row = count > _MOST_IN_A_ROW and np.nanmax(points, axis=0).min() < spacing
    if count > MOST_NAMES or in_one_row:
        none = [np.full(points.shape, np.nan)] * len(holders)
        return Sheet(
            points * _LONG_SIDE, _LONG_SIDE / extent, spacing * _LONG_SIDE, 0, [], none, none
        )
    # Empty locations are only dots where they are many.
    visible = np.isfinite(points[:, 0])
    shown = [
        np.flatnonzero(visible & (few | np.array(list(map(bool, holder))))) for holder in holders
    ]
    captions = [places] * len(layouts)
    if capacities is not None:
        loads = (zip(places, problem.model.loads(one), capacities, strict=True) for one in layouts)
        captions = [tuple(f"{a}: {b:.6g} of {c:.6g}" for a, b, c in rows) for rows in loads]
    box_of, blank = cache(Label.box), Label((), ())
    for size, width in _TYPES if few else _TYPES[-1:]:
        labels = [
            [
                Label(_listed(here, names, width), wrapped(caption[at], width + 8) if few else ())
                if visible[at]
                else blank
                for at, here in enumerate(holder)
            ]
            for holder, caption in zip(holders, captions, strict=True)
        ]
        boxes = [np.array([box_of(label, 1) for label in some]) * size for some in labels]
        wanted = max(_span(points[at], box[at]) for at, box in zip(shown, boxes, strict=True))
        if wanted <= PAGE - 60:
            break
    # Locations that all but coincide must not blow the page up: their labels move aside.
    most = min(max(PAGE, 3 * np.sqrt(max(b.prod(axis=1).sum() for b in boxes))), _LARGEST)
    span = max(min(wanted, most), _SMALLEST, min(45 / spacing, PAGE - 60))
    shrink = min(_LONG_SIDE / span, 1)
    span, size, boxes = span * shrink, size * shrink, [box * shrink for box in boxes]
    middles = [np.full(points.shape, np.nan) for _ in holders]
    for middle, at, box in zip(middles, shown, boxes, strict=True):
        middle[at] = placed(points[at] * span, box[at], size / 4)
    return Sheet(points * span, span / extent, spacing * span, size, labels, boxes, middles)


def _holders(layout: Matrix, count: int) -> list[list[int]]:
    """The facilities at each location."""
    holders: list[list[int]] = [[] for _ in range(count + 1)]
    for facility, at in enumerate(layout.tolist()):
        holders[at].append(facility)
    return holders[:count]


def _listed(facilities: list[int], names: Sequence[str], width: int) -> tuple[str, ...]:
    if len(facilities) > _MOST_IN_A_LABEL:
        return (f"{len(facilities):,} facilities",)
    return tuple(line for i in facilities for line in wrapped(names[i], width))


def _spacing(points: Matrix) -> float:
    distinct = np.unique(points, axis=0)
    if len(distinct) < 2:
        return 1.0
    return float(np.median(KDTree(distinct).query(distinct, 2)[0][:, 1]))


def _span(points: Matrix, boxes: Matrix) -> float:
    """The scale at which nearly all labels stand clear of their neighbours."""
    if len(points) < 2:
        return 0.0
    near = KDTree(points).query(points, min(len(points), 9))[1]
    steps = np.abs(points[near] - points[:, None])
    scales = ((boxes[near] + boxes[:, None]) / 2 / np.maximum(steps, 1e-9)).min(axis=2)
    needs = np.where(steps.max(axis=2) > 1e-6, scales, 0).max(axis=1)
    return _ROOM_FOR_LINES * float(min(needs.max(), 1.4 * np.quantile(needs, 0.75, method="lower")))
