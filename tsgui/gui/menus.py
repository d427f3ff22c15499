"""The menu bar. Each entry sends the window a request by name."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QAction, QActionGroup, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QWidget

from tsgui.workflows import preferences
from tsgui.workflows.analysis.deploy import why_no_readout
from widgets.notice import set_enabled
from widgets.theme import Scheme, apply_theme

if TYPE_CHECKING:
    from tsgui.gui.workspace import Workspace

#: (request, text, shortcut), with None for a separator.
_MENUS: dict[str, list[tuple[str, str, str] | None]] = {
    "&File": [
        ("new", "&New session…", "Ctrl+N"),
        ("open", "&Open session…", "Ctrl+O"),
        ("recent", "Open &recent", ""),
        ("demo", "Try the &demo", ""),
        None,
        ("import files", "&Import files…", "Ctrl+I"),
        ("import folder", "Import a &folder…", "Ctrl+Shift+I"),
        ("import history", "Earlier i&mports…", ""),
        ("import bank", "Open a state &bank…", ""),
        ("load readout", "&Load a readout…", ""),
        None,
        ("report", "&Export report…", "Ctrl+E"),
        ("export readout", "Export reado&ut…", ""),
        ("export bank", "Export &state bank…", ""),
        None,
        ("show folder", "Sho&w the session's folder", ""),
        ("close", "&Close session", "Ctrl+W"),
        ("quit", "&Quit", "Ctrl+Q"),
    ],
    "&Edit": [
        ("undo", "&Undo timeline edit", "Ctrl+Z"),
        ("redo", "&Redo timeline edit", "Ctrl+Y"),
        None,
        ("add devices", "&Add devices…", ""),
    ],
    "&Instrument": [
        ("start", "Start or &resume the queue", "F5"),
        ("stop", "&Stop", "Esc"),
        ("make safe", "Switch outputs &off", ""),
        None,
        ("connection", "&Connection…", ""),
        ("limits", "&Limits and rest…", ""),
    ],
    "&View": [
        ("characterize", "Characterize", "Ctrl+1"),
        ("waveform", "Waveform", "Ctrl+2"),
        ("acquire", "Acquire", "Ctrl+3"),
        ("training", "Training set", "Ctrl+4"),
        ("evaluate", "Evaluate", "Ctrl+5"),
        None,
        ("theme", "&Theme", ""),
    ],
    "&Help": [("help", "&Help", "F1")],
}
_THEMES: dict[Scheme, str] = {"system": "As the system", "light": "Light", "dark": "Dark"}
_ALWAYS = {"new", "open", "demo", "quit", "help"}
_IMPORTS = {"import files", "import folder", "import bank", "load readout"}
_NEED_IDLE = {"add devices", "start", "connection", "limits", *_IMPORTS}


class _ShortcutsFirst(QObject):
    """A text field would take keys such as Ctrl+E for editing. It keeps only its own undo and redo."""

    def __init__(self, window: QMainWindow, keys: list[QKeySequence]) -> None:
        super().__init__(window)
        self._keys = keys
        if isinstance(app := QApplication.instance(), QApplication):
            app.focusChanged.connect(self._watch)

    def _watch(self, before: QWidget | None, now: QWidget | None) -> None:
        if before:
            before.removeEventFilter(self)
        if now:
            now.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            return QKeySequence(event.keyCombination()) in self._keys
        return False


class Menus:
    def __init__(
        self, window: QMainWindow, perform: Callable[[str], object], open_session: Callable[[Path], object]
    ) -> None:
        self.actions: dict[str, QAction] = {}
        self.submenus: dict[str, QMenu] = {}
        self._open_session = open_session
        for title, entries in _MENUS.items():
            menu = window.menuBar().addMenu(title)
            menu.setToolTipsVisible(True)
            for entry in entries:
                if entry is None:
                    menu.addSeparator()
                elif entry[0] in ("recent", "theme"):
                    self.submenus[entry[0]] = menu.addMenu(entry[1])
                else:
                    self.actions[entry[0]] = menu.addAction(entry[1], partial(perform, entry[0]))
                    self.actions[entry[0]].setShortcut(entry[2])
        _ShortcutsFirst(
            window, [each.shortcut() for name, each in self.actions.items() if name not in ("undo", "redo")]
        )
        self.submenus["recent"].aboutToShow.connect(self._list_recent)
        group = QActionGroup(window)
        for scheme, text in _THEMES.items():
            action = group.addAction(self.submenus["theme"].addAction(text, partial(_set_theme, scheme)))
            action.setCheckable(True)
            action.setChecked(scheme == preferences.recall("theme", "system"))

    def enable(self, workspace: "Workspace | None") -> None:
        for request, action in self.actions.items():
            set_enabled(action, None if request in _ALWAYS else _obstacle(request, workspace))

    def _list_recent(self) -> None:
        menu = self.submenus["recent"]
        menu.clear()
        for folder in preferences.recent_sessions():
            menu.addAction(str(folder).replace("&", "&&"), partial(self._open_session, folder))
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)


def _obstacle(request: str, workspace: "Workspace | None") -> str | None:
    if workspace is None:
        return None if request in _IMPORTS else "Open a session first."
    if request in _NEED_IDLE:
        return workspace.locked
    runner = workspace.runner
    unmet = {
        "make safe": "A measurement is running: use Stop." if runner.running else None,
        "export readout": why_no_readout(workspace.session)
        or (None if workspace.scored else "There is no score yet."),
        "export bank": None if workspace.session.choices.has_source else "There are no states yet.",
    }
    return unmet.get(request)


def _set_theme(scheme: Scheme) -> None:
    preferences.remember("theme", scheme)
    if isinstance(app := QApplication.instance(), QApplication):
        apply_theme(app, scheme)
