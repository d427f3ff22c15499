"""One colour and one marker for each device, and one colour for each method, everywhere."""

from typing import NamedTuple, get_args

import numpy as np

from tsgui.charts.chart import Axis, Marker
from tsgui.charts.words import METRICS
from tsgui.science.arrays import FloatArray
from tsgui.science.methods import METHODS
from tsgui.science.methods.calibrated import Calibrated
from tsgui.workflows.session.devices import Device

# From the colour-blind-safe schemes of Okabe and Ito and of Paul Tol: those that show on white and black.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999933", "#AA4499", "#888888")
_MARKERS: tuple[Marker, ...] = tuple(filter(None, get_args(Marker)))

BLUE, ORANGE, GREEN = _COLOURS[:3]
GREY = _COLOURS[-1]
_ROLE_COLOURS = {"switch": BLUE, "single": ORANGE, "reference": GREEN}
_CALIBRATED_COLOURS = {"switch": _COLOURS[7], "single": _COLOURS[5]}


class Look(NamedTuple):
    colour: str
    marker: Marker


def look(index: int) -> Look:
    """No pair repeats within 81."""
    lap, place = divmod(index, len(_COLOURS))
    return Look(_COLOURS[place], _MARKERS[(place + lap) % len(_MARKERS)])


def device_look(device: Device) -> Look:
    return look(device.number - 1)


def method_colour(key: str) -> str:
    method = METHODS[key]
    colours = _CALIBRATED_COLOURS if isinstance(method, Calibrated) else _ROLE_COLOURS
    return colours.get(method.role, GREY)


def method_marker(key: str) -> Marker:
    return _MARKERS[list(METHODS).index(key) % len(_MARKERS)]


def score_axis(metric: str, scores: FloatArray | None = None) -> Axis:
    """Logarithmic where `scores` would otherwise hide the good ones beside a failure."""
    shown = np.empty(0) if scores is None else scores[np.isfinite(scores)]
    log = metric == "nrmse" and shown.size > 0 and 0 < 8 * shown.min() < shown.max()
    hint = {"nrmse": " (lower is better)", "accuracy": " (0 to 1)"}.get(metric, "")
    return Axis(METRICS[metric] + hint, log=bool(log))
