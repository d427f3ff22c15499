"""The devices, always in view."""

from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QAbstractItemView, QListWidgetItem, QToolButton

from tsgui.charts.style import device_look
from tsgui.charts.words import count, si
from tsgui.families import family_record
from tsgui.gui.device_visibility import DeviceVisibility
from tsgui.gui.dialogs.devices import AddDevicesDialog, EditDevicesDialog
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.science.plan import short_name
from tsgui.workflows.analysis.summary import segments_measured
from tsgui.workflows.session.checks import is_checked
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.protocols import PROTOCOLS
from widgets.cards import DraggableDevices
from widgets.controls import button, label
from widgets.device_rows import DETAILS, FIGURE, IS_HIDDEN, DeviceRows
from widgets.layouts import column, row
from widgets.markers import marker_icon
from widgets.notice import plain_tooltip, set_enabled

_NUMBER = Qt.ItemDataRole.UserRole
_INDICATOR = (
    "ΔI(t1) is the rise in current during the first programming pulse. For images it comes from the pulse "
    "streams: the final read after one write, less that after none."
)
_HIDING = "The eye hides a device from the Characterize tab and its reports. It still measures and trains."


class DeviceList(WorkspaceView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.list = DraggableDevices()
        self.list.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self._visibility, rows = DeviceVisibility(workspace), DeviceRows(self.list)
        rows.eye_clicked.connect(lambda place: self._visibility.toggle([self.list.item(place).data(_NUMBER)]))
        self.list.setItemDelegate(rows)
        self.show_menu = self._visibility.menu(self)
        self.list.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.list.customContextMenuRequested.connect(
            lambda at: self.show_menu.popup(self.list.mapToGlobal(at))
        )
        show = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        show.setText("Show")
        show.setToolTip(plain_tooltip("Show, hide or select devices and groups. " + _HIDING))
        show.setProperty("quiet", True)
        show.setMenu(self.show_menu)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.itemSelectionChanged.connect(self._selection_changed)
        self.list.itemDoubleClicked.connect(self.edit_devices)
        self.add = button("Add…", "Add virtual or real devices.", self.add_devices)
        self.edit = button("Edit…", "Rename or group the selected devices.", self.edit_devices)
        self.remove = button(
            "Remove",
            "Take the selected devices out of the session. Their data stays, and they can be brought back.",
            self._remove,
        )
        self.restore = button("", "Put the removed devices back in the list, with their data.", self._restore)
        for control in (self.add, self.edit, self.remove):
            control.setStyleSheet("padding: 5px 6px")
        heading = label("Devices, ΔI(t1)", bold=True)
        heading.setToolTip(plain_tooltip(_INDICATOR))
        self.set_content(
            column(
                row(heading, None, show),
                (self.list, 1),
                self.restore,
                row(self.add, self.edit, self.remove),
                margin=8,
            )
        )
        self.setMinimumWidth(200)

    def refresh(self) -> None:
        workspace, devices = self.workspace, list(self.session.devices)
        indicator, hidden = workspace.indicator(), self._visibility.hidden
        with QSignalBlocker(self.list):
            while self.list.count() > len(devices):
                self.list.takeItem(self.list.count() - 1)
            for position, device in enumerate(devices):
                if position == self.list.count():
                    self.list.addItem(QListWidgetItem())
                self._fill(self.list.item(position), device, indicator.get(device.name), hidden)
        workspace.selected = [number for number in workspace.selected if number in self.session.devices]
        set_enabled(self.add, workspace.locked)
        for control in (self.edit, self.remove):
            set_enabled(
                control, workspace.locked or (None if workspace.selected else "Select a device first.")
            )
        removed = self.session.devices.removed
        self.restore.setText("Bring back removed device" + "s" * (len(removed) > 1))
        self.restore.setVisible(bool(removed) and not workspace.locked)

    def add_devices(self) -> None:
        if reason := self.workspace.locked:
            self.workspace.said.emit(reason, "warning")
        else:
            AddDevicesDialog(self.workspace, self).open()

    def edit_devices(self) -> None:
        if self.workspace.selected and not self.workspace.locked:
            EditDevicesDialog(
                self.workspace, [self.session.devices[number] for number in self.workspace.selected], self
            ).open()

    def _fill(self, item: QListWidgetItem, device: Device, delta_i1: float | None, hidden: set[int]) -> None:
        measured, look = self.workspace.measured, device_look(device)
        trials = measured.trials.get(device.number, []) if measured else []
        counts = {
            kind: number for kind in PROTOCOLS if (number := sum(trial.kind == kind for trial in trials))
        }
        segments = segments_measured(self.session, device)
        in_bank = (
            self.session.choices.bank
            and self.workspace.states
            and device.name in self.workspace.states.bank.devices
        )
        held = [PROTOCOLS[kind].short_label for kind in counts] + (["states"] if segments or in_bank else [])
        held += ["checks"] * is_checked(self.session, device.number)
        family = self.session.devices.families[device.family].label
        kind = "state bank" if in_bank and not counts else family
        if device.virtual:
            kind = f"virtual {family}{', drifts' * bool(device.virtual.drift)}"
        item.setText(device.name)
        item.setData(FIGURE, "" if delta_i1 is None else si(delta_i1, self.workspace.indicator_unit))
        item.setData(
            DETAILS, [", ".join(filter(None, [kind, device.group])), ", ".join(held) or "not measured"]
        )
        details = [f"{PROTOCOLS[kind].label}: {count(number, 'trial')}" for kind, number in counts.items()]
        if segments:
            details.append(f"Waveform: {count(segments, 'segment')}")
        if device.virtual and (caveat := family_record(self.session.devices.families[device.family]).caveat):
            details.append(caveat)
        item.setToolTip(
            plain_tooltip("\n".join([f"Device {short_name(device.name)}, {kind}", *details, _HIDING]))
        )
        if item.data(_NUMBER) != device.number:
            item.setData(_NUMBER, device.number)
            item.setIcon(marker_icon(look.marker, look.colour))
        item.setSelected(device.number in self.workspace.selected)
        item.setData(IS_HIDDEN, device.number in hidden)

    def _selection_changed(self) -> None:
        self.workspace.selected = [item.data(_NUMBER) for item in self.list.selectedItems()]
        self.workspace.changed.emit()

    def _remove(self) -> None:
        self._update(
            [replace(self.session.devices[number], removed=True) for number in self.workspace.selected]
        )

    def _restore(self) -> None:
        self._update([replace(device, removed=False) for device in self.session.devices.removed])

    def _update(self, devices: list[Device]) -> None:
        if self.workspace.attempt(lambda: self.session.devices.update(*devices)):
            self.workspace.refresh()
