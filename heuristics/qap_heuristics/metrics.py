"""A search's own statistics, which the runner keeps with its start."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Real

import numpy as np

from qap_heuristics.meter import running

MOST_NAMES, MOST_VALUES, LONGEST_NAME = 32, 200, 60

Point = tuple[float, float]  # CPU seconds, value


def record(**values: float) -> None:
    """Keep numbers with the start that is running, as in `record(acceptance=0.31)`.

    Each is stored with the start's CPU seconds, and appears in metrics.csv, in `Results.metrics`
    and in the report. Call it once or many times, from Python: in a search on `SwapKernel`, that
    is between two slices. Outside a run of the runner it does nothing.

    A start keeps up to 32 names of up to 60 characters. A series of more than 200 values is thinned
    evenly, and always keeps its first and last. A value that is not a number raises TypeError.
    """
    if _recorders and not ((meter := running.get()) and meter.is_loading):
        _recorders[-1].add(values)


def record_at(seconds: float, values: dict[str, float]) -> None:
    """`record`, for a program that has a clock of its own."""
    if _recorders:
        _recorders[-1].add(values, seconds)


class _Series:
    """Every `stride`-th value and the last. The stride doubles whenever the list is full."""

    def __init__(self) -> None:
        self._kept: list[Point] = []
        self._count, self._stride = 0, 1

    def add(self, point: Point) -> None:
        if self._count % self._stride == 0 and len(self._kept) == MOST_VALUES:
            self._kept, self._stride = self._kept[::2], 2 * self._stride
        if self._count % self._stride == 0:
            self._kept.append(point)
        self._count, self._last = self._count + 1, point

    def points(self) -> list[Point]:
        return [*self._kept[: MOST_VALUES - 1], self._last][: len(self._kept) + self._has_tail]

    @property
    def _has_tail(self) -> bool:
        return self._kept[-1] is not self._last


class Recorder:
    """What one start records. `dropped` is a name that was past the limits, if any was."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._series: dict[str, _Series] = {}
        self.dropped: str | None = None

    def add(self, values: dict[str, float], seconds: float | None = None) -> None:
        seconds = self._clock() if seconds is None else seconds
        for name, value in values.items():
            if not isinstance(value, float | int | Real | np.bool_):
                raise TypeError(f"record takes numbers, but {name} is {value!r:.60}")
            if name not in self._series:
                if len(self._series) == MOST_NAMES or len(name) > LONGEST_NAME:
                    self.dropped = self.dropped or name[:LONGEST_NAME]
                    continue
                self._series[name] = _Series()
            self._series[name].add((seconds, float(value)))

    def series(self) -> dict[str, list[Point]]:
        return {name: series.points() for name, series in self._series.items()}

    @contextmanager
    def listening(self) -> Iterator[None]:
        _recorders.append(self)
        try:
            yield
        finally:
            _recorders.remove(self)


# Not a context variable, which the threads that a search starts would not see.
_recorders: list[Recorder] = []
