"""A real window for the benchmarks and the screenshots. It needs a display; Xvfb will do."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEvent, QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from tsgui.gui.window import SWITCH_SECONDS, Window
from widgets.theme import apply_theme


def open_window(scratch: Path) -> Window:
    os.environ["TSGUI_HOME"] = str(scratch)
    sys.setswitchinterval(SWITCH_SECONDS)
    apply_theme(QApplication([]), "light")
    window = Window()
    window.resize(1366, 740)
    window.show()
    return window


def wait_until(condition: Callable[[], object]) -> None:
    loop, timer = QEventLoop(), QTimer(interval=2)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    loop.exec()
    timer.stop()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def settle(window: Window) -> None:
    wait_until(lambda: not (window.jobs.busy or (window.page and window.page.workspace.runner.running)))
    QApplication.processEvents()
