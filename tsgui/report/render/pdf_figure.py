"""Draws a matplotlib figure straight onto a reportlab page, as vector paths and real text.

Saving the figures as PDF with matplotlib and merging them into the pages takes more than twice as long.
"""

from typing import Any

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.path import Path
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from tsgui.report.render.pdf_text import TextStyle

_IMAGE_PIXELS_PER_POINT = 4
_CAPS = {"butt": 0, "round": 1, "projecting": 2}
_JOINS = {"miter": 0, "round": 1, "bevel": 2}
# By the codes of `Path`: MOVETO, LINETO, CURVE4 and CLOSEPOLY.
_OPERATORS = {1: "{:.2f} {:.2f} m", 2: "{:.2f} {:.2f} l", 4: "{:.2f} " * 6 + "c", 79: "h"}


class FigureFlowable(Flowable):
    """A figure of 72 dpi, shrunk if it is higher than `most_height`."""

    def __init__(self, figure: Figure, most_height: float) -> None:
        super().__init__()
        self.figure, self.zoom = figure, min(1.0, most_height / figure.bbox.height)
        self.width, self.height = figure.bbox.width * self.zoom, figure.bbox.height * self.zoom

    def draw(self) -> None:
        self.canv.scale(self.zoom, self.zoom)
        self.figure.draw(_Renderer(self.canv, self.figure))


class _Renderer(RendererBase):
    """The few calls that matplotlib asks of a backend. `gc` holds the pen, and `face` is the fill colour."""

    def __init__(self, canvas: Canvas, figure: Figure) -> None:
        super().__init__()
        self._canvas, self._bounds = canvas, figure.bbox

    def flipy(self) -> bool:
        return False

    def get_image_magnification(self) -> float:
        return _IMAGE_PIXELS_PER_POINT

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        size = prop.get_size_in_points()
        return TextStyle(size).width(s), 0.97 * size, 0.21 * size

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, *_: Any, **__: Any
    ) -> None:
        self._canvas.saveState()
        self._canvas.translate(x, y)
        self._canvas.rotate(angle)
        TextStyle(prop.get_size_in_points(), to_hex(gc.get_rgb())).write(self._canvas, 0, 0, s)
        self._canvas.restoreState()

    def draw_path(self, gc: Any, path: Path, transform: Any, face: Any = None) -> None:
        # Viewers misdraw lines that run far off the page, so these are cut at the figure's edge.
        if outline := _outline(path, transform, self._bounds.extents if face is None else None):
            self._paint(gc, face, outline, [[0, 0]])

    def draw_markers(self, gc: Any, shape: Path, size: Any, path: Path, trans: Any, face: Any = None) -> None:
        points = trans.transform(path.vertices)
        shown = np.all((points >= 0) & (points <= self._bounds.max), axis=1)
        self._paint(gc, face, _outline(shape, size, None), points[shown].tolist())

    def draw_image(self, gc: Any, x: float, y: float, im: Any, transform: Any = None) -> None:
        height, width = (pixels / _IMAGE_PIXELS_PER_POINT for pixels in im.shape[:2])
        self._canvas.drawImage(ImageReader(Image.fromarray(im[::-1])), x, y, width, height, mask="auto")

    def _paint(self, gc: Any, face: Any, outline: str, places: list[list[float]]) -> None:
        canvas, stroked = self._canvas, gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0
        canvas.saveState()
        if (box := gc.get_clip_rectangle()) is not None:
            canvas.addLiteral("{:.2f} {:.2f} {:.2f} {:.2f} re W n".format(*box.bounds))
        if stroked:
            canvas.setStrokeColorRGB(*gc.get_rgb())
            canvas.setLineWidth(gc.get_linewidth())
            canvas.setLineCap(_CAPS[gc.get_capstyle()])
            canvas.setLineJoin(_JOINS[gc.get_joinstyle()])
            canvas.setDash(list(gc.get_dashes()[1] or ()))
        if face is not None:
            canvas.setFillColorRGB(*map(float, face))
        operator = ("S" if stroked else "n") if face is None else ("B" if stroked else "f")
        for x, y in places:
            canvas.addLiteral(f"q 1 0 0 1 {x:.2f} {y:.2f} cm {outline} {operator} Q")
        canvas.restoreState()


def _outline(path: Path, transform: Any, clip: Any) -> str:
    """A path as PDF operators. matplotlib's lines, markers and rectangles hold no quadratic curves."""
    steps = path.iter_segments(transform, clip=clip)
    return " ".join(_OPERATORS[int(code)].format(*points.tolist()) for points, code in steps)
