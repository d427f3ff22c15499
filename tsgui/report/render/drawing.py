"""The surface on which a chart is drawn. It collects shapes.

Reports do without matplotlib, which took longer to load and draw than all the rest of a report.
"""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tsgui.report.render.fitted_axis import FittedAxis
from tsgui.report.render.shapes import Label, Patches, Picture, Rectangle, Shape, Stroke, cut_to
from tsgui.report.render.theme import TEXT
from tsgui.science.arrays import FloatArray

LABEL_SIZE = 7.0

# In units of the font's size.
_LEADING, _ASCENT, _DESCENT, _HALF_DIGIT = 1.2, 0.76, 0.21, 0.37
_CUT_MARGIN = 5


class Drawing:
    """Points count from the lower left corner of the plot, which is `size` large.

    That corner lies at `origin` from the figure's top left. `zoom` enlarges everything alike.
    """

    def __init__(
        self,
        x: FittedAxis,
        y: FittedAxis,
        size: tuple[float, float],
        origin: tuple[float, float],
        zoom: float,
    ) -> None:
        self.x, self.y, (self.width, self.height), self._zoom = x, y, size, zoom
        self._origin, self._scale = zoom * np.array(origin), np.array([zoom, -zoom])
        self.shapes: list[Shape] = []
        left, bottom = origin
        self.plot_box: Rectangle = left * zoom, (bottom - size[1]) * zoom, size[0] * zoom, size[1] * zoom

    def across(self, values: ArrayLike) -> FloatArray:
        return self.width * self.x.fraction(values)

    def up(self, values: ArrayLike) -> FloatArray:
        return self.height * self.y.fraction(values)

    def text(
        self,
        text: str,
        x: Any,
        y: Any,
        size: float = LABEL_SIZE,
        *,
        along: float = 0.5,
        hold: Literal["top", "middle", "bottom"] = "middle",
        degrees: float = 0,
        colour: str = TEXT,
        bold: bool = False,
    ) -> None:
        """`along` and `hold` name the spot of the text that stands at (x, y), and about which it turns."""
        lines, size = text.split("\n"), size * self._zoom
        rest = _LEADING * (len(lines) - 1)
        first = {"top": _ASCENT, "middle": _HALF_DIGIT - rest / 2, "bottom": -_DESCENT - rest}[hold]
        x, y = (self._origin + self._scale * (x, y)).tolist()
        sine, cosine = math.sin(math.radians(degrees)), math.cos(math.radians(degrees))
        for place, line in enumerate(lines):
            drop = size * (first + place * _LEADING)
            if line:
                self.shapes.append(
                    Label(line, x + drop * sine, y + drop * cosine, size, colour, along, degrees, bold)
                )

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        width: float = 0.6,
        dashes: tuple[float, ...] = (),
        clip: bool = False,
    ) -> None:
        """`dashes` are in widths of the line. `clip` cuts it at the edge of the plot."""
        points, width = self._placed(x, y), width * self._zoom
        if clip:
            corner, size = np.reshape(self.plot_box, (2, 2))
            points = cut_to(points, corner - _CUT_MARGIN, corner + size + _CUT_MARGIN)
        if not np.isnan(points).any(axis=1).all():
            pattern = tuple(width * each for each in dashes)
            self.shapes.append(Stroke(points, colour, width, pattern, self.plot_box if clip else None))

    def strokes(
        self, x0: Any, y0: Any, x1: Any, y1: Any, colour: str, width: float = 0.6, clip: bool = False
    ) -> None:
        """Straight lines from (x0, y0) to (x1, y1). Each coordinate is a number or an array."""
        x0, y0, x1, y1, gaps = np.broadcast_arrays(x0, y0, x1, y1, np.nan)
        self.line(np.ravel([x0, x1, gaps], "F"), np.ravel([y0, y1, gaps], "F"), colour, width, clip=clip)

    def frame(self, left: float, right: float, colour: str) -> None:
        """Around the plot's full height."""
        self.line([left, left, right, right, left], [0, self.height, self.height, 0, 0], colour)

    def patches(
        self,
        outline: FloatArray,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        opacity: float = 1,
        edge: float = 0,
        clip: bool = False,
    ) -> None:
        """The polygon `outline` about each (x, y)."""
        places = self._placed(x, y)
        if len(places := places[~np.isnan(places).any(axis=1)]):
            box = self.plot_box if clip else None
            self.shapes.append(
                Patches(outline * self._scale, places, colour, opacity, edge * self._zoom, box)
            )

    def rectangles(self, x: Any, y: Any, width: float, height: float, colour: str, **style: Any) -> None:
        """Of one size, with their lower left corners at (x, y)."""
        self.patches(np.array([(0, 0), (width, 0), (width, height), (0, height)]), x, y, colour, **style)

    def fill_plot(self, pixels: np.ndarray) -> None:
        self.shapes.append(Picture(pixels, self.plot_box))

    def _placed(self, x: ArrayLike, y: ArrayLike) -> FloatArray:
        return np.asarray(self._origin + self._scale * np.column_stack([x, y]))
