import threading
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QImageReader, QPainter
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from tests.report.render.samples import named_charts
from tsgui.charts.chart import Axis, Chart, Curve
from tsgui.gui.chart_view import ChartView
from tsgui.gui.dialogs.figure import FigureDialog
from tsgui.report.render import png_figure
from tsgui.report.render.figure_file import FigureStyle, figure_file
from tsgui.workflows import preferences

X = np.arange(101.0)
CHART = Chart("Ramp: 7/u", Axis("x"), Axis("y", log=True), (Curve("", X, 10 ** (X / 10)),), stamp="Simulated")


def export(desk, plot):
    menu = desk.button("Export", plot).menu()
    next(action for action in menu.actions() if action.text() == "Export figure…").trigger()
    desk.settle()
    return desk.dialog(FigureDialog)


def saved_texts(desk, dialog, path):
    desk.choose(dialog.form.editor("kind"), "SVG")
    desk.will_pick(path)
    desk.click(dialog.save)
    return {text.text for text in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")}


@pytest.fixture
def view(desk):
    view = ChartView(desk.window)
    view.resize(450, 250)
    view.show()
    view.show_chart(CHART)
    return view


def test_a_figure_is_saved_and_copied_as_chosen_and_the_choice_is_remembered(desk, view, tmp_path):
    dialog = export(desk, view)
    assert not dialog.isModal() and dialog.preview.image.width() == int(85 / 25.4 * 300)
    desk.will_pick(tmp_path / "器件")
    desk.click(dialog.save)
    (page,) = PdfReader(tmp_path / "器件.pdf").pages
    assert page.mediabox.width == pytest.approx(85 / 25.4 * 72)
    assert "Simulated" in page.extract_text() and "Ramp" not in page.extract_text()

    for name, choice in (("millimetres", "Two"), ("font_size", "10"), ("kind", "PNG"), ("dpi", "150")):
        desk.choose(dialog.form.editor(name), choice)
    desk.click(dialog.form.editor("titled"))
    assert dialog.size_text.text().startswith("178 × ") and dialog.size_text.text().endswith("at 150 dpi")
    desk.click(dialog.save)
    desk.click(dialog.copy)
    saved, copied = QImage(str(tmp_path / "器件.png")), QApplication.clipboard().image()
    QApplication.clipboard().clear()
    assert saved == copied and saved.width() == int(178 / 25.4 * 150)
    chosen = dialog.form.value()
    desk.click(desk.button("Close", dialog))
    dialog = export(desk, view)
    assert dialog.form.value() == chosen and chosen.font_size == 10
    assert {"Ramp: 7/u", "Simulated"} <= saved_texts(desk, dialog, tmp_path / "a.svg")


def test_the_figure_shows_what_was_zoomed_to_and_is_painted_off_the_gui_thread(desk, view, monkeypatch):
    threads, paint = [], png_figure.png_bytes
    monkeypatch.setattr(
        png_figure, "png_bytes", lambda *given: threads.append(threading.current_thread()) or paint(*given)
    )
    view.areas[0].view.setRange(xRange=(20, 40), yRange=(2, 4), padding=0)
    view.areas[0].zoomed = True
    (chart,) = export(desk, view).charts
    assert (chart.x.limits, chart.y.limits) == ((20, 40), pytest.approx((1e2, 1e4)))
    assert threads and threading.main_thread() not in threads


@pytest.mark.parametrize("chart", [CHART, *named_charts()])
def test_the_svg_looks_like_the_png_when_qt_paints_it(qapp, chart):
    style = FigureStyle(178, dpi=150)
    png = QImage.fromData(figure_file([chart], replace(style, kind="png")))
    painted = png.copy()
    painted.fill("white")
    with QPainter(painted) as painter:
        QSvgRenderer(figure_file([chart], replace(style, kind="svg"))).render(painter)
    small = [
        each.scaled(40, 24, mode=Qt.TransformationMode.SmoothTransformation).convertToFormat(
            QImage.Format.Format_Grayscale8
        )
        for each in (png, painted)
    ]
    first, second = (np.array(each.constBits(), dtype=float) for each in small)
    assert np.abs(first - second).mean() < 0.25 * (255 - first).mean()


def test_a_spoiled_preference_and_a_refused_file_lose_nothing(desk, view, tmp_path):
    preferences.remember("figure style", {"dpi": [], "kind": "bmp"})
    dialog = export(desk, view)
    (tmp_path / "file").touch()
    desk.will_pick(tmp_path / "file" / "figure.pdf")
    desk.click(dialog.save)
    assert "part of that path is a file" in dialog.notice.text() and dialog.isVisible()


def test_a_picture_too_large_for_qt_is_not_copied_in_silence(desk, view):
    dialog, limit = export(desk, view), QImageReader.allocationLimit()
    QImageReader.setAllocationLimit(1)
    try:
        desk.click(dialog.copy)
    finally:
        QImageReader.setAllocationLimit(limit)
    assert "too large to copy" in dialog.notice.text()


def test_the_live_plot_becomes_one_figure_of_voltage_and_current(desk, page, tmp_path):
    desk.go("Acquire")
    plot = page.acquire.view.plot
    plot.clear()
    plot.set_stamp("Simulated data")
    plot.begin("=1+1", "#0072b2")
    plot.push(X * 1e-6, X / 50, X * 1e-6, X % 10 == 0)
    desk.until(lambda: len(plot.drawn_current()))
    texts = saved_texts(desk, export(desk, plot), tmp_path / "live.svg")
    assert {"Voltage (V)", "Current (µA)", "Time (µs)", "=1+1", "Sampled node", "Simulated data"} <= texts
