"""A matrix drawn as coloured cells."""

import math
from functools import cache

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QLinearGradient, QPainter

from widgets.marks import Frame, Hit
from widgets.quantity import si_prefix
from widgets.scale import Floats, Scale, Span
from widgets.theme import brightness

# Up to this many cells are drawn one by one, which keeps their edges sharp in an SVG file.
_MOST_VECTOR_CELLS = 1000
# The brightness from which black has more contrast on viridis than white has.
_LIGHT_CELL = 0.4


@cache
def _viridis() -> NDArray[np.uint32]:
    red, green, blue = pg.colormap.get("viridis").getLookupTable(nPts=256, alpha=False).astype(np.uint32).T
    return 0xFF000000 | red << 16 | green << 8 | blue


def paint_colour_bar(painter: QPainter, bar: QRectF) -> None:
    gradient = QLinearGradient(bar.bottomLeft(), bar.topLeft())
    for level in range(0, 256, 15):
        gradient.setColorAt(level / 255, QColor.fromRgba(int(_viridis()[level])))
    painter.fillRect(bar, gradient)


class HeatMark:
    """A heat map. Cell (row, column) is centred on x = column, y = row. NaN is blank."""

    def __init__(self, values: Floats, scale: Scale, cell_format: str) -> None:
        self.scale = scale
        self._values, self._cell_format = values, cell_format
        self._positions = scale.positions(values)
        self.span = low, high = scale.home([self._positions], margin=0)
        # Cells are written in the unit of the colour bar's title. A log bar has no common prefix.
        self._power = 0 if scale.log else si_prefix(max(abs(low), abs(high)), scale.unit)[0]
        levels = np.nan_to_num(np.clip((self._positions - low) / (high - low), 0, 1) * 255).astype(np.uint8)
        self._rgba = np.where(np.isnan(self._positions), np.uint32(0), _viridis()[levels])

    def extents(self) -> tuple[Span, Span]:
        rows, columns = self._values.shape
        return (-0.5, columns - 0.5), (-0.5, rows - 0.5)

    def paint(self, painter: QPainter, frame: Frame) -> None:
        rows = _cells_in(frame.y_span, self._values.shape[0])
        columns = _cells_in(frame.x_span, self._values.shape[1])
        if not rows or not columns:
            return
        x = frame.across(np.arange(columns.start, columns.stop + 1) - 0.5).round().tolist()
        y = frame.down(np.arange(rows.start, rows.stop + 1) - 0.5).round().tolist()
        in_view = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
        rgba, values = np.ascontiguousarray(self._rgba[in_view]), self._values[in_view]
        if rgba.size > _MOST_VECTOR_CELLS:
            image = QImage(rgba.data, len(columns), len(rows), QImage.Format.Format_ARGB32)
            painter.drawImage(QRectF(QPointF(x[0], y[0]), QPointF(x[-1], y[-1])), image)
            return
        filled = np.argwhere(rgba).tolist()
        texts = [self._cell_text(values[row, column]) for row, column in filled]
        labelled = _fit_font(painter, max(texts, key=len, default=""), x[1] - x[0], y[1] - y[0])
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        for (row, column), text in zip(filled, texts, strict=True):
            cell = QRectF(QPointF(x[column], y[row]), QPointF(x[column + 1], y[row + 1]))
            colour = QColor.fromRgba(int(rgba[row, column]))
            painter.fillRect(cell, colour)
            if labelled:
                painter.setPen(QColor("black" if brightness(colour) > _LIGHT_CELL else "white"))
                painter.drawText(cell, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)

    def probe(self, pixel: QPointF, frame: Frame) -> Hit | None:
        column, row = map(round, frame.position(pixel))
        if not (0 <= row < self._values.shape[0] and 0 <= column < self._values.shape[1]):
            return None
        value = self.scale.describe(self._positions[row, column])
        return Hit(f"{frame.describe(column, row)}\n{value}", target=(row, column))

    def _cell_text(self, value: float) -> str:
        if not self._cell_format:
            return ""
        value /= 10.0**self._power
        return format(round(value) if self._cell_format.endswith("d") else value, self._cell_format)


def _cells_in(span: Span, count: int) -> range:
    return range(max(math.floor(span[0] + 0.5), 0), min(math.ceil(span[1] + 0.5), count))


def _fit_font(painter: QPainter, text: str, width: float, height: float) -> bool:
    """Shrink the painter's font until `text` fits a cell. False if it would be too small to read."""
    if not text:
        return False
    metrics, font = painter.fontMetrics(), painter.font()
    factor = min((width - 3) / metrics.horizontalAdvance(text), height / metrics.ascent(), 1)
    if factor < 0.7:
        return False
    font.setPointSizeF(font.pointSizeF() * factor)
    painter.setFont(font)
    return True
