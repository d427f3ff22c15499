"""What the window shows before a session is open."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLabel, QListWidget, QListWidgetItem, QWidget

from tsgui.workflows import preferences
from widgets.controls import button, label
from widgets.layouts import column, holding, row
from widgets.notice import Notice, plain_tooltip
from widgets.theme import app_icon

_CHOICES = {
    "demo": (
        "Try the demo",
        "Nine simulated devices and the paper's task. No files, no hardware.",
    ),
    "wide demo": (
        "Try varied devices",
        "The Hénon map on twelve slow, simulated devices that differ by 20 %. See what calibration does.",
    ),
    "new": ("New session", "Start empty, with the simulator or your instrument."),
    "import folder": (
        "Import a folder",
        "All your instrument's exports in it, at any depth.",
    ),
    "import files": ("Import files", "Single exports or other tables. You can also drop them here."),
    "open": ("Open a session", "Go on with one that is not listed below."),
}


class StartPage(QWidget):
    #: A key of the window's actions.
    requested = Signal(str)
    opened = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        icon, title = QLabel(), label("tsgui")
        icon.setPixmap(app_icon().pixmap(56, 56))
        title.setProperty("heading", True)
        purpose = label("Train one readout on several memristors, then use it on a new one.", muted=True)
        self.notice, self.buttons, rows = Notice(), {}, []
        for key, (text, explanation) in _CHOICES.items():
            self.buttons[key] = button(
                text, explanation, partial(self.requested.emit, key), primary=key == "demo"
            )
            self.buttons[key].setFixedSize(160, 36)
            rows.append(row(self.buttons[key], (label(explanation, wrap=True), 1)))
        self.recent, self._recent_title = QListWidget(), label("Open recent", bold=True)
        self.recent.setMaximumHeight(190)
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for signal in (self.recent.itemClicked, self.recent.itemActivated):
            signal.connect(lambda item: self.opened.emit(Path(item.data(Qt.ItemDataRole.UserRole))))
        layout = column(
            None,
            row(icon, (column(title, purpose), 1)),
            self.notice,
            *rows,
            self._recent_title,
            self.recent,
            None,
        )
        layout.setSpacing(12)
        self.setLayout(row(None, holding(layout, 660), None))
        self.refresh()

    def refresh(self) -> None:
        self.recent.clear()
        for folder in preferences.recent_sessions():
            item = QListWidgetItem(f"{folder.name}    ({folder.parent})", self.recent)
            item.setData(Qt.ItemDataRole.UserRole, str(folder))
            item.setToolTip(plain_tooltip(str(folder)))
        for widget in (self.recent, self._recent_title):
            widget.setVisible(bool(self.recent.count()))
