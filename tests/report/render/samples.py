"""Documents for the renderers' tests, and readers of what they write."""

from html.parser import HTMLParser

import numpy as np
import openpyxl
import pypdf

from tsgui.charts.chart import Axis, Bar, Box, Chart, Curve, HeatMap
from tsgui.charts.table import Number, Table
from tsgui.report.document import Document, Section, Text

NAMES = ("<b>7u</b>", "=1+1", "$x_1$", "a/b", "_x", "器件 3")
STAMP = "Simulated data"


def document(*blocks):
    return Document("Report", "Subtitle", (Section("Summary", blocks),), STAMP)


def line_chart(y, x=None, y_axis=None, **more):
    y = np.asarray(y, dtype=float)
    curve = Curve("Device", np.arange(len(y), dtype=float) if x is None else np.asarray(x, dtype=float), y)
    return Chart("Trace", Axis("Time", "s"), y_axis or Axis("Current", "A"), (curve,), **more)


def named_charts(names=NAMES):
    """One chart of each kind, each with the names in its legend or on its ticks."""
    x, current, devices = np.arange(5.0), Axis("Current", "A"), Axis("Device", categories=names)
    curves = tuple(Curve(name, x, (x + i) * 1e-6, marker="square") for i, name in enumerate(names))
    values = np.arange(len(names) ** 2, dtype=float).reshape(len(names), -1)
    return (
        Chart("Curves", Axis("Voltage", "V"), current, curves, stamp="Simulated"),
        Chart("Boxes", devices, current, boxes=tuple(Box(curve.y) for curve in curves)),
        Chart("Bars", devices, Axis("NRMSE"), bars=tuple(Bar(i / 7, "ok") for i in range(len(names)))),
        Chart("Map", devices, devices, heat_map=HeatMap(values, Axis("Count"), ".0f")),
    )


def named_document():
    """Each name as a title, as a paragraph and in a table."""
    sections = tuple(
        Section(name, (Text(name), Table(name, (name, "Score"), ((name, Number(1 / 3, "0.33")),))))
        for name in NAMES
    )
    return Document(" ".join(NAMES), "Δλ 7 µm²", sections, STAMP)


def pdf_pages(path):
    return [page.extract_text() for page in pypdf.PdfReader(path).pages]


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


class Page(HTMLParser):
    """The start tags of a page, and each piece of text with the tag before it."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if data.strip():
            self.texts.append((self.tags[-1][0], data))
