"""A settings form whose kind of settings can change."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from widgets.form import SettingsForm
from widgets.layouts import column


class SwapForm(QWidget):
    changed = Signal()

    def __init__(self, settings: Any) -> None:
        super().__init__()
        self._layout = column()
        self.setLayout(self._layout)
        self._build(settings)

    def show_settings(self, settings: Any) -> None:
        if type(settings) is self._kind:
            self.form.set_value(settings)
            return
        self.form.hide()
        self.form.deleteLater()
        self._build(settings)

    def _build(self, settings: Any) -> None:
        self._kind = type(settings)
        self.form = SettingsForm(settings)
        self.form.changed.connect(self.changed)
        self._layout.addWidget(self.form)
