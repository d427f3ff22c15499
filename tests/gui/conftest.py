import threading

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from tests.gui.desk import Desk
from tsgui.gui.window import Window


@pytest.fixture
def desk(qtbot, monkeypatch):
    """The real window. A test fails if it logs an unexpected error or leaves a thread behind."""
    threads = set(threading.enumerate())
    window = Window()
    window.resize(1366, 740)
    window.show()
    desk = Desk(window, qtbot, monkeypatch)
    yield desk
    window.quit_unattended()
    window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert desk.log() == ""
    qtbot.waitUntil(lambda: set(threading.enumerate()) <= threads)


@pytest.fixture
def page(desk, measured_folder):
    return desk.open(measured_folder)
