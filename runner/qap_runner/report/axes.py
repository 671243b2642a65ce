"""Scales whose ticks are evenly spaced, with plain numbers for labels."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.markers import TICKRIGHT, TICKUP
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from qap_runner.report.curves import Floats

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOG_FROM = 20  # the ratio of the largest value to the smallest
_MOST_DECADES_OF_GAPS = 4


def scale_axis(axes: Axes, name: str, kind: str, values: Floats, most_ticks: int) -> None:
    """Set the scale, the limits and the ticks of the axis "x" or "y", so that it holds `values`.

    kind: "gap", "positive" and "size" are logarithmic where the values span orders of size, the
        first with a place for 0, and the last has whole numbers; "count" doubles from 1; "percent"
        runs from 0 to 100; else it is linear.
    """
    values = values[np.isfinite(values)]
    sizes = abs(values[values != 0])
    is_wide = len(sizes) > 0 and sizes.max() >= _LOG_FROM * sizes.min()
    low, high = float(values.min()), float(values.max())
    if kind == "percent":
        _set(axes, name, 0, 100, [0, 25, 50, 75, 100])
    elif kind == "count":
        _logarithmic(axes, name, 1, max(high, 2), most_ticks, base=2)
    elif kind == "gap" and is_wide and (low <= 0 or high > 10**_MOST_DECADES_OF_GAPS * low):
        _logarithmic_with_zero(axes, name, low, high, float(sizes.min()), most_ticks)
    elif kind in ("gap", "positive", "size") and is_wide and low > 0:
        _logarithmic(axes, name, low, high, most_ticks)
    else:
        _linear(axes, name, low, high, most_ticks, whole=kind == "size")


def tick_labels(axis: Axis) -> list[str]:
    return axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))


def _linear(axes: Axes, name: str, low: float, high: float, most_ticks: int, whole: bool) -> None:
    if high - low <= 1e-9 * abs(high):
        spread = 0.1 * abs(high) or 1
        low, high = low - spread * (low != 0), high + spread
    margin = 0.04 * (high - low)
    locator = MaxNLocator(min(most_ticks, 6), steps=[1, 2, 5, 10], integer=whole)
    ticks = locator.tick_values(low - margin, high + margin)
    _set(axes, name, low, high, [x for x in ticks if low - margin <= x <= high + margin])


def _logarithmic(
    axes: Axes, name: str, low: float, high: float, most_ticks: int, base: int = 10
) -> None:
    getattr(axes, f"set_{name}scale")("log")
    start, end = math.log(low, base), math.log(high, base)
    margin = 0.04 * (end - start)
    first, last = math.ceil(start - margin), math.floor(end + margin)
    if first >= last:  # one tick is no scale, so the nearer neighbour comes in
        first, last = (last - 1, last) if start - last + 1 < last + 1 - end else (last, last + 1)
    step = math.ceil((last - first + 1) / most_ticks)
    powers = range(first, last + 1, step) if base == 2 else range(last, first - 1, -step)
    _set(axes, name, low, high, [float(base) ** power for power in powers])
    if base == 10 and last - first < 4:
        _subdivide(axes, name, range(first - 1, last + 1))


def _subdivide(axes: Axes, name: str, powers: range) -> None:
    """Marks at 2 to 9 of each decade. As one artist, since minor ticks are slow to make."""
    low, high = getattr(axes, f"get_{name}lim")()
    places = [at for p in powers for k in range(1, 10) if low <= (at := k * 10.0**p) <= high]
    edge = [0.0] * len(places)
    x, y = (places, edge) if name == "x" else (edge, places)
    transform = getattr(axes, f"get_{name}axis_transform")()
    look: dict[str, Any] = {"color": "#777777", "linestyle": "", "ms": 2, "mew": 0.5}
    look["marker"] = TICKUP if name == "x" else TICKRIGHT
    axes.add_artist(Line2D(x, y, transform=transform, clip_on=False, **look))


def _logarithmic_with_zero(
    axes: Axes, name: str, low: float, high: float, smallest: float, most_ticks: int
) -> None:
    """Linear from 0 to the first tick, which is as far from 0 as from the next."""
    top = math.floor(math.log10(max(high, -low)))
    bottom = min(max(math.floor(math.log10(smallest)), top - _MOST_DECADES_OF_GAPS + 1), top - 1)
    for step in range(1, _MOST_DECADES_OF_GAPS + 1):
        sizes = [10.0**power for power in range(top, bottom - 1, -step)]
        signed = [*sizes, *(-size for size in sizes)]
        ticks = [0, *(x for x in signed if min(low, 0) <= x <= max(high, 0))]
        if len(ticks) <= most_ticks:
            break
    # matplotlib makes the linear part linscale / 0.9 decades long.
    getattr(axes, f"set_{name}scale")("symlog", linthresh=sizes[-1], linscale=0.9 * step)
    _set(axes, name, low, high, ticks)


def _set(axes: Axes, name: str, low: float, high: float, ticks: list[float]) -> None:
    axis = getattr(axes, f"{name}axis")
    scale = axis.get_transform()
    start, end = scale.transform([min(low, *ticks), max(high, *ticks)])
    margin = 0.04 * (end - start)
    axes.set(**{f"{name}lim": scale.inverted().transform([start - margin, end + margin])})
    # One axis has one notation.
    powers = axis.get_scale() != "linear" and all(
        x == 0 or f"{abs(x):.6e}".startswith("1.000000") for x in ticks
    )
    powers = powers and any(x and not 0.00099 < abs(x) < 1001 for x in ticks)
    axis.set_major_locator(FixedLocator(sorted(ticks)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_power_of_ten if powers else _plain))


def _power_of_ten(value: float, _position: int) -> str:
    if value == 0:
        return "0"
    exponent = str(round(math.log10(abs(value)))).translate(_SUPERSCRIPT)
    return "\N{MINUS SIGN}" * int(value < 0) + f"10{exponent}"


def _plain(value: float, _position: int) -> str:
    text = f"{round(value, 14) + 0.0:.10g}"
    if abs(value) >= 1e5 or "e" in text:
        text = np.format_float_scientific(value, 9, trim="-", exp_digits=1).replace("+", "")
    return text.replace("-", "\N{MINUS SIGN}")
