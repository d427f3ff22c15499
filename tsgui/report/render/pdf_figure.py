"""Draws a matplotlib figure straight onto a PDF page, as vector paths and real text."""

from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Transform
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from tsgui.report.render.pdf_text import Style, show

_IMAGE_PIXELS_PER_POINT = 4
_CAPS = {"butt": 0, "round": 1, "projecting": 2}
_JOINS = {"miter": 0, "round": 1, "bevel": 2}


class Drawn(Flowable):
    """A figure of 72 dpi, shrunk if it is higher than `most_height`."""

    def __init__(self, figure: Figure, most_height: float) -> None:
        super().__init__()
        self.figure = figure
        self.zoom = min(1.0, most_height / figure.bbox.height)
        self.width, self.height = figure.bbox.width * self.zoom, figure.bbox.height * self.zoom

    def draw(self) -> None:
        self.canv.scale(self.zoom, self.zoom)
        self.figure.draw(_Renderer(self.canv, self.figure.bbox.width, self.figure.bbox.height))


class _Renderer(RendererBase):
    """The few calls that matplotlib asks of a backend."""

    def __init__(self, canvas: Canvas, width: float, height: float) -> None:
        super().__init__()
        self._canvas = canvas
        self._size = width, height

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def get_image_magnification(self) -> float:
        return _IMAGE_PIXELS_PER_POINT

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        size = prop.get_size_in_points()
        return Style(size).width(s), 0.97 * size, 0.21 * size

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        canvas = self._canvas
        canvas.saveState()
        canvas.setFillColorRGB(*gc.get_rgb())
        canvas.translate(x, y)
        canvas.rotate(angle)
        show(canvas, 0, 0, s, Style(prop.get_size_in_points()))
        canvas.restoreState()

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None
    ) -> None:
        # Readers misdraw lines that run far off the page, so these are cut at the figure's edge.
        clip = (0, 0, *self._size) if rgbFace is None else None
        if outline := _outline(path, transform, clip):
            paint = self._begin(gc, rgbFace)
            self._canvas.addLiteral(f"{outline} {paint}")
            self._canvas.restoreState()

    def draw_markers(
        self,
        gc: GraphicsContextBase,
        marker_path: Path,
        marker_trans: Transform,
        path: Path,
        trans: Transform,
        rgbFace: Any = None,
    ) -> None:
        outline = _outline(marker_path, marker_trans, None)
        points = trans.transform(path.vertices)
        points = points[np.all((points >= 0) & (points <= self._size), axis=1)]
        paint = self._begin(gc, rgbFace)
        for x, y in points.tolist():
            self._canvas.addLiteral(f"q 1 0 0 1 {x:.2f} {y:.2f} cm {outline} {paint} Q")
        self._canvas.restoreState()

    def draw_image(self, gc: Any, x: float, y: float, im: Any, transform: Any = None) -> None:
        height, width = (pixels / _IMAGE_PIXELS_PER_POINT for pixels in im.shape[:2])
        self._canvas.drawImage(ImageReader(Image.fromarray(im[::-1])), x, y, width, height, mask="auto")

    def _begin(self, gc: Any, face: Any) -> str:
        """Save the canvas's state, take on that of `gc`, and return the PDF operator that paints."""
        canvas = self._canvas
        canvas.saveState()
        if (box := gc.get_clip_rectangle()) is not None:
            canvas.addLiteral("{:.2f} {:.2f} {:.2f} {:.2f} re W n".format(*box.bounds))
        stroked = gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0
        if stroked:
            canvas.setStrokeColorRGB(*gc.get_rgb())
            canvas.setLineWidth(gc.get_linewidth())
            canvas.setLineCap(_CAPS[gc.get_capstyle()])
            canvas.setLineJoin(_JOINS[gc.get_joinstyle()])
            offset, dashes = gc.get_dashes()
            if dashes is not None:
                canvas.setDash(list(dashes), offset)
        if face is None:
            return "S" if stroked else "n"
        canvas.setFillColorRGB(*map(float, face))
        return "B" if stroked else "f"


def _outline(path: Path, transform: Transform, clip: Any) -> str:
    """A path as PDF operators. matplotlib's lines, markers and boxes hold no quadratic curves."""
    operators = {int(Path.MOVETO): "m", int(Path.LINETO): "l", int(Path.CURVE4): "c"}
    steps = []
    for points, code in path.iter_segments(transform, clip=clip):
        if code == Path.CLOSEPOLY:
            steps.append("h")
        else:
            steps += [*(f"{value:.2f}" for value in points.tolist()), operators[int(code)]]
    return " ".join(steps)
