"""Where the test set lies against the range that training covers."""

from collections.abc import Mapping

import numpy as np

from tsgui.charts.chart import Axis, Chart, Curve
from tsgui.charts.style import BLUE, GREY, ORANGE, look
from tsgui.science.arrays import FloatArray
from tsgui.science.transfer.coverage import Verdict

_TITLE = "Range covered"
_ALL_AT_ONCE = "In range means among the sets on all channels at once, not on each alone."


def range_chart(verdict: Verdict, pool: Mapping[str, float], stamp: str, unit: str = "A") -> Chart:
    y = Axis("ΔI(t1)" if unit else "Indicator", unit)
    if verdict.test_point.size == 1 and pool:
        names = sorted(pool, key=pool.__getitem__)
        curves = _along_the_pool(verdict, np.array([pool[name] for name in names]))
        return Chart(_TITLE, Axis("Device", categories=tuple(names)), y, curves, stamp=stamp)
    channels = tuple(f"Channel {channel + 1}" for channel in range(verdict.test_point.size))
    caption = _ALL_AT_ONCE if len(channels) > 1 else ""
    curves = _across_channels(verdict, np.array(list(pool.values())))
    return Chart(_TITLE, Axis("", categories=channels), y, curves, caption=caption, stamp=stamp)


def _along_the_pool(verdict: Verdict, values: FloatArray) -> tuple[Curve, ...]:
    x = np.arange(values.size, dtype=float)
    trains, tests = np.isin(values, verdict.train_points), np.isin(values, verdict.test_point)
    unused = ~(trains | tests)
    return (
        _outline(-0.4, values.size - 0.6, verdict.train_points, True),
        Curve("Not used", x[unused], values[unused], GREY, "none", "plus", bool(unused.any())),
        Curve("Training", x[trains], values[trains], BLUE, "none", "circle"),
        Curve("Test", x[tests], values[tests], ORANGE, "none", "diamond"),
    )


def _across_channels(verdict: Verdict, pool: FloatArray) -> tuple[Curve, ...]:
    x = np.arange(verdict.test_point.size, dtype=float)
    beside = np.repeat(x - 0.12, pool.size), np.tile(pool, x.size)
    sets = enumerate(verdict.train_points)
    return (
        Curve("All devices", *beside, GREY, "none", "plus", bool(pool.size)),
        *(_outline(at - 0.06, at + 0.06, values, not at) for at, values in enumerate(verdict.train_points.T)),
        *(
            Curve(f"Set {n + 1}", x, point, BLUE, "solid" if x.size > 1 else "none", look(n).marker)
            for n, point in sets
        ),
        Curve("Test set", x, verdict.test_point, ORANGE, "dash" if x.size > 1 else "none", "diamond"),
    )


def _outline(left: float, right: float, values: FloatArray, in_legend: bool) -> Curve:
    low, high = values.min(), values.max()
    corners = np.array([left, right, right, left, left]), np.array([low, low, high, high, low])
    return Curve("Range covered", *corners, BLUE, "dot", in_legend=in_legend)
