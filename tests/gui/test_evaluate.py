from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMessageBox

from tests.gui.test_chart_view import pixel
from tsgui.gui.dialogs.help import HelpDialog
from tsgui.workflows import preferences
from widgets.theme import colours


@pytest.fixture
def tab(desk, page):
    desk.go("Evaluate")
    return page.evaluate


def test_transfer_and_a_study_whose_points_open_their_case(desk, page, tab):
    desk.tab(tab.pages, "Study")
    desk.click(tab.study.run)
    assert "6" in tab.study.notice.text() and tab.study.notice.level == "error"
    desk.tab(tab.pages, "Transfer")
    desk.click(tab.transfer.measure)
    assert tab.transfer.matrix.chart.heat_map.values.shape == (9, 9)
    assert len(tab.transfer.left_out.chart.x.categories) == 9

    desk.tab(tab.pages, "Study")
    desk.click(tab.study.run)
    assert "1,000 cases" in tab.study.notice.text()
    view = tab.study.charts["opportunity"]
    gain = view.chart.curves[1].y[5]
    view.point_clicked.emit(1, 5)
    desk.settle()
    scores = page.workspace.result.evaluation.scores
    assert page.tabs.currentWidget() is page.training and page.training.verdict.text().startswith("In range")
    assert scores["classical"] - scores["ts"] == pytest.approx(gain, abs=1e-6)

    desk.go("Evaluate")
    desk.click(tab.study.in_range)
    for name, box, sets in (("gain", 0, 2), ("range", 1, 3), ("scores", 0, 3)):
        view = tab.study.charts[name]
        values = view.chart.boxes[box].values
        outlier = values[np.abs(values - np.median(values)).argmax()]
        if name == "range":
            # This box has no value beyond its whiskers.
            view.point_clicked.emit(box, list(values).index(outlier))
        else:
            point = pixel(view, box, np.log10(outlier) if view.chart.y.log else outlier)
            desk.qtbot.mouseClick(view.canvas.viewport(), Qt.MouseButton.LeftButton, pos=point)
        desk.settle()
        assert page.tabs.currentWidget() is page.training and len(page.workspace.result.plan.train) == sets
        scores = page.workspace.result.evaluation.scores
        opened = {
            "gain": scores["classical"] - scores["ts"],
            "range": scores["ts"],
            "scores": scores["classical"],
        }
        # Outliers that share a pixel cannot be told apart.
        assert opened[name] == pytest.approx(outlier, rel=0.02)
        desk.go("Evaluate")

    desk.go("Training")
    desk.type(page.training.training.editor("ridge"), "1e-9")
    folder = page.session.store.folder
    desk.menu("close")
    study = desk.open(folder).evaluate.study
    desk.go("Evaluate")
    assert study.notice.text().startswith("Outdated") and study.charts["gain"].chart


def test_online_training_ends_at_the_batch_score(desk, page, tab):
    desk.tab(tab.pages, "Online")
    desk.click(tab.online.run)
    assert len(tab.online.errors.chart.curves) == 3
    assert tab.online.scores.chart.curves[0].y[-1] == pytest.approx(
        page.workspace.result.evaluation.scores["ts"], abs=1e-6
    )


def test_runs_are_kept_with_notes_and_can_be_restored(desk, page, tab):
    first = page.workspace.result.id
    desk.go("Training")
    desk.choose(page.training.training.editor("mode"), "II")
    desk.go("Evaluate")
    desk.tab(tab.pages, "History")
    history = tab.history
    history.table.selectRow(0)
    desk.qtbot.keyClicks(history.note, "good")
    desk.qtbot.keyClicks(history.notes, "wafer 7")
    desk.click(history.restore)
    assert page.workspace.result.id == first
    folder = page.session.store.folder
    desk.menu("close")
    history = desk.open(folder).evaluate.history
    assert [(history.table.item(row, 0).text(), history.table.item(row, 8).text()) for row in range(2)] == [
        ("1 (current)", "good"),
        ("2", ""),
    ]
    assert history.notes.toPlainText() == "wafer 7"


def test_a_saved_readout_runs_on_a_new_device(desk, tab, tmp_path):
    desk.will_pick(tmp_path / "saved.h5")
    desk.click(tab.readout)
    desk.menu("close")
    desk.menu("load readout")
    deploy = desk.page.evaluate.deploy
    desk.click(deploy.empty.button)
    desk.add_devices("Virtual")
    desk.choose(deploy.devices[0], "device 7")
    desk.click(deploy.measure)
    assert deploy.isVisible() and deploy.verdict.text().startswith("In range")
    assert deploy.deployment.result.score < 0.19 and "with no training" in deploy.score.text()

    desk.go("Waveform")
    desk.type(desk.page.waveform.recipes.encoding.editor("channels"), 2)
    desk.click(desk.page.waveform.generate)
    desk.go("Evaluate")
    assert "channel count is 1" in deploy.fit.text() and deploy.deployment.result.score < 0.19
    desk.click(deploy.use_waveform)
    assert desk.page.session.experiment.channels == 1 and not deploy.fit.isVisible()
    assert deploy.deployment.result.score < 0.19


def test_a_session_exports_a_bank_that_opens_in_another(desk, page, tmp_path):
    desk.go("Acquire")
    desk.click(page.acquire.pool)
    scores = page.workspace.result.evaluation.scores
    desk.will_pick(tmp_path / "bank.npz")
    desk.menu("export bank")
    desk.drop_files(tmp_path / "bank.npz")
    assert desk.page.session.name == "bank" and "bank.npz" in desk.page.training.hint.text()
    training = desk.page.training
    for name in "916":
        desk.drag(name, training.timeline.add_slot(0))
    desk.drag("8", training.timeline.test_slot(0))
    assert desk.page.workspace.result.evaluation.scores["ts"] == pytest.approx(scores["ts"], rel=1e-9)
    assert training.verdict.text().startswith("In range") and training.range.chart.stamp == "Simulated data"
    desk.go("Evaluate")
    tab = desk.page.evaluate
    assert not tab.readout.isEnabled() and tab.no_readout.isVisible() and "no masks" in tab.no_readout.text()


def test_a_bad_bank_is_refused_by_name_and_makes_no_session(desk, page, tmp_path):
    np.savez(tmp_path / "bad.npz", states=np.ones((1, 2, 3, 4)))
    desk.drop_files(tmp_path / "bad.npz")
    assert desk.page is page and "target" in page.banner.text()


def test_help_and_themes(desk, restore_look):
    desk.menu("help")
    assert "Esc stops the measurement" in desk.dialog(HelpDialog).page.toPlainText()
    _, light, dark = desk.window.menus.submenus["theme"].actions()
    dark.trigger()
    assert preferences.recall("theme", "") == "dark"
    dark_base = colours().base
    light.trigger()
    QApplication.processEvents()
    assert colours().base != dark_base


def test_restore_after_measuring_again_and_renaming(desk, page, tab):
    first = page.workspace.result.evaluation.scores
    desk.go("Acquire")
    page.acquire.tree.selectAll()
    desk.click(page.acquire.again)
    desk.go("Evaluate")
    second = page.workspace.result.evaluation.scores
    page.session.devices.update(replace(page.session.devices.named("9"), name="nine"))
    page.workspace.refresh()
    desk.tab(tab.pages, "History")
    assert tab.history.table.rowCount() == 2 and tab.history.table.item(0, 3).text() == "nine, 1, 6 → 8"
    tab.history.table.selectRow(0)
    desk.click(tab.history.restore)
    assert page.workspace.result.evaluation.scores == first != second
    assert "earlier versions" in tab.restored.text()
    desk.click(tab.newest)
    assert page.workspace.result.evaluation.scores == second and tab.history.table.rowCount() == 2


def test_a_readouts_waveform_displaces_a_bank_only_when_asked_and_the_bank_comes_back(
    desk, page, tab, tmp_path, monkeypatch
):
    desk.will_pick(tmp_path / "saved.h5")
    desk.click(tab.readout)
    desk.will_pick(tmp_path / "bank.npz")
    desk.menu("export bank")
    desk.drop_files(tmp_path / "bank.npz")
    page = desk.page
    desk.drag("8", page.training.timeline.add_slot(0))
    with_bank = page.session.choices
    desk.drop_files(tmp_path / "saved.h5")
    for answer, kept in ((QMessageBox.StandardButton.No, True), (QMessageBox.StandardButton.Yes, False)):
        monkeypatch.setattr(QMessageBox, "question", lambda *_, answer=answer: answer)
        desk.click(page.evaluate.deploy.use_waveform)
        assert (page.session.choices == with_bank) is kept
    desk.go("Waveform")
    menu = page.waveform.earlier.menu()
    menu.aboutToShow.emit()
    [bank] = menu.actions()
    assert page.waveform.earlier.isVisible() and bank.text() == "State bank bank.npz"
    bank.trigger()
    assert page.session.choices == with_bank


def test_nothing_can_change_the_waveform_during_a_run(desk, page, tab):
    before = page.session.choices
    desk.choose(page.bar.pace, "Watchable")
    desk.go("Acquire")
    desk.press(page.acquire.pool)
    desk.until(lambda: page.workspace.runner.running)
    page.perform("waveform")
    assert not page.waveform.generate.isEnabled() and "running" in page.waveform.generate.toolTip()
    # As when a waveform that was begun before the run is ready only now.
    late = replace(page.session.experiment, seed=9)
    assert not page.workspace.use_experiment(page, late) and page.session.choices == before
    page.perform("acquire")
    assert page.acquire.pause.isVisible()
    desk.click(page.acquire.stop)
