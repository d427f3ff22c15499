"""A plot as the bytes of a PNG, SVG or CSV file."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Sequence

from PySide6.QtCore import QBuffer, QIODevice, QRect, QSize
from PySide6.QtGui import QGuiApplication, QImage, QPainter
from PySide6.QtSvg import QSvgGenerator

Row = Sequence[str | float]

_PNG_SCALE = 3
_FORMULA_STARTS = ("=", "+", "-", "@")


def png_bytes(size: QSize, paint: Callable[[QPainter], None]) -> bytes:
    image = QImage(size * _PNG_SCALE, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(_PNG_SCALE)
    with QPainter(image) as painter:
        paint(painter)
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


def svg_bytes(size: QSize, paint: Callable[[QPainter], None]) -> bytes:
    # pyqtgraph's own SVG exporter fails with this Qt. Version 1.1 is needed for clipping.
    buffer = QBuffer()
    generator = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
    generator.setOutputDevice(buffer)
    generator.setSize(size)
    generator.setViewBox(QRect(0, 0, size.width(), size.height()))
    generator.setResolution(round(QGuiApplication.primaryScreen().logicalDotsPerInch()))
    with QPainter(generator) as painter:
        paint(painter)
    # Qt names only this machine's font, and a viewer that lacks it would fall back to a serif.
    return re.sub(rb'(<[^<>]* font-family="[^"]*)"', rb'\1, sans-serif"', bytes(buffer.data().data()))


def csv_bytes(rows: Iterable[Row]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel assumes a local code page


def _cell(value: str | float) -> str | float:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
    return "" if math.isnan(value) else value
