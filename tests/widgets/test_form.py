from dataclasses import dataclass, replace

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QToolButton

from tsgui.science.errors import InputError
from tsgui.science.settings import Settings, setting
from widgets.form import SettingsForm
from widgets.notice import Notice


@dataclass(frozen=True)
class Example(Settings):
    low: float = setting(2, "Lowest voltage", "Bottom of the <window>.", unit="V")
    high: float = setting(2.5, "Highest voltage", "", unit="V", maximum=3)
    nodes: int = setting(10, "Virtual nodes per frame", "", minimum=1)
    mode: int = setting(1, "Mode", "", choices={1: "Each set in turn, one after another", 2: "The same"})
    noise: bool = setting(True, "Noise", "")
    spread: float = setting(0.0333, "Spread", "", minimum=0, maximum=0.5, editor="slider")
    folder: str = setting("", "Recordings", "", editor="folder")

    def __post_init__(self):
        super().__post_init__()
        if self.low >= self.high:
            raise InputError("The window is reversed.", "low")


@pytest.fixture
def form(qtbot):
    form = SettingsForm(Example())
    qtbot.addWidget(form)
    form.seen = []
    form.changed.connect(form.seen.append)
    form.show()
    return form


def enter(qtbot, field, text):
    field.selectAll()
    qtbot.keyClicks(field, text)
    qtbot.keyClick(field, Qt.Key.Key_Return)


def test_every_editor_edits_its_field(qtbot, form, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: "digits")
    enter(qtbot, form.editor("low"), "1800 mV")
    enter(qtbot, form.editor("nodes"), "40")
    form.editor("mode").setCurrentIndex(1)
    form.editor("noise").click()
    form.editor("spread").setValue(14)
    form.findChild(QToolButton).click()
    assert len(form.seen) == 6
    assert form.value() == form.seen[-1] == Example(1.8, 2.5, 40, 2, False, 0.07, "digits")


def test_set_value_is_silent_and_exact(form):
    settings = Example(0.1 + 0.2, 1, 7, 2, False, 0.1234567, "a")
    form.set_value(settings)
    assert (form.value(), form.seen) == (settings, [])


@pytest.mark.parametrize(("text", "message"), [("2.7", "reversed"), ("2 s", "unit here is V")])
def test_a_fault_shows_under_its_field_until_mended(qtbot, form, text, message):
    enter(qtbot, form.editor("low"), text)
    assert (form.value(), form.seen) == (None, [])
    assert message in form.error_text()
    qtbot.waitUntil(lambda: form.editor("low").y() < form.findChild(Notice).y() < form.editor("high").y())
    enter(qtbot, form.editor("low"), "2")
    assert (form.seen, form.error_text()) == ([Example()], "")


def test_hidden_fields_keep_their_values(qtbot):
    start = Example(nodes=77)
    form = SettingsForm(start, only=("high",))
    qtbot.addWidget(form)
    enter(qtbot, form.editor("high"), "2.9")
    assert form.value() == replace(start, high=2.9)


@pytest.mark.parametrize("name", ["nodes", "mode", "spread"])
def test_the_wheel_leaves_an_unfocused_field_alone(form, name):
    at, keys = QPointF(5, 5), (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
    wheel = QWheelEvent(at, at, QPoint(), QPoint(0, -120), *keys, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(form.editor(name), wheel)
    assert form.value() == Example()


def test_fits_a_side_panel_and_explains_itself(form):
    assert form.minimumSizeHint().width() <= 260
    assert "&lt;window&gt;" in form.editor("low").toolTip()
