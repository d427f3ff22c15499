import re
from dataclasses import replace
from io import BytesIO
from itertools import combinations
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pypdf
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.cbook import boxplot_stats
from matplotlib.image import imread
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D, Bbox
from PIL import Image

from tests.report.render.samples import NAMES, document, line_chart, named_charts
from tests.widgets.contrast import contrast
from tsgui.charts.chart import Axis, Bar, Box, Chart, Curve, HeatMap
from tsgui.report.document import Text
from tsgui.report.render import figure_marks
from tsgui.report.render.arrangement import FigureRow, arrange, figures_of
from tsgui.report.render.figure import draw_charts
from tsgui.report.render.figure_file import FigureStyle, figure_file
from tsgui.report.render.fitted_axis import fit_numbers
from tsgui.report.render.fonts import text_width
from tsgui.report.render.plain_text import wrap
from tsgui.report.render.png_figure import png_bytes
from tsgui.report.render.shapes import Label, Stroke, cut_to
from tsgui.report.render.svg_figure import svg_text
from tsgui.report.render.thinning import thin_line, thin_scatter
from tsgui.science.errors import InputError

RED = "#ff0000"


def pixels(chart, dpi=144):
    return imread(BytesIO(png_bytes(draw_charts([chart], 243), dpi)))


def extent(label):
    width = text_width(label.text, label.size)
    box = Bbox.from_bounds(-label.along * width, -0.76 * label.size, width, 0.97 * label.size)
    corners = Affine2D().rotate_deg(-label.degrees).translate(label.x, label.y).transform(box.corners())
    return Bbox([corners.min(axis=0), corners.max(axis=0)])


def red_values(chart, top, bottom):
    """The y value of each row of pixels with red in it, read off two labelled ticks as a reader would."""
    texts = re.findall(r'<text[^>]* y="([\d.]+)"[^>]*>([^<]*)<', svg_text(draw_charts([chart], 243)))
    # A label's baseline lies 2.6 pt under its tick.
    high, low = (float(y) - 2.6 for label in (top, bottom) for y, text in texts if text == str(label))
    image = pixels(chart)
    rows = np.flatnonzero((image[..., 0] - image[..., 1] > 0.2).any(axis=1))
    return top + ((rows + 0.5) / 2 - high) * (bottom - top) / (low - high)


@pytest.mark.parametrize(
    ("unit", "top", "title", "label"),
    [
        ("A", 3e-5, "y (µA)", "30"),
        ("Ω", 2e6, "y (MΩ)", "2.0"),
        ("", 0.5, "y", "0.5"),
        ("A²", 4e-12, "y (×10⁻¹² A²)", "4"),
    ],
)
def test_ticks_and_prefix_agree(unit, top, title, label):
    scale = fit_numbers(Axis("y", unit), [[0, top]], 6)
    assert (scale.title, scale.labels[-1]) == (title, label)
    assert scale.ticks[-1] / top == pytest.approx(1)


@given(st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=5), st.booleans())
def test_a_scale_holds_its_data_and_has_distinct_labels(values, log):
    scale = fit_numbers(Axis("y", "A", log=log), [values], 6)
    assert all(scale.low <= value <= scale.high for value in values if not log or value > 1e-100)
    assert len(set(scale.labels)) == len(scale.ticks) >= 2


def test_rounding_at_a_zero_crossing_does_not_flatten_a_log_plot():
    current = 1e-6 * np.abs(np.sin(np.linspace(0, 2 * np.pi, 400)))
    assert fit_numbers(Axis("I", "A", log=True), [current], 6).low > 1e-9


@pytest.mark.parametrize(
    ("limits", "labels"),
    [
        ((0.01, 1), ["0.01", "0.1", "1"]),
        ((1e-6, 2e-5), ["10⁻⁶", "3×10⁻⁶", "10⁻⁵"]),
        ((1e-6, 1e-3), ["10⁻⁶", "10⁻⁵", "10⁻⁴", "10⁻³"]),
    ],
)
def test_log_ticks(limits, labels):
    assert fit_numbers(Axis("y", log=True, limits=limits), [], 6).labels == labels


@given(st.integers(1, 99_998), st.sampled_from([-9, 9]), st.booleans())
def test_thinning_keeps_a_spike_and_a_gap(place, spike, loop):
    x = np.linspace(0, 1, 100_000)
    x, y = np.sin(20 * x) if loop else x, np.random.default_rng(0).random(len(x))
    gap = (place + 50_000) % 99_998 + 1
    y[place], y[gap] = spike, np.nan
    kept = thin_line(x, y)
    assert len(kept) < 15_000
    assert {0, place, gap, len(x) - 1} <= set(kept)


def test_thinning_a_scatter_keeps_an_outlier():
    x, y = np.random.default_rng(0).normal(0.5, 0.02, (2, 100_000))
    x[777] = 0.95
    kept = thin_scatter(x, y)
    assert 777 in kept
    assert len(kept) < 2000


@pytest.mark.parametrize("line", ["solid", "none"])
@pytest.mark.parametrize("loop", [False, True])
def test_a_long_curve_stays_small_and_keeps_a_spike(line, loop):
    x = np.linspace(0, 1, 200_000)
    y = np.random.default_rng(0).normal(150, 1, len(x))
    y[77_777] = 190
    curve = Curve("", np.sin(20 * x) if loop else x, y, RED, line)
    chart = Chart("", Axis("x"), Axis("y", limits=(100, 200)), (curve,))
    assert red_values(chart, 200, 100).max() == pytest.approx(190, abs=1.5)
    assert len(svg_text(draw_charts([chart], 243))) < 500_000


def test_a_point_between_gaps_is_marked():
    curve = Curve("", np.arange(5.0), np.array([110, 120, np.inf, 180, np.nan]), RED)
    found = red_values(Chart("", Axis("x"), Axis("y", limits=(100, 200)), (curve,)), 200, 100)
    assert found[found > 122] == pytest.approx(180, abs=1.5)
    assert (found > 122).any()


def test_bars_and_boxes_stand_at_their_values():
    chart = Chart("", Axis("x"), Axis("y", limits=(100, 200)))
    bar = red_values(replace(chart, bars=(Bar(160, "", RED),)), 200, 100)
    assert (bar.min(), bar.max()) == pytest.approx((100, 160), abs=1)
    box = red_values(replace(chart, boxes=(Box(np.array([120.0, 130, 135, 140, 150, 195]), RED),)), 200, 100)
    whiskers, outlier = box[box < 170], box[box > 170]
    assert (whiskers.min(), whiskers.max(), outlier.mean()) == pytest.approx((120, 150, 195), abs=1)


@pytest.mark.parametrize("side", [2, 120])
def test_the_first_cell_of_a_heat_map_is_at_the_top_left(side):
    values = np.zeros((side, side))
    values[: side // 2, : side // 2] = 1
    image = pixels(Chart("", Axis(""), Axis(""), heat_map=HeatMap(values, Axis(""))))
    high, wide = np.array(image.shape[:2]) // 3
    assert [image[row * high, column * wide, 0] < 0.2 for row in (1, 2) for column in (1, 2)] == [1, 0, 0, 0]


@pytest.mark.parametrize("chart", named_charts())
def test_a_chart_is_exported_at_the_stated_width_font_size_and_resolution(chart):
    chart, style = (
        replace(chart, title="Its title", stamp="Simulated"),
        FigureStyle(178, font_size=9, dpi=150),
    )
    png = Image.open(BytesIO(figure_file([chart], replace(style, kind="png"))))
    assert (png.width, round(png.info["dpi"][0])) == (int(178 / 25.4 * 150), 150)
    svg = ElementTree.fromstring(figure_file([chart], replace(style, kind="svg")))
    assert svg.get("width") == f"{178 / 25.4 * 72:g}pt"
    sizes = {text.text: text.get("font-size") for text in svg.iter("{http://www.w3.org/2000/svg}text")}
    assert {sizes[name] for name in NAMES} == {"9"}
    assert "Simulated" in sizes and "Its title" not in sizes
    (page,) = pypdf.PdfReader(BytesIO(figure_file([chart], replace(style, titled=True)))).pages
    assert page.mediabox.width == pytest.approx(178 / 25.4 * 72)
    assert all(name in page.extract_text().replace("\n", "") for name in (*NAMES, "Simulated", "Its title"))
    assert all(
        "/FontFile2" in font["/FontDescriptor"]
        for font in page["/Resources"]["/Font"].values()
        if font["/Subtype"] != "/Type0"
    )


def test_stacked_charts_share_their_left_edge_and_one_x_axis():
    charts = [line_chart([1, 2]), line_chart([-1000.5, 2000])]
    shapes = draw_charts([replace(each, x=Axis("Time")) for each in charts], 243).shapes
    upper, lower = dict.fromkeys(each.clip for each in shapes if isinstance(each, Stroke) and each.clip)
    assert (upper[0], upper[2]) == (lower[0], lower[2]) and upper[1] + upper[3] < lower[1]
    assert [each.text for each in shapes if isinstance(each, Label)].count("Time") == 1


def test_a_line_is_cut_where_it_leaves_the_figure():
    points = np.array([(1, 1), (2, 2), (2, 1e6), (4, 1e6), (4, 2), (np.nan, 0), (-10, 5), (30, 5)])
    cut = cut_to(points, np.zeros(2), np.full(2, 10))
    path = Stroke(cut, RED, 1, (), None).path("M%.0f,%.0f", "L%.0f,%.0f")
    assert path == "M1,1 L2,2 L2,10 M4,10 L4,2 M0,5 L10,5"


def test_whiskers_agree_with_matplotlib():
    values = 150 + np.random.default_rng(1).standard_t(2, 200)
    chart = Chart("", Axis(""), Axis("", limits=(100, 200)), boxes=(Box(values, RED),))
    whiskers = next(
        each for each in draw_charts([chart], 243).shapes if isinstance(each, Stroke) and each.colour == RED
    )
    _, top, _, height = whiskers.clip
    drawn = 200 - 100 * (whiskers.points[[0, 1, 3, 4], 1] - top) / height
    (expected,) = boxplot_stats(values)
    assert drawn == pytest.approx([expected[key] for key in ("whislo", "q1", "q3", "whishi")])


def test_text_is_measured_as_matplotlib_sets_it():
    text = "Mean of 12 µm, ΔI(t1) mmm"
    assert text_width(text, 7) == pytest.approx(TextPath((0, 0), text, 7).get_extents().x1, rel=0.02)


def test_a_font_too_large_for_the_width_is_refused():
    with pytest.raises(InputError, match="24 pt does not suit a figure 243 pt wide"):
        draw_charts([line_chart([1, 2])], 243, 24)


@given(st.text("ab 器。\n", max_size=60), st.integers(1, 12))
def test_wrapping_fits_and_loses_only_spaces(text, width):
    lines = wrap(text, width, len)
    assert max(map(len, lines)) <= width
    assert "".join("".join(lines).split()) == "".join(text.split())


def test_consecutive_charts_pair_up_and_a_long_trace_stands_alone():
    short, long = line_chart([1, 2]), line_chart(np.zeros(1000))
    parts = arrange(document(short, short, short, long, short, Text("a"), short))
    rows = [[f.number for f in block.figures] for block in parts[0].blocks if isinstance(block, FigureRow)]
    assert rows == [[1, 2], [3], [4], [5], [6]]


@pytest.mark.parametrize(
    ("count", "stem"), [(12, "Device "), (9, "Wafer 12, top left, long name, die "), (90, "D")]
)
@pytest.mark.parametrize("kind", [0, 2, 3])
def test_labels_stay_on_the_figure_and_clear_of_the_plot_and_each_other(count, stem, kind, monkeypatch):
    chart = named_charts(tuple(f"{stem}{i}" for i in range(count)))[kind]
    placed, _ = figures_of(arrange(document(chart, chart)))
    drawings = []
    monkeypatch.setattr(figure_marks, "draw_curves", lambda drawing, curves: drawings.append(drawing))
    artwork = draw_charts([chart], placed.width)
    # The numbers in cells and over bars belong inside the plot.
    inside = {"ok", *(map(str, range(count**2)) if kind == 3 else ())}
    labels = [each for each in artwork.shapes if isinstance(each, Label) and each.text not in inside]
    boxes = [(label.degrees, extent(label).padded(-1)) for label in labels]
    for _, box in boxes:
        assert min(box.min) >= 0 and box.xmax <= artwork.width and box.ymax <= artwork.height
        assert not box.overlaps(Bbox.from_bounds(*drawings[0].plot_box))
    # The upright boxes around slanted labels overlap even when the labels do not.
    assert not any(a.overlaps(b) for (i, a), (j, b) in combinations(boxes, 2) if not i == j == 45)


@pytest.mark.parametrize("low", [0, -1])
def test_the_numbers_in_cells_stand_out_on_every_shade(low):
    shades = SimpleNamespace(low=low, high=1)
    for rgba in figure_marks.heat_colours(shades, np.linspace(0, 1, 256)):
        assert contrast(figure_marks.ink_on(rgba), f"#{bytes(rgba[:3]).hex()}") >= 4.4
