import signal
import sys
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox

from drivers.b1500.emulator import B1500Emulator
from drivers.models.dynamic import DynamicMemristor
from drivers.registry import open_instrument
from tests.lab import damage, measure, order_characterization, planned_session
from tests.processes import started, wait_for
from tsgui.gui import runner
from tsgui.gui.dialogs.families import LimitsDialog
from tsgui.workflows import preferences
from tsgui.workflows.measuring.instruments import set_session_instrument
from tsgui.workflows.measuring.queue import order_protocol, pending_count
from tsgui.workflows.session.protocols import DecayProtocol, PulseProtocol
from tsgui.workflows.session.session import Session


@pytest.fixture
def queued(tmp_path):
    with planned_session(tmp_path / "queued") as session:
        order_characterization(session, 2, ["pulse"], list(session.devices)[:2])
        session.devices.set_family(replace(session.devices.families["tiox"], rest_seconds=0.01))
    return tmp_path / "queued"


@pytest.fixture
def page(desk, queued):
    page = desk.open(queued)
    desk.go("Acquire")
    desk.choose(page.bar.instrument, "Emulated")
    desk.choose(page.bar.pace, "Watchable")
    return page


def answer(desk, title, text):
    bar = desk.page.bar
    desk.until(lambda: bar.prompt and bar.prompt.windowTitle() == title)
    desk.press(desk.button(text, bar.prompt))


def start(desk, device="1"):
    desk.press(desk.page.acquire.start)
    answer(desk, "Arm the outputs?", "Arm outputs")
    answer(desk, f"Contact device {device}", "Measure")
    instrument = desk.page.workspace.runner.acquisition.instrument
    desk.until(lambda: not instrument.outputs_off)
    return instrument


def test_the_emulated_b1500a_with_a_pause_a_stop_and_a_resume(desk, page):
    assert page.bar.badge.text() == "SIMULATED B1500A"
    instrument = start(desk)
    desk.until(lambda: page.acquire.view.plot.drawn_current().size)
    desk.press(page.acquire.pause)
    desk.until(lambda: page.workspace.runner.acquisition.resting)
    assert instrument.outputs_off and pending_count(page.session) == 3
    desk.press(page.acquire.pause)
    desk.until(lambda: not instrument.outputs_off)
    desk.qtbot.keyClick(page.acquire.tree, Qt.Key.Key_Escape)
    desk.settle()
    assert instrument.outputs_off and "Stopped" in page.bar.news.text()
    assert (page.acquire.start.text(), pending_count(page.session)) == ("Resume", 3)

    desk.choose(page.bar.pace, "Flat out")
    desk.press(page.acquire.start)
    answer(desk, "Arm the outputs?", "Arm outputs")
    desk.until(lambda: page.bar.prompt)
    page.bar.prompt.checkBox().setChecked(True)
    answer(desk, "Contact device 1", "Measure")
    desk.settle()
    assert page.acquire.status.text() == "All 4 traces are stored."


def test_enter_does_not_arm_the_outputs(desk, page):
    desk.press(page.acquire.start)
    desk.until(lambda: page.bar.prompt)
    desk.qtbot.keyClick(page.bar.prompt, Qt.Key.Key_Return)
    desk.settle()
    assert pending_count(page.session) == 4 and "Stopped" in page.bar.news.text()
    assert page.acquire.start.text() == "Start" and "Resume" not in page.bar.news.text()
    assert "the rest of the queue" in page.next_step.text.text()


def test_escape_stops_a_run_from_inside_a_dialog(desk, page):
    instrument = start(desk)
    desk.window.perform("limits")
    desk.qtbot.keyClick(desk.button("Cancel"), Qt.Key.Key_Escape)
    desk.settle()
    assert instrument.outputs_off and "Stopped" in page.bar.news.text()


@pytest.mark.parametrize("key", [Qt.Key.Key_Space, None])
def test_a_stray_key_or_closing_the_contact_prompt_stops_the_run(desk, page, key):
    desk.press(page.acquire.start)
    answer(desk, "Arm the outputs?", "Arm outputs")
    desk.until(lambda: page.bar.prompt)
    desk.qtbot.keyClick(page.bar.prompt.focusWidget(), key) if key else page.bar.prompt.close()
    desk.settle()
    assert pending_count(page.session) == 4 and "Stopped" in page.bar.news.text()


def test_the_probes_rest_while_a_dialog_blocks_the_stop_button(desk, page):
    instrument = start(desk)
    desk.window.perform("limits")
    desk.until(lambda: page.workspace.runner.acquisition.resting)
    assert instrument.outputs_off
    desk.press(desk.button("Cancel"))
    desk.until(lambda: not instrument.outputs_off)


def test_an_open_contact_can_be_skipped(desk, page):
    desk.choose(page.bar.pace, "Flat out")
    desk.press(page.acquire.start)
    page.workspace.runner.acquisition.instrument.faults.contact = "open"
    answer(desk, "Arm the outputs?", "Arm outputs")
    answer(desk, "Contact device 1", "Measure")
    answer(desk, "Bad contact on device 1?", "Skip this device")
    answer(desk, "Contact device 2", "Skip this device")
    desk.settle()
    assert "Device 1 was skipped" in page.banner.text()


def test_closing_the_window_asks_and_ends_with_the_outputs_off(desk, page, monkeypatch):
    instrument = start(desk)
    for reply, closed in ((QMessageBox.StandardButton.No, False), (QMessageBox.StandardButton.Yes, True)):
        monkeypatch.setattr(QMessageBox, "question", lambda *_, reply=reply: reply)
        assert desk.window.close() is closed
    assert instrument.outputs_off


def test_a_dead_link_is_shouted_until_the_outputs_are_confirmed_off(desk, page, monkeypatch):
    shown = []
    monkeypatch.setattr(QMessageBox, "exec", lambda box: shown.append(box.windowTitle()))
    preferences.remember("connection", {"timeout_seconds": 1})
    start(desk).faults.link_dead = True
    desk.settle()
    assert (shown, page.bar.badge.text()) == (["THE OUTPUTS MAY BE LIVE"], "OUTPUTS MAY BE LIVE")
    desk.choose(page.bar.instrument, "Simulator")
    desk.click(page.acquire.start)
    folder = page.session.store.folder
    desk.menu("close")
    page = desk.open(folder)
    assert page.bar.badge.text() == "OUTPUTS MAY BE LIVE" and "OutputsMayBeLiveError" in desk.log()
    desk.menu("make safe")
    assert page.bar.badge.text() == "SIMULATED" and "Emulated B1500A" in page.bar.news.text()
    (preferences.home() / "tsgui.log").unlink()


def test_an_unexpected_error_is_logged_and_shown_after_the_outputs_are_off(desk, page):
    instrument = start(desk)
    page.workspace.attempt(lambda: 1 / 0)
    desk.until(lambda: desk.window.findChild(QMessageBox, "unexpected"))
    assert instrument.outputs_off and "ZeroDivisionError" in desk.log()
    (preferences.home() / "tsgui.log").unlink()


def test_measure_again_and_remove(desk, page):
    desk.choose(page.bar.instrument, "Simulator")
    desk.choose(page.bar.pace, "Flat out")
    page.acquire.tree.topLevelItem(1).setSelected(True)
    desk.click(page.acquire.remove)
    desk.click(page.acquire.start)
    page.acquire.tree.topLevelItem(0).setSelected(True)
    desk.click(page.acquire.again)
    assert sorted(path.name[:8] for path in page.session.store.folder.glob("traces/*/*/*")) == [
        "00001.v1",
        "00001.v2",
        "00002.v1",
        "00002.v2",
    ]


def test_a_session_in_use_opens_read_only_and_a_loss_is_named(desk, measured_folder):
    damage(next(measured_folder.glob("traces/device-2/decay-*/00001.*")))
    with Session.open(measured_folder):
        page = desk.open(measured_folder)
        assert "Another program" in page.banner.text() and "Decay trial 1 of device 2" in page.banner.text()
        assert (
            page.bar.read_only.isVisible()
            and "Another program" in page.characterize.protocol.measure.toolTip()
        )
        desk.go("Evaluate")
        assert page.evaluate.scores.answer.text().startswith("The readout transfers.")


_WINDOW_THAT_SAYS_GO = """
import sys
from tsgui import launch
from tsgui.gui import instrument_bar, session_page
from tsgui.workflows.measuring.acquire import Answer
instrument_bar.InstrumentBar._ask = lambda bar, question: bar._runner.answer(Answer.GO)
session_page.SessionPage._greet = lambda page: page.perform("start")
sys.exit(launch.main(sys.argv[1:]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals to a child")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_the_window_with_the_outputs_off(queued, number):
    emulator = B1500Emulator()
    emulator.samples_per_second = 100
    try:
        with Session.open(queued) as session:
            set_session_instrument(session, emulator.start())
        with started([sys.executable, "-c", _WINDOW_THAT_SAYS_GO, queued]) as process:
            wait_for(lambda: not emulator.outputs_off, process)
            process.send_signal(number)
            assert process.wait(30) == 0
        assert emulator.outputs_off
    finally:
        emulator.stop()


def test_the_first_devices_results_are_shown_when_the_second_is_to_be_contacted(desk, page, monkeypatch):
    monkeypatch.setattr(runner, "_REFRESH_SECONDS", 1e6)
    desk.choose(page.bar.pace, "Flat out")
    desk.press(page.acquire.start)
    answer(desk, "Arm the outputs?", "Arm outputs")
    answer(desk, "Contact device 1", "Measure")
    desk.until(lambda: page.bar.prompt and not page.workspace.jobs.busy)
    assert page.bar.prompt.windowTitle() == "Contact device 2"
    assert page.workspace.measured.values(page.session.devices.named("1"), "delta_i1").size == 2


def test_a_long_rest_is_set_in_the_window_counted_down_and_can_be_stopped(desk, page):
    desk.menu("limits")
    desk.type(desk.dialog(LimitsDialog).form.editor("rest_seconds"), "600 s")
    desk.press(page.acquire.start)
    desk.until(lambda: page.bar.prompt)
    assert "about 40 min" in page.bar.prompt.text()
    answer(desk, "Arm the outputs?", "Arm outputs")
    answer(desk, "Contact device 1", "Measure")
    desk.until(lambda: "The device rests for" in page.acquire.status.text())
    assert "About 40 min left" in page.acquire.status.text()
    assert page.workspace.runner.acquisition.instrument.outputs_off
    desk.click(page.bar.stop)
    assert pending_count(page.session) == 4 and "Stopped" in page.bar.news.text()


def test_trials_that_trend_are_pointed_out_and_the_fitted_tau_suggests_a_rest(desk, tmp_path):
    with Session.create(tmp_path / "slow") as session:
        [device] = session.devices.add(["slow"], "tiox")
        slow = DynamicMemristor(k3=1e-5, k1=100, k2=0, tau=10.0).without_noise()
        session.devices.update(replace(device, virtual=slow))
        devices = list(session.devices)
        order_protocol(session, devices, DecayProtocol(1, 3.0, 100.0, 2.0, 0.1, 0.5, 1.0))
        order_protocol(session, devices, PulseProtocol(8, pulse_seconds=2.0, gap_seconds=0.1, pulses=2))
        measure(session, open_instrument("emulator"))
    page = desk.open(tmp_path / "slow")
    desk.go("Characterize")
    assert "trials of device slow trend" in page.characterize.variation.statistics.text()
    desk.menu("limits")
    dialog = desk.dialog(LimitsDialog)
    desk.click(dialog.suggest)
    desk.click(dialog.ok)
    assert page.session.devices.families["tiox"].rest_seconds == pytest.approx(5 * slow.tau, rel=0.15)


def test_the_operator_can_vouch_for_a_flagged_instrument_that_is_gone(desk, queued):
    emulator = B1500Emulator()
    preferences.remember("outputs may be live", emulator.start())
    emulator.stop()
    page = desk.open(queued)
    for reply, badge in (("Keep the warning", "OUTPUTS MAY BE LIVE"), ("Yes, they are off", "SIMULATED")):
        desk.menu("make safe")
        desk.click(desk.button(reply))
        assert page.bar.badge.text() == badge
