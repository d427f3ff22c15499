import pytest
from PySide6.QtWidgets import QComboBox, QLineEdit

from drivers.registry import INSTRUMENTS
from tests.lab import measure, order_characterization, planned_session
from tests.toys.instrument import TOY_INSTRUMENT
from tsgui.gui.dialogs.connection import ConnectionDialog
from tsgui.workflows import preferences
from tsgui.workflows.analysis.characterize import characterize


def queued(folder):
    session = planned_session(folder)
    order_characterization(session, 1, ["pulse"], [session.devices.named("1")])
    return session


def rise(session):
    return characterize(session).mean(session.devices.named("1"), "delta_i1")


def test_an_instrument_registered_in_one_line_gets_its_own_form_and_measures(desk, tmp_path, monkeypatch):
    monkeypatch.setitem(INSTRUMENTS, TOY_INSTRUMENT.name, TOY_INSTRUMENT)
    preferences.remember("connection", {"top_smu": 5})
    queued(tmp_path / "toy").close()
    page = desk.open(tmp_path / "toy")
    desk.choose(page.bar.instrument, "Toy meter")
    desk.click(page.bar.connection)
    dialog = desk.dialog(ConnectionDialog)
    editors = [*dialog.form.findChildren(QLineEdit), *dialog.form.findChildren(QComboBox)]
    assert [editor.accessibleName() for editor in editors] == ["Amplifier gain"]
    desk.type(dialog.form.editor("gain"), 2)
    desk.click(desk.button("OK"))
    desk.go("Acquire")
    desk.click(page.acquire.start)
    with queued(tmp_path / "plain") as plain:
        measure(plain)
        assert rise(page.session) == pytest.approx(2 * rise(plain))
    assert page.bar.badge.text() == "SIMULATED" and preferences.recall("connection", {}) == {"top_smu": 5}
