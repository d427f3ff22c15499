"""Paints a figure as PNG, with matplotlib."""

import threading
from io import BytesIO
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.image import BboxImage
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedBbox

from tsgui.report.render.fonts import families
from tsgui.report.render.shapes import Artwork, Label, Picture, Shape, Stroke

_SETTINGS = {"text.hinting": "no_hinting", "text.parse_math": False}
_POINTS_AT_ONCE = 250
_ALIGNMENTS = {0: "left", 0.5: "center", 1: "right"}
# matplotlib's settings and fonts are shared by all threads.
_LOCK = threading.Lock()


def png_bytes(artwork: Artwork, dpi: float) -> bytes:
    file = BytesIO()
    with _LOCK, matplotlib.style.context(["default", _SETTINGS]):
        figure = Figure(figsize=(artwork.width / 72, artwork.height / 72), dpi=dpi)
        to_pixels = Affine2D().translate(0, -artwork.height).scale(dpi / 72, -dpi / 72)
        for shape in (piece for whole in artwork.shapes for piece in _pieces(whole)):
            figure.add_artist(_artist(shape, to_pixels)).set_zorder(1)
        figure.savefig(file, format="png", pil_kwargs={"compress_level": 3})
    return file.getvalue()


def _pieces(shape: Shape) -> list[Shape]:
    """No other thread runs while matplotlib paints a line, and a dense one would stall a measurement."""
    if not isinstance(shape, Stroke) or shape.dashes:
        return [shape]
    starts = range(0, len(shape.points), _POINTS_AT_ONCE)
    # They share a segment, so that no corner is left open.
    return [shape._replace(points=shape.points[start : start + _POINTS_AT_ONCE + 2]) for start in starts]


def _artist(shape: Shape, to_pixels: Transform) -> Artist:
    if isinstance(shape, Picture):
        box = Bbox.from_bounds(*shape.box).transformed(to_pixels)
        return BboxImage(Bbox([box.min, box.max]), data=shape.pixels, interpolation="nearest")
    style: dict[str, Any] = {"transform": to_pixels, "color": shape.colour}
    if isinstance(shape, Label):
        style.update(fontfamily=families(shape.text), fontweight="bold" if shape.bold else "normal")
        style.update(ha=_ALIGNMENTS[shape.along], rotation=shape.degrees, rotation_mode="anchor")
        return Text(shape.x, shape.y, shape.text, fontsize=shape.size, **style)
    if shape.clip:
        left, top, width, height = shape.clip
        style["clip_box"] = TransformedBbox(Bbox.from_bounds(left, top + height, width, -height), to_pixels)
    if isinstance(shape, Stroke):
        style["dashes"] = [each / shape.width for each in shape.dashes]
        return Line2D(*shape.points.T, linewidth=shape.width, solid_capstyle="butt", **style)
    style.update(edgecolor=style.pop("color"), facecolor=(shape.colour, shape.opacity))
    return PolyCollection(list(shape.outline + shape.places[:, None]), linewidths=shape.edge, **style)
