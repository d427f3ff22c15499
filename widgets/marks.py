"""What a plot draws. Marks hold positions (see `widgets.scale`) and paint in pixels.

Mapping with NumPy keeps nanoamp scales out of Qt's transforms, and leaves no scene item to make or free.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen

from widgets.envelope import envelope, visible
from widgets.markers import marker_pixmap, paint_marker
from widgets.scale import Floats, Scale, Span, extent
from widgets.theme import blend, colours, legible

#: The opacity of what stands back.
FAINT = 0.22

_DASHES: dict[str, list[float]] = {"dash": [4, 2.5], "dot": [1, 2], "dashdot": [5, 2, 1, 2]}
_REACH_PIXELS = 10
_MARKERS_ON_A_LINE = 5
# Qt's cost for a wide, smoothed line grows steeply with its length in pixels. Longer ones are drawn thin.
_LONGEST_WIDE_LINE = 5_000
_LONGEST_SMOOTH_LINES = 100_000
# Pixels of line per pixel of width at which a signal fills a band, and smoothing shows no more.
_SOLID_BAND_DENSITY = 25


@dataclass(frozen=True)
class Frame:
    """The part of the plane in view, and its size in pixels. `lines` is how many lines share it."""

    x: Scale
    y: Scale
    x_span: Span
    y_span: Span
    width: float
    height: float
    y_down: bool = False
    lines: int = 1

    def across(self, x: ArrayLike) -> Any:
        return _pixels(x, *self.x_span, self.width)

    def down(self, y: ArrayLike) -> Any:
        top, bottom = self.y_span if self.y_down else self.y_span[::-1]
        return _pixels(y, top, bottom, self.height)

    def position(self, pixel: QPointF) -> tuple[float, float]:
        top, bottom = self.y_span if self.y_down else self.y_span[::-1]
        left, right = self.x_span
        return left + (right - left) * pixel.x() / self.width, top + (bottom - top) * pixel.y() / self.height

    def describe(self, x: float, y: float) -> str:
        return f"{self.x.describe(x, _digits(self.x_span))}\n{self.y.describe(y, _digits(self.y_span))}"


def _pixels(positions: ArrayLike, start: float, stop: float, length: float) -> Any:
    return np.minimum(np.maximum((np.asarray(positions) - start) * (length / (stop - start)), -1e6), 1e6)


def _digits(span: Span) -> int:
    """The digits to show under the cursor: more when zoomed in, so that neighbours read differently."""
    return 4 + max(int(np.log10(max(map(abs, span)) / (span[1] - span[0]))), 0)


@dataclass(frozen=True)
class Hit:
    """What lies under the cursor. A hit with a `target` can be clicked."""

    text: str
    distance: float = _REACH_PIXELS
    target: tuple[int, int] | None = None


class Mark(Protocol):
    def extents(self) -> tuple[Span, Span]: ...
    def paint(self, painter: QPainter, frame: Frame) -> None: ...
    def probe(self, pixel: QPointF, frame: Frame) -> Hit | None: ...


def ink(colour: str) -> QColor:
    """A mark's colour, made legible on the theme. An empty one stands for the theme's text colour."""
    return legible(colour) if colour else QColor(colours().text)


def line_pen(colour: str, line: str, width: float = 1.6) -> QPen:
    pen = QPen(ink(colour), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.BevelJoin)
    if line in _DASHES:
        pen.setDashPattern([length * 1.6 / width for length in _DASHES[line]])
    return pen


def _stroke_hairlines(painter: QPainter, path: QPainterPath, pen: QPen, *, smooth: bool) -> None:
    """Draw a path with Qt's fast line. That is one device pixel wide, so a dense screen gets several."""
    ratio = painter.device().devicePixelRatioF()
    pen.setWidthF(0)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth)
    shifts = [(0, 0), (1, 0), (0, 1)] if smooth and ratio > 1.4 else [(0, 0)]
    for across, down in shifts:
        painter.strokePath(path.translated(across / ratio, down / ratio), pen)


def _paint_markers(painter: QPainter, x: Floats, y: Floats, marker: str, colour: QColor, size: float) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    if len(x) < 30:
        for across, down in zip(x, y, strict=True):
            paint_marker(painter, QPointF(across, down), size, marker, colour)
        return
    pixmap = marker_pixmap(marker, colour.rgba(), size, painter.device().devicePixelRatioF())
    # As complex numbers, so that points on the same pixel are drawn once.
    corners = np.round(x + 1j * y - (1 + 1j) * pixmap.deviceIndependentSize().width() / 2)
    for corner in np.unique(corners):
        painter.drawPixmap(int(corner.real), int(corner.imag), pixmap)


@dataclass(frozen=True, eq=False)
class Series:
    """A line, points, or a line with a few markers. With an `index`, its points can be clicked."""

    name: str
    x: Floats
    y: Floats
    colour: str = ""
    line: str = "solid"
    marker: str = ""
    index: int | None = None
    marker_phase: float = 0.5
    marker_size: float = 7
    faint: bool = False
    #: A wide line costs many times more, which a plot that redraws in every frame cannot spare.
    thin: bool = False

    def extents(self) -> tuple[Span, Span]:
        return extent(self.x[~np.isnan(self.y)]), extent(self.y[~np.isnan(self.x)])

    def paint(self, painter: QPainter, frame: Frame) -> None:
        if self.line != "none":
            painter.setOpacity(FAINT if self.faint else 1)
            self._paint_line(painter, *self._in_pixels(painter, frame), frame)

    def paint_markers(self, painter: QPainter, frame: Frame) -> None:
        """Paint the markers. This comes after every line is painted, so that no line hides them."""
        if not self.marker and self.line != "none":
            return
        x, y = self._in_pixels(painter, frame)
        shown = np.flatnonzero((x > -5) & (x < frame.width + 5) & (y > -5) & (y < frame.height + 5))
        colour, size = ink(self.colour), self.marker_size
        if self.line != "none" and len(shown) > 2 * _MARKERS_ON_A_LINE:
            shares = (np.arange(_MARKERS_ON_A_LINE) + self.marker_phase) / _MARKERS_ON_A_LINE
            shown = shown[(shares * len(shown)).astype(int)]
        elif len(self.x) > 100:
            size = min(size, 5)
            colour.setAlphaF(0.75)
        painter.setOpacity(FAINT if self.faint else 1)
        _paint_markers(painter, x[shown], y[shown], self.marker, colour, size)
        painter.setOpacity(1)

    def probe(self, pixel: QPointF, frame: Frame) -> Hit | None:
        part = slice(0, None)
        if self._ascending:
            reach = QPointF(_REACH_PIXELS, 0)
            part = visible(self.x, (frame.position(pixel - reach)[0], frame.position(pixel + reach)[0]))
        distances = np.hypot(frame.across(self.x[part]) - pixel.x(), frame.down(self.y[part]) - pixel.y())
        if not (distances < _REACH_PIXELS).any():
            return None
        point = part.start + int(np.nanargmin(distances))
        text = f"{self.name}\n{frame.describe(self.x[point], self.y[point])}".strip()
        return Hit(text, float(np.nanmin(distances)), None if self.index is None else (self.index, point))

    @cached_property
    def _ascending(self) -> bool:
        return bool((self.x[1:] >= self.x[:-1]).all())

    def _in_pixels(self, painter: QPainter, frame: Frame) -> tuple[Floats, Floats]:
        x, y = self.x, self.y
        if self.line != "none" and self._ascending:
            part = visible(x, frame.x_span)
            x, y = envelope(x[part], y[part], int(frame.width * painter.device().devicePixelRatioF()))
        return frame.across(x), frame.down(y)

    def _paint_line(self, painter: QPainter, x: Floats, y: Floats, frame: Frame) -> None:
        drawable = ~np.isnan(x + y)
        if not drawable.any():
            return
        steps = np.abs(np.diff(x.clip(0, frame.width))) + np.abs(np.diff(y.clip(0, frame.height)))
        length = np.nansum(steps)
        wide = not self.thin and length * max(frame.lines / 12, 1) < _LONGEST_WIDE_LINE
        pen, path = line_pen(self.colour, self.line, 1.6 if wide else 1), pg.arrayToQPath(x, y, "finite")
        if wide:
            painter.strokePath(path, pen)
        else:
            solid_band = length > _SOLID_BAND_DENSITY * np.ptp(x[drawable].clip(0, frame.width))
            smooth = not solid_band and length * frame.lines < _LONGEST_SMOOTH_LINES
            _stroke_hairlines(painter, path, pen, smooth=bool(smooth))
        # A reading between two gaps has no line, and would otherwise vanish.
        padded = np.concatenate([[False], drawable, [False]])
        alone = drawable & ~padded[:-2] & ~padded[2:]
        _paint_markers(painter, x[alone], y[alone], "circle", pen.color(), 3.5)


def _column(frame: Frame, category: int, top: float, bottom: float, widest: float) -> QRectF:
    half = min(0.32 * frame.width / (frame.x_span[1] - frame.x_span[0]), widest / 2)
    centre = float(frame.across(category))
    return QRectF(QPointF(centre - half, top), QPointF(centre + half, bottom)).normalized()


@dataclass(frozen=True, eq=False)
class BoxMark:
    """One box of a box plot, with whiskers up to 1.5 interquartile ranges. `values` are not yet positions.

    An outlier can be clicked, and gives its place in `values`. Those that are not finite are left out.
    """

    category: int
    values: Floats
    scale: Scale
    colour: str

    @cached_property
    def _summary(self) -> tuple[Floats, Floats, NDArray[np.intp]]:
        """Positions of the whiskers and quartiles in ascending order; the outliers' positions and places."""
        finite = np.isfinite(self.values)
        lower, median, upper = np.percentile(self.values[finite], [25, 50, 75])
        reach = 1.5 * (upper - lower)
        within = (self.values >= lower - reach) & (self.values <= upper + reach)
        ends = min(self.values[within].min(), lower), max(self.values[within].max(), upper)
        levels = [ends[0], lower, median, upper, ends[1]]
        places = np.flatnonzero(finite & ~within)
        return self.scale.positions(levels), self.scale.positions(self.values[places]), places

    def extents(self) -> tuple[Span, Span]:
        return (self.category - 0.5, self.category + 0.5), extent(
            self.scale.positions(self.values[np.isfinite(self.values)])
        )

    def paint(self, painter: QPainter, frame: Frame) -> None:
        levels, outliers, _ = self._summary
        low, lower, median, upper, high = np.nan_to_num(frame.down(levels), nan=frame.height + 5).tolist()
        box, colour = _column(frame, self.category, upper, lower, 44), ink(self.colour)
        centre, cap = box.center().x(), box.width() / 4
        painter.setPen(QPen(colour, 1.2))
        painter.setBrush(blend(colours().base, colour, 0.3))
        painter.drawLine(QLineF(centre, low, centre, high))
        painter.drawLines([QLineF(centre - cap, end, centre + cap, end) for end in (low, high)])
        painter.drawRect(box)
        painter.setPen(line_pen("", "solid"))
        painter.drawLine(QLineF(box.left(), median, box.right(), median))
        y = frame.down(outliers[~np.isnan(outliers)])
        _paint_markers(painter, np.full(len(y), centre), y, "circle", colour, 4)

    def probe(self, pixel: QPointF, frame: Frame) -> Hit | None:
        if round(frame.position(pixel)[0]) != self.category:
            return None
        _, outliers, places = self._summary
        distances = np.hypot(frame.across(self.category) - pixel.x(), frame.down(outliers) - pixel.y())
        if (distances < _REACH_PIXELS).any():
            nearest = int(np.nanargmin(distances))
            text = frame.describe(self.category, outliers[nearest])
            return Hit(text, float(distances[nearest]), (self.category, int(places[nearest])))
        names = "Lower quartile", "Median", "Upper quartile"
        lines = [
            Scale(name, self.scale.unit, self.scale.log).describe(level)
            for name, level in zip(names, self._summary[0][1:4], strict=True)
        ]
        return Hit(
            "\n".join(
                [frame.x.describe(self.category), *lines[::-1], f"{np.isfinite(self.values).sum()} values"]
            )
        )


@dataclass(frozen=True)
class BarMark:
    """One bar and its text. `base` is NaN on a log scale, where a bar rises from the bottom of the view."""

    category: int
    top: float
    base: float
    text: str
    colour: str

    def extents(self) -> tuple[Span, Span]:
        return (self.category - 0.5, self.category + 0.5), extent([self.base, self.top])

    def paint(self, painter: QPainter, frame: Frame) -> None:
        base = float(np.nan_to_num(frame.down(self.base), nan=frame.height))
        bar = _column(frame, self.category, float(np.nan_to_num(frame.down(self.top), nan=base)), base, 56)
        painter.fillRect(bar, ink(self.colour))
        painter.setPen(ink(""))
        metrics = painter.fontMetrics()
        left = bar.center().x() - metrics.horizontalAdvance(self.text) / 2
        painter.drawText(QPointF(left, max(bar.top() - 4, metrics.ascent())), self.text)

    def probe(self, pixel: QPointF, frame: Frame) -> Hit | None:
        over = round(frame.position(pixel)[0]) == self.category
        return Hit(frame.describe(self.category, self.top)) if over else None
