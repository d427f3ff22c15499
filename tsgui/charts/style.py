"""One colour and one marker for each device, and one colour for each method, everywhere."""

from typing import NamedTuple

from tsgui.charts.chart import Axis, Marker
from tsgui.charts.words import METRICS
from tsgui.science.methods import METHODS
from tsgui.workflows.session.devices import Device

# From the colour-blind-safe schemes of Okabe and Ito and of Paul Tol: those that show on white and black.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999933", "#AA4499", "#888888")
_MARKERS: tuple[Marker, ...] = (
    "circle",
    "square",
    "triangle",
    "diamond",
    "plus",
    "cross",
    "star",
    "pentagon",
    "hexagon",
)

BLUE, ORANGE, GREEN = _COLOURS[:3]
GREY = _COLOURS[-1]
_ROLE_COLOURS = {"switch": BLUE, "single": ORANGE, "reference": GREEN}


class Look(NamedTuple):
    colour: str
    marker: Marker


def look(index: int) -> Look:
    """No pair repeats within 81."""
    lap, place = divmod(index, len(_COLOURS))
    return Look(_COLOURS[place], _MARKERS[(place + lap) % len(_MARKERS)])


def device_look(device: Device) -> Look:
    return look(device.number - 1)


def method_colour(method: str) -> str:
    return _ROLE_COLOURS.get(METHODS[method].role, GREY)


def score_axis(metric: str) -> Axis:
    return Axis(METRICS[metric] + {"nrmse": " (lower is better)", "accuracy": " (0 to 1)"}.get(metric, ""))
