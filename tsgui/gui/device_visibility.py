"""Showing, hiding and selecting devices, as the device list and the legends do it."""

from collections.abc import Collection
from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from tsgui.gui.workspace import Workspace
from tsgui.workflows.analysis.inspection import HIDDEN, hidden_devices


class DeviceVisibility:
    """All by device number."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    @property
    def hidden(self) -> set[int]:
        return hidden_devices(self._workspace.view) & {
            device.number for device in self._workspace.session.devices
        }

    def toggle(self, numbers: Collection[int]) -> None:
        """Hides them, unless all of them are hidden."""
        hidden = self.hidden
        self._hide(hidden - {*numbers} if hidden >= {*numbers} else hidden | {*numbers})

    def show_only(self, numbers: Collection[int]) -> None:
        """Other families have plots of their own, and stay as they are."""
        devices = self._workspace.session.devices
        families = {devices[number].family for number in numbers}
        kin = {device.number for device in devices if device.family in families}
        self._hide((self.hidden | kin) - {*numbers})

    def show_all(self) -> None:
        self._hide(set())

    def toggle_selected(self, numbers: Collection[int]) -> None:
        selected = set(self._workspace.selected)
        self._select(selected - {*numbers} if selected >= {*numbers} else selected | {*numbers})

    def _fill_menu(self, menu: QMenu) -> None:
        selected, hidden = self._workspace.selected, self.hidden
        menu.clear()
        menu.addAction("Show all", self.show_all).setEnabled(bool(hidden))
        menu.addAction("Show only the selected", partial(self.show_only, selected)).setEnabled(bool(selected))
        menu.addAction("Hide the selected", partial(self._hide, hidden | {*selected})).setEnabled(
            bool(selected)
        )
        menu.addAction("Select none", partial(self._select, ())).setEnabled(bool(selected))
        groups: dict[str, list[int]] = {}
        for device in self._workspace.session.devices:
            if device.group:
                # A lone & would mark a shortcut.
                groups.setdefault(device.group.replace("&", "&&"), []).append(device.number)
        menu.addSeparator()
        for name, numbers in groups.items():
            shown = menu.addAction(f"Show group {name}", partial(self.toggle, numbers))
            shown.setCheckable(True)
            shown.setChecked(not hidden >= {*numbers})
        menu.addSeparator()
        for name, numbers in groups.items():
            menu.addAction(f"Select group {name}", partial(self._select, numbers))

    def menu(self, parent: QWidget) -> QMenu:
        menu = QMenu(parent)
        menu.aboutToShow.connect(partial(self._fill_menu, menu))
        return menu

    def _hide(self, numbers: set[int]) -> None:
        self._workspace.remember(HIDDEN, sorted(numbers))
        # At once, since a report reads it from the session.
        self._workspace.store_view()
        self._workspace.changed.emit()

    def _select(self, numbers: Collection[int]) -> None:
        self._workspace.selected = sorted(numbers)
        self._workspace.changed.emit()
