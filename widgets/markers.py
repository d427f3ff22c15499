"""Marker shapes, so that a device is never told by colour alone."""

import math
from functools import cache, lru_cache

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPainterPath, QPixmap, QPolygonF, QTransform

from widgets.theme import legible


def _ring(corners: int, *radii: float) -> list[QPointF]:
    count = corners * len(radii)
    polar = [(radii[i % len(radii)], 2 * math.pi * i / count) for i in range(count)]
    return [QPointF(radius * math.sin(angle), -radius * math.cos(angle)) for radius, angle in polar]


@cache
def _shape(marker: str) -> QPainterPath:
    """A marker's outline, about one unit across, and sized so that all shapes look equally heavy."""
    path = QPainterPath()
    if marker in ("", "circle"):
        path.addEllipse(QPointF(), 0.48, 0.48)
    elif marker == "square":
        path.addRect(-0.43, -0.43, 0.86, 0.86)
    elif marker == "plus":
        path.setFillRule(Qt.FillRule.WindingFill)
        path.addRect(-0.58, -0.16, 1.16, 0.32)
        path.addRect(-0.16, -0.58, 0.32, 1.16)
    elif marker == "cross":
        path = QTransform().rotate(45).map(_shape("plus"))
    else:
        corners = {
            "triangle": [corner + QPointF(0, 0.1) for corner in _ring(3, 0.64)],
            "diamond": _ring(2, 0.64, 0.48),
            "star": _ring(5, 0.68, 0.29),
            "pentagon": _ring(5, 0.55),
            "hexagon": _ring(6, 0.55),
        }
        path.addPolygon(QPolygonF(corners[marker]))
        path.closeSubpath()
    return path


def paint_marker(painter: QPainter, centre: QPointF, size: float, marker: str, colour: QColor) -> None:
    painter.fillPath(QTransform(size, 0, 0, size, centre.x(), centre.y()).map(_shape(marker)), colour)


@lru_cache(maxsize=512)
def marker_pixmap(marker: str, rgba: int, size: float, pixel_ratio: float) -> QPixmap:
    side = math.ceil(1.4 * size * pixel_ratio)
    pixmap = QPixmap(side, side)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        paint_marker(painter, QPointF(side / 2, side / 2), size * pixel_ratio, marker, QColor.fromRgba(rgba))
    pixmap.setDevicePixelRatio(pixel_ratio)
    return pixmap


def marker_icon(marker: str, colour: str) -> QIcon:
    """A marker as an icon for lists and menus. It keeps its colour in a selected row."""
    icon = QIcon()
    for ratio in (1, 2, 3):
        for mode in (QIcon.Mode.Normal, QIcon.Mode.Selected):
            icon.addPixmap(marker_pixmap(marker, legible(colour).rgba(), 11.4, ratio), mode)
    return icon
