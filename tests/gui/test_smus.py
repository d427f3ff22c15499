"""Slow devices on an SMU, by mouse."""

from PySide6.QtWidgets import QMessageBox

from drivers.registry import INSTRUMENTS
from tests.gui.test_acquire import answer
from tests.lab import order_characterization
from tsgui.gui.dialogs.connection import ConnectionDialog
from tsgui.workflows import preferences
from tsgui.workflows.measuring.instruments import lab_connection
from tsgui.workflows.measuring.queue import pending_count
from tsgui.workflows.session.session import Session


def test_a_keithley_asks_for_its_address_and_is_checked_on_its_emulator(desk, tmp_path):
    Session.create(tmp_path / "s").close()
    page = desk.open(tmp_path / "s")
    desk.choose(page.bar.instrument, "Keithley 2600")
    dialog = desk.dialog(ConnectionDialog)
    desk.click(desk.button("OK"))
    assert "Type the instrument's resource" in dialog.form.error_text()
    desk.choose(dialog.form.editor("output"), "B")
    desk.type(dialog.form.editor("compliance_amps"), "50 µA")
    desk.choose(dialog.instrument, "Emulated Keithley 2600")
    desk.click(desk.button("Check…"))
    desk.press(desk.button("Apply ±500 mV", dialog.findChild(QMessageBox)))
    desk.until(lambda: "sign correct" in dialog._check_notice.text())
    desk.click(desk.button("OK"))
    saved = lab_connection(INSTRUMENTS["keithley2600"])
    assert (saved.output, saved.compliance_amps, page.bar.badge.text()) == (2, 5e-5, "SIMULATED 2600")
    assert not preferences.recall("connection", {})


def test_the_waveform_tab_says_that_the_steps_are_too_short_for_the_chosen_instrument(desk, page):
    desk.go("Waveform")
    assert "too short" not in page.waveform.warnings.text()
    desk.choose(page.bar.instrument, "Emulated Keithley 2400")
    assert "shortest that works is 20 ms" in page.waveform.warnings.text()


def test_real_devices_are_rehearsed_and_no_trace_joins_them(desk, tmp_path):
    with Session.create(tmp_path / "real") as session:
        session.devices.add(["A1"], "wox")
        order_characterization(session, 2, ["pulse"])
    page = desk.open(tmp_path / "real")
    desk.choose(page.bar.instrument, "Emulated Keithley 2450")
    desk.go("Acquire")
    desk.press(desk.button("Rehearse"))
    desk.until(lambda: page.bar.prompt)
    assert "nothing is stored" in page.bar.prompt.text()
    answer(desk, "Arm the outputs?", "Arm outputs")
    answer(desk, "Contact device A1", "Measure")
    desk.settle()
    desk.until(lambda: page.acquire.view.plot.drawn_current().size)
    assert "Rehearsed 2 traces, and stored none" in page.bar.news.text()
    assert pending_count(page.session) == 2 and not list((tmp_path / "real").glob("traces/*/*/*"))
    assert page.session.devices.named("A1").virtual is None
    assert "a real instrument, or add virtual devices" in page.next_step.text.text()
