"""A figure as data. The window, the report figures and the workbook all draw from it.

All text is plain: it is never markup, mathematics or a formula.
"""

from dataclasses import dataclass
from typing import Literal

from tsgui.science.arrays import FloatArray

Line = Literal["solid", "dash", "dot", "dashdot", "none"]
Marker = Literal[
    "", "circle", "square", "triangle", "diamond", "plus", "cross", "star", "pentagon", "hexagon"
]

#: A colour that stands for the text colour of whatever theme draws the chart.
INK = "ink"


@dataclass(frozen=True)
class Axis:
    """Values are in the SI `unit`; whoever draws picks the prefix. `categories` label 0, 1, 2, ..."""

    label: str
    unit: str = ""
    log: bool = False
    categories: tuple[str, ...] = ()
    limits: tuple[float, float] | None = None
    #: A count, so its ticks are whole numbers.
    whole: bool = False


@dataclass(frozen=True, eq=False)
class Curve:
    """With both a line and a marker, only a few points are marked: enough to tell curves apart."""

    name: str
    x: FloatArray
    y: FloatArray
    colour: str = INK
    line: Line = "solid"
    marker: Marker = ""
    in_legend: bool = True
    #: The device of each point, or one for all, where `name` does not tell it. Exports keep them.
    devices: tuple[str, ...] = ()
    #: In the window: drawn pale, behind what the operator has selected.
    faint: bool = False


@dataclass(frozen=True, eq=False)
class Box:
    """A box plot of `values`. Box i stands at category i."""

    values: FloatArray
    colour: str = INK
    #: The device of each value, where the category does not tell it.
    devices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Bar:
    """Bar i stands at category i, with `text` written above it."""

    value: float
    text: str
    colour: str = INK


@dataclass(frozen=True, eq=False)
class HeatMap:
    """`values` is (y, x) with row 0 on top; NaN is blank. `cell_format`, such as ".2f", labels each cell."""

    values: FloatArray
    scale: Axis
    cell_format: str = ""


@dataclass(frozen=True, eq=False)
class Chart:
    """`stamp`, such as "Simulated", is shown on the figure itself, so that it survives any export."""

    title: str
    x: Axis
    y: Axis
    curves: tuple[Curve, ...] = ()
    boxes: tuple[Box, ...] = ()
    bars: tuple[Bar, ...] = ()
    heat_map: HeatMap | None = None
    caption: str = ""
    stamp: str = ""
