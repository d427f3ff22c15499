"""The surface on which a chart is drawn: a matplotlib figure, measured in points.

It has no Axes. Their ticks would double the time that a report's figures take, and a layout engine
would double it again.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.image import BboxImage
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, BboxTransformFrom, TransformedBbox
from numpy.typing import ArrayLike

from tsgui.report.render.fitted_axis import FittedAxis
from tsgui.report.render.fonts import families
from tsgui.report.render.theme import TEXT
from tsgui.science.arrays import FloatArray

LABEL_SIZE = 7.0

_SETTINGS = {
    "pdf.fonttype": 42,  # TrueType: journals refuse the default, Type 3
    "svg.fonttype": "none",
    "text.color": TEXT,
    "text.hinting": "no_hinting",
    "text.parse_math": False,
}
_LOCK = threading.RLock()


@contextmanager
def matplotlib_settings() -> Iterator[None]:
    """Hold this to make or save a figure: matplotlib's settings and fonts are shared by all threads."""
    with _LOCK, matplotlib.style.context(["default", _SETTINGS]):
        yield


class Drawing:
    """Points count from the lower left corner of the plot, which is `size` large.

    `bounds` are those of the whole figure, with its labels. `zoom` enlarges everything alike.
    """

    def __init__(
        self, x: FittedAxis, y: FittedAxis, size: tuple[float, float], bounds: Bbox, zoom: float
    ) -> None:
        self.x, self.y, (self.width, self.height), self._zoom = x, y, size, zoom
        self.figure = Figure(figsize=(bounds.width * zoom / 72, bounds.height * zoom / 72), dpi=72)
        self._points = BboxTransformFrom(bounds) + self.figure.transFigure
        #: Pass as `clip_box` to cut a line or shape at the edge of the plot.
        self.plot_box = TransformedBbox(Bbox([(0, 0), size]), self._points)

    def across(self, values: ArrayLike) -> FloatArray:
        return self.width * self.x.fraction(values)

    def up(self, values: ArrayLike) -> FloatArray:
        return self.height * self.y.fraction(values)

    def text(self, text: str, x: Any, y: Any, size: float = LABEL_SIZE, **style: Any) -> None:
        style = {"va": "center", "multialignment": "center", "fontfamily": families(text), **style}
        self.figure.text(x, y, text, transform=self._points, fontsize=size * self._zoom, **style)

    def line(
        self, x: ArrayLike, y: ArrayLike, width: float = 0.6, marker_size: float = 0, **style: Any
    ) -> None:
        style.update(linewidth=width * self._zoom, markersize=marker_size * self._zoom, markeredgewidth=0)
        self.figure.add_artist(Line2D(x, y, transform=self._points, zorder=1, **style))

    def strokes(self, x0: Any, y0: Any, x1: Any, y1: Any, width: float = 0.6, **style: Any) -> None:
        """Straight lines from (x0, y0) to (x1, y1). Each coordinate is a number or an array."""
        x0, y0, x1, y1, gaps = np.broadcast_arrays(x0, y0, x1, y1, np.nan)
        self.line(np.ravel([x0, x1, gaps], "F"), np.ravel([y0, y1, gaps], "F"), width, **style)

    def rectangles(self, x0: Any, y0: Any, x1: Any, y1: Any, edge: float = 0, **style: Any) -> None:
        """Rectangles from corner (x0, y0) to corner (x1, y1). Each coordinate is a number or an array."""
        corners: Any = np.stack(np.broadcast_arrays(x0, y0, x1, y0, x1, y1, x0, y1), -1).reshape(-1, 4, 2)
        style.update(linewidths=edge * self._zoom, joinstyle="miter")
        self.figure.add_artist(PolyCollection(corners, transform=self._points, **style))

    def fill_plot(self, pixels: FloatArray) -> None:
        self.figure.add_artist(BboxImage(self.plot_box, data=pixels, zorder=1))
