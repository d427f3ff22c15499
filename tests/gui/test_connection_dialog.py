"""Only loopback emulators are opened here; VISA is mocked wherever it would search or reach further."""

import threading
from unittest.mock import MagicMock

import pytest
import pyvisa
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QMessageBox, QPushButton

from drivers.b1500 import B1500, RECORD, Connection
from drivers.b1500.connection import GROUND_UNIT
from drivers.b1500.emulator import B1500Emulator
from tsgui.gui.dialogs.connection import ConnectionDialog
from tsgui.workflows.measuring.instruments import lab_connection, remember_connection
from tsgui.workflows.measuring.outputs import maybe_live, switch_off
from tsgui.workflows.measuring.resistor_checks import last_resistor_check


@pytest.fixture
def show(qtbot):
    def show(connection=None, name="b1500"):
        remember_connection(RECORD, connection or Connection())
        dialog = ConnectionDialog(name)
        qtbot.addWidget(dialog)
        dialog.show()
        return dialog

    return show


@pytest.fixture
def press(qtbot):
    def press(dialog, text, wait=True):
        (button,) = (
            b for b in dialog.findChildren(QPushButton) if b.text().replace("&", "").startswith(text)
        )
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        if wait:
            qtbot.waitUntil(lambda: not dialog._jobs.busy, timeout=60_000)

    return press


@pytest.fixture
def visa(monkeypatch):
    manager = MagicMock()
    monkeypatch.setattr(pyvisa, "ResourceManager", manager)
    return manager


@pytest.fixture
def emulator():
    emulator = B1500Emulator()
    yield emulator
    emulator.stop()


@pytest.fixture
def dialog(show, emulator):
    return show(Connection(emulator.start(), "@py", timeout_seconds=2.0))


def test_saved_settings_come_back_unchanged_and_nothing_is_contacted(show, press, visa):
    saved = Connection(
        "GPIB1::8::INSTR", "C:/visa64.dll", 30.0, 7, GROUND_UNIT, 302, 301, 1e-5, "w.dll", 1e-4
    )
    dialog = show(saved, "simulator")
    remember_connection(RECORD, Connection())
    press(dialog, "OK")
    assert (dialog.result(), lab_connection(RECORD), dialog.instrument.currentData()) == (1, saved, "b1500")
    visa.assert_not_called()


def test_find_lists_resources_off_the_gui_thread(show, press, visa):
    threads = []

    def list_resources():
        threads.append(threading.current_thread())
        return ("GPIB0::16::INSTR", "ASRL1::INSTR")

    visa().list_resources = list_resources
    dialog = show()
    press(dialog, "Find")
    press(dialog, "OK")
    assert lab_connection(RECORD).resource == "GPIB0::16::INSTR"
    assert threads and threading.main_thread() not in threads
    visa().open_resource.assert_not_called()


def test_a_missing_visa_is_explained_with_its_remedy(show, press, visa):
    visa.side_effect = OSError("no library")
    dialog = show()
    press(dialog, "Connect")
    assert "Install Keysight IO Libraries" in dialog._link_notice.text()


def test_connecting_shows_the_slots_to_assign(show, press):
    dialog = show(name="emulator")
    press(dialog, "Connect")
    assert "Slot 1: B1530A, WGFMU\nSlot 3: B1517A, HRSMU" in dialog._holdings.text()
    assert [
        dialog.form.editor(name).currentData()
        for name in ("top_smu", "top_wgfmu", "bottom_smu", "bottom_wgfmu")
    ] == [3, 101, 4, 102]
    dialog.form.editor("top_smu").setCurrentText("Slot 5, HRSMU")
    dialog.form.editor("bottom_wgfmu").setCurrentText("First free")
    dialog.form.editor("bottom_smu").setCurrentText("Ground unit")
    dialog.form.editor("top_wgfmu").setCurrentText("Channel 102")
    dialog.form.editor("range_amps").setCurrentText("10 µA, settles in 5.8 µs")
    dialog.form.editor("sweep_range_amps").setCurrentText("Fixed at 1 mA")
    press(dialog, "OK")
    assert dialog.instrument.currentData() == "emulator"
    assert lab_connection(RECORD) == Connection(
        top_smu=5, bottom_smu=GROUND_UNIT, top_wgfmu=102, range_amps=1e-5, sweep_range_amps=1e-3
    )
    assert not [
        thread for thread in threading.enumerate() if thread.name.startswith(("Emulator", "Instrument"))
    ]


def test_one_output_on_both_electrodes_is_refused(dialog, press):
    press(dialog, "Connect")
    for name in ("top_wgfmu", "bottom_wgfmu"):
        dialog.form.editor(name).setCurrentText("Channel 101")
    press(dialog, "OK")
    assert dialog.isVisible() and "cannot share" in dialog.form.error_text()


def test_the_check_asks_first_and_cancel_sends_nothing(dialog, press, emulator):
    press(dialog, "Check")
    question = dialog.findChild(QMessageBox)
    assert "±500 mV" in question.text() and "no current compliance" in question.informativeText()
    press(question, "Cancel", wait=False)
    assert not dialog._jobs.busy and not emulator.transcript


@pytest.mark.parametrize(
    ("gain", "level", "words"), [(1, "good", "sign correct"), (-1, "error", "wrong sign")]
)
def test_the_check_gives_a_verdict_on_both_units(dialog, press, emulator, gain, level, words):
    emulator.faults.current_gain = gain
    press(dialog, "Check")
    press(dialog, "Apply")
    assert (dialog._check_notice.level, dialog._check_notice.text().count(words)) == (level, 3)
    assert emulator.outputs_off
    instrument = B1500(Connection(emulator.start(), "@py"))
    switch_off(instrument)
    assert last_resistor_check(instrument).passed is (gain == 1)


@pytest.mark.parametrize(("text", "cause"), [("1 Ω", "between 100 Ω"), ("ten", "Enter a number")])
def test_an_unusable_resistance_is_refused(dialog, press, text, cause):
    dialog._ohms.setText(text)
    press(dialog, "Check")
    assert cause in dialog._check_notice.text() and dialog.findChild(QMessageBox) is None


@pytest.fixture
def checking(dialog, press, emulator, qtbot):
    emulator.samples_per_second = 0.01
    press(dialog, "Check")
    press(dialog, "Apply", wait=False)
    qtbot.waitUntil(lambda: "XE" in emulator.transcript.copy(), timeout=30_000)
    return dialog


def test_closing_in_mid_check_waits_until_the_outputs_are_off(checking, emulator, qtbot):
    with qtbot.waitSignal(checking.finished, timeout=30_000):
        checking.close()
        assert checking.isVisible()
    assert emulator.outputs_off and checking.result() == QDialog.DialogCode.Rejected


def test_it_stays_open_to_say_that_the_outputs_may_be_live(checking, emulator, qtbot):
    emulator.faults.link_dead = True
    checking.reject()
    qtbot.waitUntil(lambda: not checking._jobs.busy, timeout=30_000)
    assert checking.isVisible() and "MAY BE LIVE" in checking._check_notice.text()
    assert maybe_live() == ["b1500"]
