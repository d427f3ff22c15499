import pytest
from PySide6.QtGui import QAction, QTextDocumentFragment
from PySide6.QtWidgets import QLabel, QPushButton

from widgets.notice import EmptyState, Notice, plain_tooltip, set_enabled


def as_shown(tooltip):
    return QTextDocumentFragment.fromHtml(tooltip).toPlainText()


@pytest.mark.parametrize("text", ["<b>7u</b>", "a&amp;b", "器件 3", "two\nlines"])
def test_tooltips_show_text_as_typed(qapp, text):
    assert as_shown(plain_tooltip(text)) == text


@pytest.mark.parametrize("kind", [QPushButton, QAction])
def test_a_disabled_control_says_why(qapp, kind):
    control = kind("Start")
    control.setToolTip("Measure the queue.")
    set_enabled(control, "No waveform yet.")
    set_enabled(control, "The queue is empty.")
    assert (control.isEnabled(), as_shown(control.toolTip())) == (False, "The queue is empty.")
    set_enabled(control, None)
    assert (control.isEnabled(), control.toolTip()) == (True, "Measure the queue.")


def test_a_notice_shows_its_level_by_symbol_and_hides_when_empty(qtbot):
    notice, symbols = Notice(), set()
    qtbot.addWidget(notice)
    for level in ("info", "good", "warning", "error"):
        notice.show_text("<b>7u</b>", level)
        symbols.add(notice.findChild(QLabel, "symbol").text())
    assert (len(symbols), notice.text(), notice.isVisible()) == (4, "<b>7u</b>", True)
    notice.clear()
    assert notice.isHidden()


def test_an_empty_state_has_a_button_only_when_there_is_something_to_do(qtbot):
    state = EmptyState("No devices", "Add some.", "Add")
    qtbot.addWidget(state)
    with qtbot.waitSignal(state.clicked):
        state.button.click()
    state.set_content("Measuring", "Please wait.")
    assert state.button.isHidden()
