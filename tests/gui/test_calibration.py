"""Calibration, the slow family and a lab's own family, by mouse."""

import pytest

from tsgui.gui.dialogs.devices import AddDevicesDialog
from tsgui.gui.dialogs.families import NewFamilyDialog
from tsgui.workflows.session.session import Session


def first_column(table):
    return [table.item(row, 0).text() for row in range(table.rowCount())]


def test_the_second_demo_fails_without_calibration_and_transfers_with_it(desk, tmp_path):
    desk.click(desk.window.start.buttons["wide demo"])
    page = desk.page
    tab, scores = page.evaluate, page.workspace.result.evaluation.scores
    assert not page.workspace.result.plan.shared_devices
    assert scores["ts_calibrated"] < min(0.12, scores["no_memory"] / 2, scores["ts"] / 2)
    assert "transfers once calibrated" in tab.scores.answer.text() and tab.scores.answer.level == "good"
    assert "Retrained on the stretch" not in first_column(tab.scores.table)
    desk.click(tab.scores.more)
    assert "Retrained on the stretch" in first_column(tab.scores.all_methods)

    desk.will_pick(tmp_path / "saved.h5")
    desk.click(tab.readout)
    desk.go("Training")
    desk.click(page.training.training.editor("calibrate"))
    desk.go("Evaluate")
    assert "tick “Calibrate”" in tab.scores.answer.text() and tab.scores.answer.level == "warning"
    desk.tab(tab.pages, "Calibration")
    desk.click(tab.calibration.empty.button)
    stretch = {curve.name: curve for curve in tab.calibration.stretch.chart.curves}["TS, calibrated"]
    assert stretch.y[tab.calibration.stretch.chart.x.categories.index("80")] == pytest.approx(
        scores["ts_calibrated"]
    )
    desk.tab(tab.pages, "Study")
    desk.type(tab.study.form.editor("cases"), 20)
    desk.click(tab.study.form.editor("unseen"))
    desk.click(tab.study.run)
    assert "20 cases" in tab.study.notice.text()

    desk.menu("close")
    desk.menu("load readout")
    deploy = desk.page.evaluate.deploy
    desk.click(deploy.empty.button)
    desk.add_devices("Custom virtual", "WOx")
    desk.click(desk.button("Check now"))
    assert deploy.deployment.calibrated.score < min(0.15, deploy.deployment.result.score)


def test_a_stretch_that_is_not_measured_or_too_short_is_named(desk, page):
    desk.go("Training")
    tab = page.training
    desk.click(tab.training.editor("calibrate"))
    desk.type(tab.training.editor("stretch"), 3)
    assert "too short" in tab.score.text()
    desk.type(tab.training.editor("stretch"), 60)
    assert "TS, calibrated: 0.1" in tab.score.text()
    desk.drag("5", tab.timeline.test_slot(0))
    assert "must be measured" in tab.score.text()


def test_a_labs_own_slow_family_gets_protocols_a_waveform_and_a_memory_curve(desk):
    page = desk.new_session(kind=None)
    desk.click(page.characterize.empty.button)
    adding = desk.dialog(AddDevicesDialog)
    desk.click(adding.new_family)
    dialog = desk.dialog(NewFamilyDialog)
    for field, typed in (("label", "TiOx"), ("max_volts", "2 V"), ("time_scale_seconds", "38 s")):
        dialog.form.editor(field).selectAll()
        dialog.form.editor(field).insert(typed)
        dialog.form.editor(field).editingFinished.emit()
    assert "steps of 3.8 s between 0.8 and 1.6 V" in dialog.outcome.text()
    desk.click(dialog.ok)
    assert dialog.isVisible() and "already a family" in dialog.notice.text()
    desk.type(dialog.form.editor("label"), "Nanowires")
    assert adding.family.currentText() == "Nanowires (0 to 2 V)"
    desk.click(adding.ok)
    assert page.characterize.protocol.settings.form.value().pulse_seconds == 38
    desk.click(page.characterize.protocol.measure)

    desk.go("Waveform")
    desk.choose(page.waveform.recipes.task, "NARMA2")
    desk.type(page.waveform.recipes.encoding.editor("channels"), 2)
    desk.click(page.waveform.generate)
    assert page.session.experiment.encoding.settings.step_seconds == 3.8
    desk.click(page.waveform.next)
    desk.drag("4", page.training.timeline.header(-1))
    desk.click(page.training.suggest)
    desk.click(page.training.measure)
    desk.click(page.training.next)
    desk.tab(page.evaluate.pages, "Memory")
    assert all(curve.y[1] > 0.5 > curve.y[10] for curve in page.evaluate.memory.curves.chart.curves[:1])
    folder = page.session.store.folder
    desk.menu("close")
    with Session.open(folder) as session:
        family = session.devices.families[session.devices.named("1").family]
    assert (family.time_scale_seconds, family.rest_seconds) == (38, 190)
