from dataclasses import replace

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication

from tests.lab import measured_session
from tests.synthetic_data import make_sequences
from tests.widgets.dragging import drop


@pytest.fixture
def tab(desk, page):
    desk.go("Training")
    return page.training


def sets(page):
    train, test = page.session.choices.named_sets(page.session.devices)
    return "".join(names[0] for names in train), test[0]


def test_reorder_remove_replace_and_undo(desk, page, tab):
    assert drop(tab.timeline.header(2).drag_data(), tab.timeline.header(0))
    desk.qtbot.keyClick(tab.timeline.slot(1, 0), Qt.Key.Key_Delete)
    desk.drag("3", tab.timeline.slot(1, 0))
    seen = [sets(page)]
    for _ in range(3):
        desk.click(tab.undo)
        seen.append(sets(page))
    assert [train for train, _ in seen] == ["63", "61", "691", "916"]
    desk.menu("redo")
    assert sets(page) == ("691", "8")


def test_a_test_set_that_also_trains_is_refused_with_the_reason(desk, page, tab):
    desk.drag("1", tab.timeline.test_slot(0))
    assert "both the test set and a training set" in tab.message.text()
    desk.drag("8", tab.timeline.add_slot(0))
    assert sets(page) == ("916", "8")


def test_the_verdict_and_the_score_follow_each_drop(desk, tab):
    before = tab.score.text()
    desk.drag("9", tab.timeline.slot(2, 0))
    assert tab.verdict.text().startswith("Out of range")
    assert tab.score.text() != before and "Temporal switch" in tab.score.text()
    desk.drag("5", tab.timeline.slot(2, 0))
    assert tab.measure.text() == "Measure what is missing (9)"


def test_mode_two_few_shot_and_lambda_change_the_scores(desk, page, tab):
    seen = {page.workspace.result.evaluation.scores["ts"]}
    desk.choose(tab.training.editor("mode"), "II")
    seen.add(page.workspace.result.evaluation.scores["ts"])
    desk.type(tab.training.editor("ridge"), "1e-8")
    desk.type(tab.training.editor("shots"), 20)
    scores = page.workspace.result.evaluation.scores
    assert len(seen | {scores["ts"]}) == 3 and "ts_few_shot" in scores


def test_suggest_shared_devices_and_bad_coverage_on_three_channels(desk, page, tab):
    desk.go("Waveform")
    desk.type(page.waveform.recipes.encoding.editor("channels"), 3)
    desk.click(page.waveform.generate)
    desk.go("Training")
    assert "empty slot" in tab.score.text()
    for column, name in enumerate("916"):
        desk.drag(name, tab.timeline.header(column))
    desk.drag("8", tab.timeline.header(-1))
    desk.drag("1", tab.timeline.test_slot(1))
    assert "Device 1 is in the test set" in tab.advice.text() and "low together" in tab.advice.text()
    desk.click(tab.suggest)
    assert "span the pool" in tab.message.text() and not tab.advice.text()


@pytest.mark.parametrize("more", [0, 20])
def test_edits_do_not_move_the_timeline_or_leave_old_messages(desk, page, tab, more):
    page.session.devices.add([f"extra {number}" for number in range(more)], "tiox")
    desk.click(tab.suggest)
    top = tab.shelf.geometry().bottom()
    for name in "2345":
        desk.drag(name, tab.timeline.slot(1, 0))
    assert (tab.shelf.geometry().bottom(), tab.message.text(), desk.window.height()) == (top, "", 740)


def test_a_drop_beside_the_slots_adds_a_set_and_one_elsewhere_is_explained(desk, page, tab):
    desk.drag("3", tab.timeline)
    assert sets(page) == ("9163", "8")
    assert drop(tab.shelf.card("4").drag_data(), tab.range)
    assert "goes on the timeline" in page.banner.text()


def test_a_long_name_hides_no_card(desk, page, tab):
    page.session.devices.update(replace(page.session.devices.named("2"), name="wafer 7, row 12, " * 4))
    page.workspace.refresh()
    desk.settle()
    view = tab.shelf.viewport()
    assert all(view.rect().contains(tab.shelf.card(each.name).geometry()) for each in page.session.devices)


def test_a_number_box_does_not_swallow_the_menus_shortcuts(desk, tab):
    desk.window.activateWindow()
    tab.sets.setFocus()
    desk.until(tab.sets.hasFocus)
    for key, left_to_the_box in ((Qt.Key.Key_1, False), (Qt.Key.Key_E, False), (Qt.Key.Key_Z, True)):
        # Which keys a box claims depends on the desktop, so ask what reaches it.
        event = QKeyEvent(QEvent.Type.ShortcutOverride, key, Qt.KeyboardModifier.ControlModifier)
        event.ignore()
        reached = []
        tab.sets.event = lambda event, reached=reached: bool(reached.append(event.type()))
        QApplication.sendEvent(tab.sets, event)
        del tab.sets.event
        assert bool(reached) is left_to_the_box


def test_the_next_step_leads_from_an_empty_session_to_the_scores(desk):
    page = desk.new_session(kind=None)
    step = page.next_step

    def follow(text):
        assert text in step.text.text()
        if step.go.isVisible():
            desk.click(step.go)
        return page.tabs.currentWidget()

    desk.click(follow("add devices").empty.button)
    desk.add_devices("Virtual", "NbOx")
    desk.type(page.characterize.protocol.settings.form.editor("trials"), 2)
    desk.click(follow("measure the devices").protocol.measure)
    desk.click(follow("generate a waveform").generate)
    desk.drag("4", follow("training and test sets").timeline.test_slot(0))
    desk.click(follow("training and test sets").suggest)
    desk.click(follow("what is missing").measure)
    assert follow("see the evaluation") is page.evaluate and not step.text.text()


def test_a_row_of_the_device_list_can_be_dragged_and_a_removed_one_brought_back(desk, page, tab):
    devices = page.devices
    assert devices.list.dragEnabled()
    assert drop(devices.list.mimeData([devices.list.item(2)]), tab.timeline.slot(1, 0))
    assert sets(page) == ("936", "8")
    devices.list.item(4).setSelected(True)
    desk.click(devices.remove)
    desk.click(desk.button("Bring back removed device"))
    assert len(page.session.devices) == 9


def test_a_classification_shows_its_ts_scores_before_the_others(desk, tmp_path):
    measured_session(tmp_path / "s", task="sequences", data=make_sequences(tmp_path / "d"), nodes=6).close()
    page, shown = desk.open(tmp_path / "s"), []
    desk.go("Training")
    for signal in (page.workspace.scored_first, page.workspace.changed):
        signal.connect(lambda: shown.append(page.training.score.text()))
    desk.type(page.training.training.editor("ridge"), "1e-12")
    first = next(text for text in shown if "others follow" in text)
    assert "Classical" not in first and first.splitlines()[1] in shown[-1] and "Classical" in shown[-1]
