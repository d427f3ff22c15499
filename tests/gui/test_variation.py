"""Inspecting variation in the Characterize tab, by mouse."""

import csv

import numpy as np
import pytest
from PySide6.QtCore import Qt

from tests.imported_lab import GAINS, LOOPS, imported_folder
from tests.lab_files import OFF_OHMS, ON_OHMS, READ_AMPS, decay, loop, text
from tsgui.gui.dialogs.importing import ImportDialog
from tsgui.report.document import Text
from tsgui.report.session_report import compose_report
from widgets.device_rows import eye_box

LEFT = Qt.MouseButton.LeftButton


def open_tab(desk, folder, kind="I-V"):
    tab = desk.open(folder).characterize
    desk.tab(tab.kinds, kind)
    return tab


@pytest.fixture
def tab(desk, tmp_path):
    return open_tab(desk, imported_folder(tmp_path))


def click_legend(desk, plot, name, modifier=Qt.KeyboardModifier.NoModifier, twice=False):
    entries = plot.legend.entries
    point = entries.cells[[each.name for each in entries.series].index(name)].center().toPoint()
    desk.qtbot.mouseClick(entries, LEFT, modifier, point)
    if twice:
        desk.qtbot.mouseDClick(entries, LEFT, modifier, point)
    desk.settle()


def show_menu(desk, text):
    menu = desk.page.devices.show_menu
    menu.popup(desk.window.pos())
    action = next(each for each in menu.actions() if each.text() == text)
    desk.qtbot.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
    desk.settle()


def boxes(tab):
    return tab.variation.plot.chart.x.categories


def test_a_stray_hidden_in_the_list_leaves_plots_statistics_and_report(desk, tab):
    assert "median: stray. To leave a device out" in tab.outlook.text()
    rows = desk.page.devices.list
    desk.qtbot.mouseClick(rows.viewport(), LEFT, pos=eye_box(rows.visualItemRect(rows.item(4))).center())
    desk.settle()
    assert tab.outlook.text().startswith("Calibration is needed")
    assert "stray" not in boxes(tab) and not desk.page.workspace.selected
    assert max(curve.y.max() for curve in tab.curves.chart.curves) == pytest.approx(5 * 1.5 / ON_OHMS)
    assert tab.spreads.item(0, 1).text() == "4" and "on 4 devices" in tab.variation.statistics.text()
    assert all("stray" in each for each in (tab.hidden.text(), tab.curves.chart.caption))
    blocks = compose_report(desk.page.session, ["Devices and their variation"]).sections[0].blocks
    assert "1 hidden device: stray" in blocks[0].text
    assert not any("stray" in each.text for each in blocks[1:] if isinstance(each, Text))
    desk.click(tab.show_all)
    assert boxes(tab) == tuple(GAINS) and not tab.hidden.isVisible()


def test_the_legend_hides_shows_singles_out_and_selects(desk, tab):
    click_legend(desk, tab.curves, "5um_b")
    assert "5um_b" not in boxes(tab) and tab.curves.legend.entries.hidden == {"5um_b"}
    click_legend(desk, tab.curves, "5um_b")
    click_legend(desk, tab.curves, "5um_a", Qt.KeyboardModifier.ControlModifier)
    assert [item.text() for item in desk.page.devices.list.selectedItems()] == ["5um_a"]
    assert [curve.faint for curve in tab.curves.chart.curves] == [False] * 3 + [True] * 4
    desk.click(tab.by_group)
    click_legend(desk, tab.curves, "9um", twice=True)
    assert boxes(tab) == ("9um",) and len(tab.curves.chart.curves) == 2
    click_legend(desk, tab.curves, "9um")
    assert tab.curves.chart is None and tab.show_all.isVisible()


def test_groups_are_shown_and_selected_from_the_list(desk, tab):
    show_menu(desk, "Show group 5um")
    assert boxes(tab) == ("9um_a", "9um_b", "stray")
    show_menu(desk, "Select group 5um")
    show_menu(desk, "Show only the selected")
    assert boxes(tab) == ("5um_a", "5um_b")


def test_every_plot_of_a_figure(desk, tab):
    desk.choose(tab.variation.plots, "Cumulative")
    first, *_, means = tab.variation.plot.chart.curves
    assert first.x / READ_AMPS == pytest.approx([1, 1.1, 1.2]) and first.y[1] == 50
    assert means.devices == tuple(GAINS)
    desk.choose(tab.variation.plots, "trial number")
    assert tab.variation.plot.chart.curves[0].y / READ_AMPS == pytest.approx(GAINS["5um_a"])
    desk.choose(tab.variation.plots, "return current")
    points = tab.variation.plot.chart.curves[1]
    assert points.x / points.y == pytest.approx([OFF_OHMS / ON_OHMS] * 3)
    desk.choose(tab.variation.plots, "Box")
    desk.choose(tab.figure.quantity, "Set voltage")
    assert {*tab.variation.plot.chart.boxes[0].values} == {1.5}


def test_exports_by_group_name_the_devices_and_no_group_is_no_box(desk, tab, tmp_path):
    desk.click(tab.by_group)
    assert boxes(tab) == ("5um", "9um")
    for plot, names in ((tab.curves, {*GAINS}), (tab.variation.plot, {*GAINS} - {"stray"})):
        assert plot.export_csv(tmp_path / "plot.csv")
        with (tmp_path / "plot.csv").open(encoding="utf-8-sig") as file:
            assert {row["Device"] for row in csv.DictReader(file)} == names


def test_imports_stand_under_their_own_protocol_one_at_a_time(desk, tmp_path):
    tab = open_tab(desk, imported_folder(tmp_path, LOOPS | {"high": text("V,I", *loop(peaks=(3, -1.5)))}))
    assert not tab.protocol.isVisible() and tab.drives.currentText().startswith("up to 1.5 V")
    assert boxes(tab) == tuple(GAINS)
    desk.choose(tab.drives, "up to 3 V")
    assert boxes(tab) == ("high",)
    desk.click(tab.show_form)
    assert tab.protocol.measure.isVisible()


def test_an_import_brings_its_own_protocol_into_view(desk, tab, tmp_path):
    (tmp_path / "high.csv").write_text(text("V,I", *loop(peaks=(3, -1.5))), encoding="utf-8")
    desk.drop_files(tmp_path / "high.csv")
    desk.click(desk.dialog(ImportDialog).start)
    assert boxes(tab) == ("high",)
    desk.choose(tab.drives, "up to 1.5 V")
    assert boxes(tab) == tuple(GAINS)


def test_another_fit_is_offered_for_two_decay_times(desk, tmp_path):
    (volts, fast), (_, slow) = decay(0.08), decay(0.9)
    content = text("t (s),V,I", np.arange(volts.size) * 0.05, volts, fast + slow)
    tab = open_tab(desk, imported_folder(tmp_path, {"A_decay": content}), "Decay")
    assert "fits 1 of 1 trial badly" in tab.variation.statistics.text()
    [tau] = tab.variation.plot.chart.boxes[0].values
    desk.choose(tab.figure.decay_model, "Two")
    assert tab.variation.plot.chart.boxes[0].values == pytest.approx([0.08], rel=1e-3)
    assert "badly" not in tab.variation.statistics.text()
    assert desk.page.workspace.measured.means("tau") == {"A": tau}
