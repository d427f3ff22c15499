"""The base of every tab and page."""

from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QLayout, QStackedLayout, QTabBar, QWidget

from tsgui.gui.workspace import Workspace
from tsgui.science.progress import Progress
from widgets.layouts import holding
from widgets.notice import EmptyState

_Result = TypeVar("_Result")


class WorkspaceView(QWidget):
    """Calls `refresh` when the workspace has changed, but only once the panel is in view."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace, self.session = workspace, workspace.session
        self.empty = EmptyState("", "")
        self._next_step: Callable[[], object] | str = ""
        self._stale = True
        self._keys: dict[str, object] = {}
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self.empty)
        self.empty.clicked.connect(self._take_next_step)
        workspace.changed.connect(self.invalidate)

    def refresh(self) -> None:
        raise NotImplementedError

    def set_content(self, layout: QLayout) -> None:
        self._pages.addWidget(holding(layout))
        self.show_content()

    def show_content(self) -> None:
        self._pages.setCurrentIndex(1)

    def show_empty(
        self, title: str, text: str, button: str = "", step: Callable[[], object] | str = ""
    ) -> None:
        """`step` is what the button does: a function, or a request to the window."""
        self.empty.set_content(title, text, button)
        self._next_step = step
        self._pages.setCurrentIndex(0)

    def invalidate(self) -> None:
        self._stale = not self.isVisible()
        if not self._stale:
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        if self._stale:
            self.invalidate()

    def is_new(self, slot: str, key: object) -> bool:
        """Whether `key` differs from the last one given for `slot`, so that work is not done twice."""
        changed = slot not in self._keys or self._keys[slot] != key
        self._keys[slot] = key
        return changed

    def compute(
        self,
        label: str,
        work: Callable[[Progress], _Result],
        on_done: Callable[[_Result], object],
        on_message: Callable[[str], object] | None = None,
    ) -> None:
        """Off the GUI thread, in place of any older work with this label. `on_message` says why it failed."""
        self.workspace.jobs.start(
            work,
            on_done=on_done,
            on_error=lambda error: self.workspace.report(error, on_message),
            on_cancel=(lambda: on_message("Cancelled.")) if on_message else None,
            label=label,
            key=(id(self), label),
        )

    def keep(self, key: str, control: QComboBox | QTabBar | QCheckBox) -> None:
        """Restore the control's choice from the session, and store each new one."""
        stored: Any = self.workspace.view.get(key)
        if isinstance(control, QCheckBox):
            control.setChecked(control.isChecked() if stored is None else bool(stored))
            control.toggled.connect(lambda checked: self.workspace.remember(key, checked))
            return
        if isinstance(stored, int) and 0 <= stored < control.count():
            control.setCurrentIndex(stored)
        changed = control.currentChanged if isinstance(control, QTabBar) else control.currentIndexChanged
        changed.connect(lambda index: self.workspace.remember(key, index))

    def _take_next_step(self) -> None:
        if isinstance(self._next_step, str):
            self.workspace.requested.emit(self._next_step)
        else:
            self._next_step()
