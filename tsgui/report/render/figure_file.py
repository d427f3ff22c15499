"""A figure for a paper: its size and lettering, and its file. The painters are imported on first use."""

from collections.abc import Sequence
from dataclasses import dataclass

from tsgui.charts.chart import Chart
from tsgui.report.render.plain_text import printable
from tsgui.science.settings import Settings, setting

FIGURE_FORMATS = {"pdf": "PDF", "svg": "SVG", "png": "PNG"}
_POINTS_PER_MILLIMETRE = 72 / 25.4


@dataclass(frozen=True)
class FigureStyle(Settings):
    millimetres: int = setting(
        85,
        "Width",
        "Place the figure at this width, and its lettering has the size chosen here.",
        choices={85: "One column, 85 mm", 178: "Two columns, 178 mm"},
    )
    shape: int = setting(
        60,
        "Shape",
        "The plot's height, for its width. A heat map's follows from its rows.",
        choices={30: "Flat", 45: "Low", 60: "Standard", 80: "Square"},
    )
    font_size: int = setting(
        8, "Font size", "Of the tick labels and the legend.", choices={n: f"{n} pt" for n in range(5, 13)}
    )
    titled: bool = setting(False, "Show the title", "A paper usually gives it in the caption instead.")
    kind: str = setting(
        "pdf", "Format", "PDF and SVG are vector drawings, whose text stays text.", choices=FIGURE_FORMATS
    )
    dpi: int = setting(
        600,
        "Resolution",
        "Of a PNG file, and of the copy on the clipboard.",
        choices={n: f"{n} dpi" for n in (150, 300, 600, 1200)},
    )


def figure_file(charts: Sequence[Chart], style: FigureStyle) -> bytes:
    """Several charts are stacked on one x axis, under the title of the first. A stamp is always drawn."""
    from tsgui.report.render.figure import draw_charts

    charts, width = printable(tuple(charts)), style.millimetres * _POINTS_PER_MILLIMETRE
    height, title = width * style.shape / 100 / len(charts), charts[0].title * style.titled
    artwork = draw_charts(charts, width, style.font_size, plot_height=height, title=title)
    if style.kind == "svg":
        from tsgui.report.render.svg_figure import svg_text

        return svg_text(artwork).encode("utf-8")
    if style.kind == "pdf":
        from tsgui.report.render.pdf_figure import pdf_bytes

        return pdf_bytes(artwork)
    from tsgui.report.render.png_figure import png_bytes

    return png_bytes(artwork, style.dpi)
