"""Adding and editing devices, and the voltage limits and rest times of their families."""

from dataclasses import dataclass, replace
from typing import Literal

from PySide6.QtWidgets import QFormLayout, QLineEdit, QPlainTextEdit, QTabWidget, QWidget

from drivers.families import USUAL_REST_SECONDS, Family
from tsgui.families import FAMILIES
from tsgui.gui.dialogs.form_dialog import FormDialog
from tsgui.gui.workspace import Workspace
from tsgui.science.errors import InputError
from tsgui.science.settings import Settings, setting
from tsgui.workflows.analysis.characterize import Characterization
from tsgui.workflows.measuring.time_scales import suggested_rest
from tsgui.workflows.session.devices import MAX_REST_SECONDS, Device, PoolSettings
from tsgui.workflows.session.fingerprint import fingerprint
from widgets.controls import button, combo, label, set_choices
from widgets.form import SettingsForm
from widgets.layouts import column, holding, row
from widgets.quantity import format_quantity

_LABELLED = "Everything measured on them is labelled as simulated."
_CUSTOM = "Draw a pool with your own spread, to see where transfer breaks."


def family_choices(workspace: Workspace) -> dict[str, str]:
    return {
        name: f"{family.label} ({family.min_volts:g} to {family.max_volts:g} V)"
        for name, family in workspace.session.devices.families.items()
    }


class AddDevicesDialog(FormDialog):
    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__("Add devices", "Add", parent)
        self._workspace = workspace
        self.family = combo(
            {}, "The family sets the voltage limits. Instrument ▸ Limits and rest changes them."
        )
        self.pool = SettingsForm(PoolSettings())
        self.names = QPlainTextEdit("D1\nD2\nD3\nD4")
        self.group = QLineEdit(placeholderText="optional, such as 5 µm")
        built_in = [f"{each.limits.label}: {each.description} {each.caveat}" for each in FAMILIES.values()]
        self.kinds = QTabWidget()
        self.kinds.addTab(
            holding(column(label("\n\n".join([*built_in, _LABELLED]), wrap=True), None, margin=8)), "Virtual"
        )
        self.kinds.addTab(
            holding(column(label(_CUSTOM, wrap=True), self.pool, None, margin=8)), "Custom virtual"
        )
        real = column(label("One name on each line"), self.names, row(label("Group"), self.group), margin=8)
        self.kinds.addTab(holding(real), "Real")
        self.kinds.currentChanged.connect(self._list_families)
        self.kinds.setCurrentIndex(0 if workspace.runner.is_virtual else 2)
        self._list_families()
        self.set_content(self.kinds, row(label("Family"), (self.family, 1)))

    def apply(self) -> None:
        devices, family, kind = (
            self._workspace.session.devices,
            self.family.currentData(),
            self.kinds.currentIndex(),
        )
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
        real = self.kinds.currentIndex() == 2
        set_choices(
            self.family,
            {
                name: text
                for name, text in family_choices(self._workspace).items()
                if real or name in FAMILIES
            },
        )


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
        for text, editor, shown in (
            ("Name", self.name, len(devices) == 1),
            ("Group", self.group, True),
            ("Family", self.family, self._same_family),
        ):
            if shown:
                form.addRow(text, editor)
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


@dataclass(frozen=True)
class _Limits(Settings):
    label: str = setting("New family", "Name", "As shown in lists and reports.")
    min_volts: float = setting(
        0.0, "Lowest voltage", "Nothing lower is ever sent.", unit="V", minimum=-10, maximum=0
    )
    max_volts: float = setting(
        1.0, "Highest voltage", "Nothing higher is ever sent.", unit="V", minimum=0, maximum=10
    )
    driven_electrode: str = setting(
        "top", "Driven electrode", "The other one is held at 0 V.", choices={"top": "Top", "bottom": "Bottom"}
    )
    rest_seconds: float = setting(
        USUAL_REST_SECONDS,
        "Rest before each trace",
        "The outputs stay off this long before each trial or segment, so that it starts from rest. "
        "The simulator needs none.",
        unit="s",
        minimum=0,
        maximum=MAX_REST_SECONDS,
    )


class LimitsDialog(FormDialog):
    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__("Limits and rest", "Apply", parent)
        self._workspace = workspace
        self.form = SettingsForm(_Limits())
        self.advice = label(wrap=True, muted=True)
        self.suggest = button("", "Take the suggested rest.", self._use_suggestion)
        self._suggested = USUAL_REST_SECONDS
        self.family = combo(
            family_choices(workspace) | {"": "A new family…"}, "The family to change.", self._show_family
        )
        self._show_family()
        warning = label(
            "Every waveform is checked against these before it is sent. A wrong limit can cost a device.",
            wrap=True,
        )
        self.set_content(warning, self.family, self.form, row((self.advice, 1), self.suggest))

    def apply(self) -> None:
        limits = self.form.value()
        if limits is None:
            raise InputError(self.form.error_text())
        name = self.family.currentData() or f"family-{fingerprint(limits.label)}"
        electrode: Literal["top", "bottom"] = "top" if limits.driven_electrode == "top" else "bottom"
        self._workspace.session.devices.set_family(
            Family(name, limits.label, limits.min_volts, limits.max_volts, electrode, limits.rest_seconds)
        )
        self._workspace.changed.emit()

    def _show_family(self) -> None:
        family = self._workspace.session.devices.families.get(self.family.currentData())
        self.form.set_value(_Limits.from_json(vars(family)) if family else _Limits())
        measured = self._workspace.measured or Characterization((), {}, 0.0)
        own = measured.only(device for device in measured.devices if family and device.family == family.name)
        self._suggested, reason = suggested_rest(own)
        self.advice.setText(reason)
        self.suggest.setText(f"Rest for {format_quantity(self._suggested, 's')}")

    def _use_suggestion(self) -> None:
        if limits := self.form.value():
            self.form.set_value(replace(limits, rest_seconds=self._suggested))
