"""The kinds of figure, as data. `charts` fills them, and `drawing` turns them into SVG or PDF."""

from dataclasses import dataclass, field
from typing import Literal

from qap_runner.report.curves import Floats, Line


@dataclass(frozen=True)
class Axis:
    """`axes.scale_axis` explains the kinds. `limits` are values that it must hold too."""

    label: str
    kind: Literal["gap", "positive", "size", "count", "percent", "linear"]
    limits: tuple[float, ...] = ()


@dataclass(frozen=True)
class Chart:
    """`name` is the stem of the exported files."""

    name: str
    title: str
    caption: str


@dataclass(frozen=True)
class LineChart(Chart):
    """A line for each heuristic.

    kind: a "curve" ends in a marker, "points" have one each, and "steps" rise from 0.
    panel: it is small, and one of a group that shares a legend on the page.
    """

    kind: Literal["curve", "points", "steps"]
    x: Axis
    y: Axis
    lines: dict[str, Line]
    panel: bool = False


@dataclass(frozen=True)
class ScatterChart(Chart):
    """The mean gaps of two heuristics: a point for each instance."""

    labels: tuple[str, str]
    points: Line


@dataclass(frozen=True)
class BoxChart(Chart):
    gaps: dict[str, Floats]


@dataclass(frozen=True)
class RankChart(Chart):
    """A bar joins each of the `groups`. Those `like_control` have a hollow marker."""

    mean_ranks: dict[str, float]
    groups: list[list[str]]
    like_control: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Charts:
    """`remarks` says, by a chart's name, what that chart leaves out.

    Each of the `groups` is a grid of panels on the page, and a folder of exported files.
    """

    overall: dict[str, Chart] = field(default_factory=dict)
    groups: dict[str, list[Chart]] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
