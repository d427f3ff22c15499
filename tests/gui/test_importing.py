import numpy as np
import pytest

from tests.lab_files import READ_AMPS, decay, loop, rigol, text
from tsgui.gui.dialogs.import_history import ImportHistoryDialog
from tsgui.gui.dialogs.importing import ImportDialog


@pytest.fixture
def exports(tmp_path):
    folder = tmp_path / "导出"
    folder.mkdir()
    volts = np.r_[np.linspace(0, 2, 21), np.linspace(2, 0, 21)]
    for size in (10, 100):
        for number in range(3):
            table = np.column_stack([volts, volts * size * (1 + number / 50) / 1e3])
            np.savetxt(folder / f"r{size}um_dev{number}.csv", table, delimiter=",", header="V,I", comments="")
    return folder


def test_a_dropped_folder_ends_in_a_variation_plot(desk, exports):
    desk.drop_files(exports)
    dialog = desk.dialog(ImportDialog)
    assert dialog.chart.chart.curves[0].y.max() == pytest.approx(0.2)
    desk.choose(dialog.editor.choices["current_scale"], "mA")
    desk.click(dialog.apply_all)
    desk.click(dialog.start)
    tab = desk.page.characterize
    assert tab.variation.plot.chart.x.categories == ("r100um", "r10um") and tab.curves.chart.stamp == ""
    assert tab.variation.plot.chart.boxes[1].values == pytest.approx([1e-5, 1.02e-5, 1.04e-5])
    assert (
        "groups differ significantly" in tab.variation.statistics.text()
        and desk.page.bar.badge.text() == "OFFLINE"
    )

    desk.will_pick(exports)
    desk.menu("import folder")
    dialog = desk.dialog(ImportDialog)
    assert "6 imported before" in dialog.notice.text() and not dialog.start.isEnabled()


def test_bad_and_ambiguous_files_are_listed_and_the_rest_import(desk, exports):
    (exports / "broken.csv").write_bytes(b"")
    (exports / "ambiguous_iv.csv").write_text("V\tI (mA)\n1,000\t2,000\n2,000\t4,000\n1,000\t2,000\n")
    desk.will_pick(exports)
    desk.click(desk.window.start.buttons["import folder"])
    dialog = desk.dialog(ImportDialog)
    assert "2 could not be read" in dialog.notice.text()
    desk.choose(dialog.choice, "comma")
    desk.click(dialog.reread)
    desk.click(dialog.start)
    assert "Imported 7 records" in dialog.notice.text()
    assert dialog.table.rowCount() == 1 and "broken.csv" in dialog.remark.text()
    desk.click(dialog.close_button)
    assert desk.page.devices.list.count() == 7


def test_a_response_without_its_waveform_is_refused_with_the_remedy(desk, exports):
    (exports / "r10um_dev0.csv").rename(exports / "A_Mask1Seg1.csv")
    desk.drop_files(exports / "A_Mask1Seg1.csv")
    dialog = desk.dialog(ImportDialog)
    desk.click(dialog.start)
    assert "Generate the waveform first" in dialog.remark.text()


def test_an_earlier_import_is_corrected_for_all_its_files(desk, exports):
    desk.drop_files(exports)
    desk.click(desk.dialog(ImportDialog).start)
    desk.drop_files(exports)
    dialog = desk.dialog(ImportDialog)
    desk.choose(dialog.editor.choices["kind"], "I-V")
    desk.choose(dialog.editor.choices["current_scale"], "mA")
    desk.click(dialog.apply_all)
    desk.click(dialog.start)
    assert [box.values.max() for box in desk.page.characterize.variation.plot.chart.boxes] == pytest.approx(
        [1.04e-4, 1.04e-5]
    )


def test_an_excluded_trial_is_not_drawn_and_imported_devices_get_no_voltage(desk, exports):
    desk.drop_files(exports)
    desk.click(desk.dialog(ImportDialog).start)
    tab = desk.page.characterize
    assert "give them a family" in tab.protocol.measure.toolTip()
    desk.tab(tab.details, "Trials")
    tab.trials.table.selectRow(0)
    desk.click(tab.trials.exclude)
    desk.tab(tab.details, "Variation")
    assert len(tab.curves.chart.curves) == 5


def statuses(dialog):
    return [dialog.table.item(row, 5).text() for row in range(dialog.table.rowCount())]


def test_records_wait_until_the_operator_answers(desk, tmp_path):
    volts, amps = loop()
    reads = decay(0.7)[1][8:]
    folder = tmp_path / "files"
    folder.mkdir()
    for name, content in {
        "A.csv": text("", volts, amps),
        "B.csv": text("t (s),R (Ω)", np.arange(reads.size) * 0.05, 0.3 / reads),
        "C.csv": rigol(volts, amps * 2e3),
        "D.csv": text("V,I", *np.hstack([loop(), loop(2)])),
        "photo.png": "",
    }.items():
        (folder / name).write_text(content, encoding="utf-8")
    desk.drop_files(folder)
    dialog = desk.dialog(ImportDialog)
    assert [each[:7] for each in statuses(dialog)] == ["! Waits"] * 3 + ["Ready", "– Left "]
    assert "3 waiting" in dialog.notice.text() and dialog.table.item(3, 4).text() == "2"
    desk.click(dialog.start)
    assert [device.name for device in desk.page.session.devices] == ["D"] and not dialog.start.isEnabled()

    assert "no header" in dialog.remark.text()
    desk.click(dialog.confirm)
    for row, name, answer in ((1, "read_volts", "300 mV"), (2, "shunt_ohms", "2k")):
        dialog.table.selectRow(row)
        assert [key for key, field in dialog.editor.factors.items() if field.isVisible()] == [name]
        desk.type(dialog.editor.factors[name], answer)
    assert dialog.chart.chart.curves[0].y.max() == pytest.approx(amps.max())
    desk.click(dialog.start)
    measured = desk.page.workspace.measured
    assert measured.samples("tau") == {"B": pytest.approx([0.7], rel=1e-3)}
    assert [measured.samples("read_current")[name] for name in "AC"] == [pytest.approx([READ_AMPS])] * 2


def test_an_import_is_undone_from_the_menu(desk, exports):
    desk.drop_files(exports)
    desk.click(desk.dialog(ImportDialog).start)
    desk.menu("import history")
    history = desk.dialog(ImportHistoryDialog)
    desk.click(history.undo)
    assert history.table.item(0, 2).text() == "Undone" and not history.undo.isEnabled()
    desk.click(history.close_button)
    assert desk.page.devices.list.count() == 0


def test_files_are_on_offer_again_once_their_import_is_undone(desk, exports):
    desk.drop_files(exports)
    desk.click(desk.dialog(ImportDialog).start)
    desk.drop_files(exports)
    dialog = desk.dialog(ImportDialog)
    desk.click(dialog.history)
    history = desk.dialog(ImportHistoryDialog)
    desk.click(history.undo)
    desk.click(history.close_button)
    assert dialog.start.text() == "Import 6 records"


def test_protocols_are_pooled_when_asked(desk, exports):
    (exports / "r10um_dev0.csv").write_text(text("V,I", *loop()), encoding="utf-8")
    desk.drop_files(exports)
    desk.click(desk.dialog(ImportDialog).start)
    assert "2 protocols" in desk.page.characterize.drives_label.text()
    desk.menu("import history")
    history = desk.dialog(ImportHistoryDialog)
    desk.click(history.pool)
    desk.click(history.close_button)
    assert "groups differ" in desk.page.characterize.variation.statistics.text()


def test_a_long_status_gets_the_lines_that_it_needs(desk, exports):
    (exports / "broken.csv").write_text("V,I\n1,2\n2,oops\n3,4\n4,5\n", encoding="utf-8")
    desk.drop_files(exports)
    table = desk.dialog(ImportDialog).table
    width = table.fontMetrics().horizontalAdvance(table.item(0, 5).text())
    assert (
        table.rowHeight(0) > table.fontMetrics().height() * width / table.columnWidth(5) > table.rowHeight(1)
    )


def test_the_start_page_takes_a_single_file(desk, exports):
    desk.will_pick(exports / "r10um_dev0.csv")
    desk.click(desk.button("Import files"))
    dialog = desk.dialog(ImportDialog)
    assert dialog.table.rowCount() == 1 and dialog.family.currentText() == "Unspecified (for files only)"


def test_long_names_get_the_room_that_the_statuses_leave(desk, exports):
    path = (exports / "r10um_dev0.csv").rename(exports / "wafer 12, second anneal, upper left die_dev0.csv")
    desk.drop_files(path)
    table = desk.dialog(ImportDialog).table
    assert table.columnWidth(0) > table.fontMetrics().horizontalAdvance(path.name) > 200
