"""Adding and editing devices."""

from contextlib import suppress
from dataclasses import replace

from PySide6.QtWidgets import QFormLayout, QLineEdit, QPlainTextEdit, QWidget

from sessions.errors import DamagedFileError
from tsgui.families import FAMILIES
from tsgui.gui.dialogs.families import family_choices, new_family_button
from tsgui.gui.dialogs.form_dialog import FormDialog
from tsgui.gui.workspace import Workspace
from tsgui.science.errors import InputError
from tsgui.workflows.analysis.deploy import adopted_readout
from tsgui.workflows.session.devices import UNSPECIFIED, Device, PoolSettings
from tsgui.workflows.session.session import Session
from widgets.controls import combo, label, set_choices
from widgets.form import SettingsForm
from widgets.layouts import column, holding, row, tabbed

_LABELLED = (
    "A new family gets generic stand-ins with its time scale and current. "
    "Everything measured on virtual devices is labelled as simulated."
)
_CUSTOM = "Draw a pool with your own spread, to see where transfer breaks."
_REAL = "These need a real instrument, or their files. An emulated one only rehearses, and stores nothing."


class AddDevicesDialog(FormDialog):
    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__("Add devices", "Add", parent)
        self._workspace = workspace
        self.family = combo(
            {}, "The family sets the voltage limits. Instrument ▸ Limits and rest changes them."
        )
        self.new_family = new_family_button(workspace, self, self._use_family)
        self.pool = SettingsForm(PoolSettings())
        self.names = QPlainTextEdit("D1\nD2\nD3\nD4")
        self.group = QLineEdit(placeholderText="optional, such as 5 µm")
        built_in = [f"{each.limits.label}: {each.description} {each.caveat}" for each in FAMILIES.values()]
        virtual = column(label("\n\n".join([*built_in, _LABELLED]), wrap=True), None, margin=8)
        custom = column(label(_CUSTOM, wrap=True), self.pool, None, margin=8)
        group, note = row(label("Group"), self.group), label(_REAL, wrap=True, muted=True)
        real = column(label("One name on each line"), self.names, group, note, margin=8)
        self.kinds = tabbed(
            {"Virtual": holding(virtual), "Custom virtual": holding(custom), "Real": holding(real)}
        )
        self.kinds.currentChanged.connect(self._list_families)
        self.kinds.setCurrentIndex(0 if workspace.runner.is_virtual else 2)
        self._use_family(_family_in_use(workspace.session))
        self.set_content(self.kinds, row(label("Family"), (self.family, 1), self.new_family))

    def apply(self) -> None:
        devices = self._workspace.session.devices
        family = self.family.currentData()
        kind = self.kinds.currentIndex()
        if kind == 2:
            names = [name for name in self.names.toPlainText().splitlines() if name.strip()]
            if not names:
                raise InputError("Type at least one name.")
            devices.add(names, family, self.group.text().strip())
        elif kind == 0:
            devices.add_virtual(family)
        elif pool := self.pool.value():
            devices.add_virtual(family, pool)
        else:
            raise InputError(self.pool.error_text())
        self._workspace.refresh()

    def _list_families(self) -> None:
        real, has_model = self.kinds.currentIndex() == 2, self._workspace.session.devices.has_model
        set_choices(
            self.family,
            {name: text for name, text in family_choices(self._workspace).items() if real or has_model(name)},
        )

    def _use_family(self, name: str) -> None:
        self._list_families()
        self.family.setCurrentIndex(max(self.family.findData(name), 0))


def _family_in_use(session: Session) -> str:
    """A further device is most likely of the readout's family, or else like the last one."""
    with suppress(DamagedFileError):
        if (readout := adopted_readout(session)) and readout.about["family"] in session.devices.families:
            return readout.about["family"]
    known = [device.family for device in session.devices if device.family != UNSPECIFIED.name]
    return known[-1] if known else ""


class EditDevicesDialog(FormDialog):
    def __init__(self, workspace: Workspace, devices: list[Device], parent: QWidget) -> None:
        super().__init__(
            "Edit device" if len(devices) == 1 else f"Edit {len(devices)} devices", "Apply", parent
        )
        self._workspace, self._devices = workspace, devices
        self.name, self.group = QLineEdit(devices[0].name), QLineEdit(devices[0].group)
        self.family = combo({}, "The family sets the voltage limits.")
        self._same_family = len({device.family for device in devices}) == 1 and not any(
            device.virtual for device in devices
        )
        set_choices(self.family, family_choices(workspace), devices[0].family)
        form = QFormLayout()
        if len(devices) == 1:
            form.addRow("Name", self.name)
        form.addRow("Group", self.group)
        if self._same_family:
            form.addRow("Family", self.family)
        self.set_content(form)

    def apply(self) -> None:
        self._workspace.session.devices.update(
            *(
                replace(
                    device,
                    name=self.name.text() if len(self._devices) == 1 else device.name,
                    group=self.group.text().strip(),
                    family=self.family.currentData() if self._same_family else device.family,
                )
                for device in self._devices
            )
        )
        self._workspace.refresh()
