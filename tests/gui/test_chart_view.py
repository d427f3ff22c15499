import csv
import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.cbook import boxplot_stats
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QWheelEvent
from PySide6.QtWidgets import QApplication

from tests.widgets.contrast import contrast
from tsgui.charts.chart import Axis, Bar, Box, Chart, Curve, HeatMap
from tsgui.gui.chart_view import ChartView
from tsgui.report.render.figure_file import FigureStyle, figure_file
from widgets.legend import Legend

NAMES = ("<b>7u</b>", "$x_1$", "器件 3", "a&b", "=1+1")
TIME, CURRENT = Axis("Time", "s"), Axis("Current", "A")
X = np.arange(5) * 1e-5
POINTS = Chart(
    "Points", TIME, CURRENT, (Curve("line", X, 0 * X), Curve("7u", X, X / 1e4, "red", "none", "star"))
)
MATRIX = Chart(
    "Transfer",
    Axis("Test", categories=NAMES[:3]),
    Axis("Train", categories=NAMES[3:]),
    heat_map=HeatMap(np.array([[0, 1, np.nan], [3, 4, 5.0]]), Axis("NRMSE"), ".2f"),
)
NO_KEYS = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier


@pytest.fixture
def show(qtbot):
    def show(chart):
        view = ChartView()
        qtbot.addWidget(view)
        view.resize(450, 250)
        view.show()
        view.show_chart(chart)
        return view

    return show


def pixel(view, x, y):
    """Where a point lies in the canvas, according to pyqtgraph."""
    return view.canvas.mapFromScene(view.areas[0].view.mapViewToScene(QPointF(x, y)))


def colour_at(view, x, y):
    return view.grab().toImage().pixelColor(view.canvas.pos() + pixel(view, x, y))


def hover(view, x, y):
    at = QPointF(pixel(view, x, y))
    move = QMouseEvent(QEvent.Type.MouseMove, at, at, Qt.MouseButton.NoButton, *NO_KEYS)
    QApplication.sendEvent(view.canvas.viewport(), move)
    return view.readout.text()


def zoom_in(view):
    viewport = view.canvas.viewport()
    at = QPointF(viewport.rect().center())
    phase = Qt.ScrollPhase.NoScrollPhase
    wheel = QWheelEvent(at, viewport.mapToGlobal(at), QPoint(), QPoint(0, 240), *NO_KEYS, phase, False)
    QApplication.sendEvent(viewport, wheel)


def x_span(view):
    return view.areas[0].frame().x_span


def test_a_point_reads_out_with_units_and_can_be_clicked(qtbot, show):
    view = show(POINTS)
    assert hover(view, 3e-5, 3e-9) == "7u\nTime: 30 µs\nCurrent: 3 nA"
    with qtbot.waitSignal(view.point_clicked) as click:
        qtbot.mouseClick(view.canvas.viewport(), Qt.MouseButton.LeftButton, pos=pixel(view, 3e-5, 3e-9))
    assert click.args == [1, 3]
    with qtbot.assertNotEmitted(view.point_clicked):
        qtbot.mouseClick(view.canvas.viewport(), Qt.MouseButton.LeftButton, pos=pixel(view, 3e-5, 0))


def test_a_heat_map_has_row_zero_on_top_and_clickable_cells(qtbot, show):
    view = show(MATRIX)
    assert pixel(view, 0, 0).y() < pixel(view, 0, 1).y()
    assert [colour_at(view, x, y).name() for x, y in ((-0.3, -0.3), (2.3, 1.3))] == ["#440154", "#fde725"]
    assert hover(view, 2, 1) == "Test: 器件 3\nTrain: =1+1\nNRMSE: 5"
    with qtbot.waitSignal(view.cell_clicked) as click:
        qtbot.mouseClick(view.canvas.viewport(), Qt.MouseButton.LeftButton, pos=pixel(view, 2, 1))
    assert click.args == [1, 2]


def written(view, monkeypatch):
    """Each text that the view paints."""
    texts, draw = [], QPainter.drawText
    monkeypatch.setattr(QPainter, "drawText", lambda *given: (texts.append(given[-1]), draw(*given)))
    view.grab()
    monkeypatch.undo()
    return texts


def test_a_long_axis_title_takes_two_lines(show, monkeypatch):
    label = "First-pass current of the sweep at 1 V"
    view = show(replace(POINTS, y=Axis(label, "A")))
    view.resize(450, 200)
    QApplication.processEvents()
    texts = written(view, monkeypatch)
    assert label not in "|".join(texts) and label in " ".join(texts)


def test_the_numbers_in_cells_stand_out_on_every_colour(show, monkeypatch):
    heat = HeatMap(np.arange(60.0).reshape(6, 10), Axis(""), ".1f")
    view, inks, draw = show(Chart("", Axis(""), Axis(""), heat_map=heat)), {}, QPainter.drawText
    with monkeypatch.context() as patch:
        patch.setattr(
            QPainter,
            "drawText",
            lambda *given: (inks.update({given[-1]: given[0].pen().color()}), draw(*given)),
        )
        view.grab()
    for (y, x), value in np.ndenumerate(heat.values):
        assert contrast(inks[f"{value:.1f}"], colour_at(view, x - 0.4, y - 0.35)) >= 4.4


def test_cells_use_the_prefix_of_the_colour_bar(show, monkeypatch):
    heat = HeatMap(np.array([[12.3e-6, 45.6e-6]]), CURRENT, ".1f")
    view = show(Chart("", Axis(""), Axis(""), heat_map=heat))
    assert {"45.6", "Current (µA)"} <= {*written(view, monkeypatch)}


@pytest.mark.parametrize("width", [230, 330, 900])
def test_a_title_is_whole_in_a_narrow_panel_and_clear_of_the_plot(show, monkeypatch, width):
    view = show(replace(POINTS, title="G against variation, n = 3", stamp="Simulated data"))
    view.resize(width, 200)
    assert {view.chart.title, "Simulated data"} <= {*written(view, monkeypatch)}
    assert not any(view._title_box.intersects(box) for box in (view._stamp_box, view.canvas.geometry()))


def test_a_gap_stays_open_and_a_lone_reading_shows(show):
    y = np.array([1, 1, np.nan, 1, np.nan, 1, 1])
    view = show(Chart("", Axis("x"), Axis("y"), (Curve("", np.arange(7.0), y, "#ff0000"),)))

    def is_red(x):
        return any((c := colour_at(view, x, 1 + dy)).red() > c.green() + 80 for dy in (-1e-3, 0, 1e-3))

    assert [is_red(x) for x in (0.5, 2.2, 3, 4.2, 5.5)] == [True, False, True, False, True]


def test_a_log_axis_reads_out_values(show):
    curve = Curve("", np.arange(4.0), np.array([0, 1e-9, 1e-6, -1]))
    view = show(Chart("", Axis("V"), replace(CURRENT, log=True), (curve,)))
    assert hover(view, 2, -6) == "V: 2\nCurrent: 1 µA"


def test_boxes_agree_with_matplotlib(show):
    values = np.random.default_rng(1).standard_t(2, 200)
    view = show(Chart("", Axis("", categories=("a",)), Axis(""), boxes=(Box(np.append(values, np.nan)),)))
    levels, outliers, _ = view.areas[0].marks[0]._summary
    (expected,) = boxplot_stats(values)
    np.testing.assert_allclose(levels, [expected[key] for key in ("whislo", "q1", "med", "q3", "whishi")])
    assert sorted(outliers) == sorted(expected["fliers"])


def test_zoom_is_shared_survives_new_data_and_resets(show):
    view, second, third = show(POINTS), show(POINTS), show(POINTS)
    view.link_x(second)
    third.link_x(second)
    home = x_span(view)
    zoom_in(view)
    view.show_chart(replace(POINTS))
    assert np.ptp(x_span(view)) < 0.8 * np.ptp(home)
    assert x_span(view) == x_span(second) == x_span(third)
    assert third.reset_button.isVisible()
    third.reset_button.click()
    assert (x_span(view), view.reset_button.isVisible()) == (home, False)


@pytest.mark.parametrize("count", [3, 12, 90])
def test_the_legend_leaves_the_data_alone(show, count):
    view = show(Chart("", TIME, CURRENT, tuple(Curve(f"Device {i}", X, X * i) for i in range(count))))
    legend = view.findChild(Legend)
    assert not legend.geometry().intersects(view.canvas.geometry())
    assert view.canvas.width() > 300 and view.canvas.height() > 180
    assert (legend.entries.height() <= legend.height()) == (count < 90)


def test_text_is_painted_as_typed(show, monkeypatch):
    curves = tuple(Curve(name, X, X) for name in NAMES)
    chart = Chart("<i>Title</i>", Axis("<u>", "s"), CURRENT, curves, caption="a < b")
    assert {*NAMES, "<i>Title</i>", "<u> (µs)", "a < b"} <= {*written(show(chart), monkeypatch)}


def test_csv_holds_the_numbers_and_no_formula(show, tmp_path):
    assert show(replace(MATRIX, stamp="Simulated")).export_csv(tmp_path / "plot.csv")
    with (tmp_path / "plot.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[0] == ["Series", "Test", "Train", "NRMSE", "Origin"]
    assert [row[3] for row in rows[1:]] == ["0.0", "1.0", "", "3.0", "4.0", "5.0"]
    assert rows[-1] == ["Transfer", "器件 3", "'=1+1", "5.0", "Simulated"]


def test_a_write_error_is_shown(show, tmp_path):
    view = show(POINTS)
    assert not view.export_csv(tmp_path / "absent" / "plot.csv")
    assert view.notice.isVisible() and "Could not write plot.csv" in view.notice.text()


@pytest.mark.parametrize("values", [[], [np.nan] * 2, [0.0, 0.0], [1, 1e308, -np.inf], [-1e-30, 1e-30]])
@pytest.mark.parametrize("log", [False, True])
def test_awkward_data_draws_and_exports(show, tmp_path, values, log):
    values, axis = np.array(values, dtype=float), Axis("", "A", log=log)
    for content in (
        {"curves": (Curve("a", values, values, marker="plus"), Curve("b", values, values, line="none"))},
        {"boxes": (Box(values),), "bars": tuple(Bar(value, "?") for value in values)},
        {"heat_map": HeatMap(values.reshape(1, -1), axis, "d")},
    ):
        view = show(Chart("", Axis(""), Axis("") if "heat_map" in content else axis, **content))
        hover(view, 0, 0)
        assert not view.grab().isNull() and view.export_csv(tmp_path / "plot.csv")
        assert b"</svg>" in figure_file([view.chart], FigureStyle(kind="svg"))


def test_redrawing_keeps_nothing_of_old_charts(show):
    view, curve = show(POINTS), Curve("old", X, X)
    items = len(view.canvas.scene().items())
    view.show_chart(Chart("", TIME, CURRENT, (curve,)))
    view.grab()
    old = weakref.ref(view.areas[0].marks[0])
    view.show_chart(None, "Measure first.")
    gc.collect()
    assert (old(), view.chart, len(view.canvas.scene().items())) == (None, None, items)
