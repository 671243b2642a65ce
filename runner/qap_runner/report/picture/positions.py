"""Where on the page each location lies."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qap_heuristics.distances import Grid, Sites, Tree
from qap_heuristics.instance import MAX_SIZE, Matrix
from qap_runner.instances import Problem
from qap_runner.instances.catalogue import SUFFIXES
from qap_runner.report.picture.estimate import estimated
from qap_runner.results.assignment import Result

_MOST_LAYERS, _NO_PLAN = 64, 0.15


@dataclass(frozen=True, eq=False)
class Positions:
    """`points` has x and y for each location, y upwards. `remark` says what they are not.

    to_scale: a unit of the points is a unit of distance.
    error: by what share estimated positions miss the distances.
    floors: each one's caption, with the lower left and the upper right corner of its points.
    """

    points: Matrix
    remark: str = ""
    to_scale: bool = False
    error: float = 0.0
    floors: tuple[tuple[str, Matrix], ...] = ()
    lifts: Matrix | None = None


def positions_of(problem: Problem) -> Positions:
    distance = problem.model.distance
    if problem.floors is not None and 1 < len(np.unique(problem.floors)) <= _MOST_LAYERS:
        return _floor_by_floor(problem)
    if isinstance(distance, Tree) and problem.coordinates is None:
        remark = "Locations are grouped by the levels of the hierarchy, and not to scale."
        return Positions(_nested(distance.sizes), remark)
    if problem.coordinates is not None:
        points = problem.coordinates.astype(float)
        if isinstance(distance, Grid):
            points = points[:, np.ptp(points, axis=0) > 0]
        points = np.pad(points, ((0, 0), (0, max(2 - points.shape[1], 0))))
        if isinstance(distance, Grid):
            points[:, 1] *= -1  # the first row is on top
        layers, layer = np.unique(points[:, :1:-1], axis=0, return_inverse=True)
        if len(layers) == 1:
            return Positions(points[:, :2], to_scale=isinstance(distance, Sites))
        if len(layers) <= min(_MOST_LAYERS, len(points) / 2):
            remark = f"The {len(layers)} layers lie side by side, from the lowest at the top left."
            return Positions(_side_by_side(points[:, :2], layer.ravel(), len(layers)), remark)
    points, error = estimated(distance)
    fit = f", which they miss by {error:.0%} on average" if error >= 0.005 else ""
    remark = f"Positions are estimated from the distances{fit}. The plan may be turned or mirrored."
    return Positions(points, remark, error=error)


def oriented(result: Result) -> tuple[Result, Positions]:
    """The result to draw. Much of QAPLIB has its distances first, where a file names no roles."""
    problem, positions = result.problem, positions_of(result.problem)
    instance = problem.instance
    has_roles = problem.source and not problem.source.lower().endswith(SUFFIXES)
    plain = not (has_roles or result.has_names or problem.maximize or instance.linear is not None)
    plain = plain and not problem.unfit
    if not plain or positions.error < _NO_PLAN or instance.n > MAX_SIZE:
        return result, positions
    model = problem.model
    start = None if model.start is None else np.argsort(model.start)
    turned = replace(model, flow=model.distance, distance=model.flow, pins={}, start=start)
    problem = problem.restated(turned, problem.name)
    other = positions_of(problem)
    if other.error > positions.error / 4:
        return result, positions
    remark = (
        "The first matrix fits a plan far better, so it is drawn as the distances, with the "
        f"inverse of the permutation. {other.remark}"
    )
    inverse = np.argsort(result.layout)
    solution = replace(result.solution, permutation=inverse, locations=inverse)
    return Result(problem, solution), replace(other, remark=remark)


def _floor_by_floor(problem: Problem) -> Positions:
    """All floors have the same frame, so that what lies above one another can be compared."""
    assert problem.coordinates is not None and problem.floors is not None
    lifts = problem.coordinates[:0] if problem.lifts is None else problem.lifts
    both = np.pad(np.vstack([problem.coordinates, lifts]).astype(float), ((0, 0), (0, 1)))[:, :2]
    levels, level = np.unique(problem.floors, return_inverse=True)
    corners, k = np.array([both.min(axis=0), both.max(axis=0)]), len(level)
    size = np.ptp(both, axis=0)
    gap = 1.5 * (size.max() or 1) / max(math.sqrt(k / len(levels)) * 1.3 - 1, 1.5)
    # The top floor is on top, as in a section, unless floors are too tall for that.
    step = (0, size[1] + gap) if size[0] >= size[1] else (size[0] + gap, 0)
    shifts = (
        np.outer(np.arange(len(levels)), step)
        if len(levels) <= 4
        else _tiles(len(levels), size + gap)
    )
    floors = tuple((f"Floor {a:g}", corners + b) for a, b in zip(levels, shifts, strict=True))
    shafts = (shifts[:, None] + both[k:]).reshape(-1, 2) if len(lifts) else None
    return Positions(both[:k] + shifts[level], floors=floors, lifts=shafts)


def _nested(sizes: tuple[int, ...]) -> Matrix:
    points, gap = np.zeros((1, 2)), 1.0
    for size in reversed([size for size in sizes if size > 1]):
        points = (_tiles(size, np.ptp(points, axis=0) + gap)[:, None] + points).reshape(-1, 2)
        gap += 0.5
    return points


def _side_by_side(points: Matrix, layer: Matrix, count: int) -> Matrix:
    extent = np.ptp(points, axis=0)
    gap = 2 * (extent.max() or 1) / max(math.sqrt(len(points) / count) - 1, 2)
    tiled: Matrix = points + _tiles(count, extent + gap)[layer]
    return tiled


def _tiles(count: int, size: Matrix) -> Matrix:
    """Corners, row by row, for a block that is nearly square and has few tiles missing."""

    def side(columns: int) -> float:
        rows = math.ceil(count / columns)
        return float(max(columns * size[0] / 1.2, rows * size[1]) * rows * columns)

    rows, columns = np.divmod(np.arange(count), min(range(1, count + 1), key=side))
    corners: Matrix = np.c_[columns, -rows] * size
    return corners
