import shutil
from pathlib import Path

from PySide6.QtCore import Qt

import tsgui
from tsgui.gui.dialogs.devices import AddDevicesDialog


def cells(table):
    return [
        [table.item(row, each).text() for each in range(table.columnCount())]
        for row in range(table.rowCount())
    ]


def test_two_runs_are_compared_and_put_in_the_report(desk, page):
    tab, history = page.evaluate, page.evaluate.history
    desk.go("Evaluate")
    desk.go("Waveform")
    desk.type(page.waveform.recipes.encoding.editor("step_seconds"), "50 us")
    desk.click(page.waveform.generate)
    desk.go("Training")
    desk.click(page.training.measure)
    desk.go("Evaluate")
    desk.tab(tab.pages, "History")
    assert "Step time 20 µs → 50 µs" in cells(history.table)[1] and not history.comparison.isVisible()
    for row in range(2):
        point = history.table.visualItemRect(history.table.item(row, 1)).center()
        desk.qtbot.mouseClick(
            history.table.viewport(), Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier, point
        )
    desk.settle()
    view = history.comparison
    assert cells(view.table)[0] == ["Step time", "20 µs", "50 µs"] and not history.restore.isEnabled()
    assert [each.chart.title[:5] for each in view.charts if each.isVisible()] == ["Run 1", "Run 2"]
    desk.click(view.everything)
    assert ["Nodes", "10", "10"] in cells(view.table)
    desk.click(view.in_report)
    desk.click(tab.quick_report)
    assert view.verdict.text() in tab.last_report.read_text(encoding="utf-8")


def test_the_sessions_own_readout_is_followed_on_a_drifting_device(desk, page, tmp_path):
    desk.go("Training")
    desk.click(page.training.training.editor("calibrate"))
    desk.click(page.devices.add)
    dialog = desk.dialog(AddDevicesDialog)
    desk.tab(dialog.kinds, "Custom virtual")
    dialog.pool.set_value(type(dialog.pool.value())(count=1, spread=0, drift=0.3))
    desk.click(dialog.ok)
    desk.go("Evaluate")
    desk.tab(page.evaluate.pages, "Deploy")
    deploy, scores = page.evaluate.deploy, page.workspace.result.evaluation.scores
    desk.click(desk.button("Use this session's readout"))
    assert deploy.devices[0].currentText() == "device 8" and "No check yet" in deploy.score.text()
    desk.choose(deploy.devices[0], "device 10")
    desk.click(deploy.measure)
    view = deploy.over_time
    assert "check 1 is in use" in view.advice.text() and not view.recalibrate.isVisible()
    desk.type(deploy.days, 30)
    desk.click(deploy.wait)
    assert deploy.age.text() == "Simulated day 30, made-up drift of 30 % in 30 days."
    desk.click(deploy.measure)
    assert view.advice.text().startswith("Calibrate again") and view.advice.level == "warning"
    desk.click(view.recalibrate)
    assert "check 2 is in use" in view.advice.text() and page.workspace.result.evaluation.scores == scores
    desk.will_pick(tmp_path / "calibrated.h5")
    desk.click(view.export)
    assert tsgui.load_readout(tmp_path / "calibrated.h5").about["calibrated_for"]["devices"] == ["10"]
    desk.tab(deploy.views, "Over time")
    listed = cells(view.table)
    assert len(listed) == 2 and "simulated day 30" in listed[0][1] and len(view.scores.chart.curves[0].y) == 2

    desk.go("Training")
    desk.choose(page.training.training.editor("mode"), "II")
    desk.go("Evaluate")
    desk.click(deploy.own)
    assert view.scores.chart is None
    deploy.readouts.setCurrentIndex(0)
    desk.settle()
    folder = page.session.store.folder
    desk.menu("close")
    view = desk.open(folder).evaluate.deploy.over_time
    assert view.isVisible() and cells(view.table) == listed


def test_a_session_of_release_1_0_0_shows_its_run_and_checks_with_its_readout(desk, tmp_path):
    stored = Path(__file__).parents[1] / "stored" / "format-1" / "session"
    tab = desk.open(shutil.copytree(stored, tmp_path / "old")).evaluate
    desk.go("Evaluate")
    desk.tab(tab.pages, "History")
    [run] = cells(tab.history.table)
    assert (run[0], run[4]) == ("1 (current)", "0.447") and "µs" in run[2]
    desk.tab(tab.pages, "Deploy")
    desk.click(tab.deploy.measure)
    assert tab.deploy.readouts.currentText() == "readout.h5" and tab.deploy.score.text().startswith("Check 1")
