"""A figure of an exact width, with room for its labels and its legend.

Text is measured here, once: matplotlib's own layout would draw each figure several times.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from qap_runner.report.axes import tick_labels

_POINTS = 72  # in an inch
# In font sizes:
_LINE = 1.25
_HANDLE, _HANDLE_PAD, _COLUMN_PAD = 2.4, 0.5, 1.2


@dataclass(frozen=True)
class Canvas:
    """`width` is in inches, and `font` in points. One that `stands_alone` has title and legend."""

    width: float
    font: float
    stands_alone: bool

    @property
    def em(self) -> float:
        return self.font / _POINTS

    def measure(self, text: str) -> float:
        return self.em * max(map(_width_in_ems, text.split("\n")))

    def wrapped(self, text: str, inches: float) -> str:
        for characters in range(len(text), 4, -1):
            if self.measure(filled := textwrap.fill(text, characters)) <= inches:
                return filled
        return textwrap.fill(text, 5)

    def figure(self) -> tuple[Figure, Axes]:
        figure = Figure()
        return figure, figure.add_axes((0, 0, 1, 1))

    def lay_out(
        self,
        axes: Axes,
        height: float | None,
        title: str = "",
        legend: Sequence[tuple[Line2D, str]] = (),
    ) -> None:
        """Size the figure of `axes`, which has its ticks. `height` is the plot's; None: square."""
        em = self.em
        ticks = max(map(self.measure, tick_labels(axes.yaxis))) + 0.6 * em
        left = ticks + em * (0.4 + _LINE * _lines(axes.get_ylabel()))
        right = max(0.4 * em, self.measure(tick_labels(axes.xaxis)[-1]) / 2)
        width = self.width - left - right
        height = height or width
        title = self.wrapped(title, width) if self.stands_alone else ""
        key = self._legend(axes, legend) if self.stands_alone and legend else 0
        axes.set_xlabel(self.wrapped(axes.get_xlabel(), width))
        bottom = key + em * (2.1 + _LINE * _lines(axes.get_xlabel()))
        total = bottom + height + em * (0.7 + _LINE * _lines(title))
        figure = axes.get_figure()
        assert isinstance(figure, Figure)
        figure.set_size_inches(self.width, total)
        axes.set_position((left / self.width, bottom / total, width / self.width, height / total))
        axes.xaxis.set_label_coords(0.5, -1.9 * em / height)
        axes.yaxis.set_label_coords(-(ticks + 0.25 * em) / width, 0.5)
        axes.set_title(title, pad=0.4 * self.font)

    def _legend(self, axes: Axes, entries: Sequence[tuple[Line2D, str]]) -> float:
        """Below the plot, in as many columns as fit. Returns its height."""
        beside = self.em * (_HANDLE + _HANDLE_PAD)
        texts = [self.wrapped(text, self.width - beside - self.em) for _, text in entries]
        each = max(map(self.measure, texts)) + beside + self.em * _COLUMN_PAD
        rows = -(-len(texts) // max(1, int((self.width + self.em * _COLUMN_PAD) // each)))
        # matplotlib leaves out labels that start with an underscore, so the texts go in afterwards.
        legend = axes.figure.legend(
            [handle for handle, _ in entries],
            ["x"] * len(texts),
            loc="lower center",
            ncols=-(-len(texts) // rows),
            handlelength=_HANDLE,
            handletextpad=_HANDLE_PAD,
            columnspacing=_COLUMN_PAD,
            labelspacing=0.25,
            borderpad=0,
            borderaxespad=0.2,
        )
        for place, text in zip(legend.get_texts(), texts, strict=True):
            place.set_text(text)
        wraps = sum(_lines(text) - 1 for text in texts)
        return self.em * (0.5 + 1.35 * rows + _LINE * wraps)


def _lines(text: str) -> int:
    return text.count("\n") + 1 if text else 0


@lru_cache(maxsize=4096)
def _width_in_ems(line: str) -> float:
    font = FontProperties(family=["DejaVu Sans"], size=10)
    return float(text_to_path.get_text_width_height_descent(line, font, False)[0]) / 10
