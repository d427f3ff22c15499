"""Describing a new family of devices, and changing a family's voltage limits and rest time."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QPushButton, QWidget

from drivers.families import USUAL_REST_SECONDS
from tsgui.gui.dialogs.form_dialog import FormDialog
from tsgui.gui.workspace import Workspace
from tsgui.science.errors import InputError
from tsgui.workflows.analysis.characterize import Characterization
from tsgui.workflows.measuring.time_scales import suggested_rest
from tsgui.workflows.session.devices import UNSPECIFIED
from tsgui.workflows.session.own_families import FamilyLimits, NewFamily, add_family, starting_point_sentence
from widgets.controls import button, combo, label, set_choices
from widgets.form import SettingsForm
from widgets.layouts import row
from widgets.quantity import format_quantity

_WARNING = "Every waveform is checked against the limits before it is sent. A wrong limit can cost a device."


def family_choices(workspace: Workspace) -> dict[str, str]:
    return {
        name: f"{family.label} (for files only)"
        if name == UNSPECIFIED.name
        else f"{family.label} ({family.min_volts:g} to {family.max_volts:g} V)"
        for name, family in workspace.session.devices.families.items()
    }


def new_family_button(workspace: Workspace, parent: QWidget, added: Callable[[str], None]) -> QPushButton:
    return button(
        "A new family…",
        "Describe your own devices, to get protocols and a waveform that suit them.",
        lambda: NewFamilyDialog(workspace, parent, added).open(),
    )


class NewFamilyDialog(FormDialog):
    def __init__(self, workspace: Workspace, parent: QWidget, added: Callable[[str], None]) -> None:
        super().__init__("A new family", "Add family", parent)
        self._workspace, self._added = workspace, added
        self.form, self.outcome = SettingsForm(NewFamily()), label(wrap=True, muted=True)
        self.form.changed.connect(self._show_outcome)
        self._show_outcome()
        self.set_content(label(_WARNING, wrap=True), self.form, self.outcome)

    def apply(self) -> None:
        described = self.form.value()
        if described is None:
            raise InputError(self.form.error_text())
        self._added(add_family(self._workspace.session.devices, described).name)
        self._workspace.changed.emit()

    def _show_outcome(self) -> None:
        described = self.form.value()
        self.outcome.setText(starting_point_sentence(described.family()) if described else "")


class LimitsDialog(FormDialog):
    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__("Limits and rest", "Apply", parent)
        self._workspace, self._devices = workspace, workspace.session.devices
        self.form = SettingsForm(FamilyLimits())
        self.advice = label(wrap=True, muted=True)
        self.suggest = button("", "Take the suggested rest.", self._use_suggestion)
        self._suggested = USUAL_REST_SECONDS
        self.family = combo({}, "The family to change.", self._show_family)
        self._choose(next((device.family for device in self._devices), ""))
        families = row((self.family, 1), new_family_button(workspace, self, self._choose))
        self.set_content(label(_WARNING, wrap=True), families, self.form, row((self.advice, 1), self.suggest))

    def apply(self) -> None:
        limits = self.form.value()
        if limits is None:
            raise InputError(self.form.error_text())
        self._devices.set_family(replace(self._devices.families[self.family.currentData()], **vars(limits)))
        self._workspace.changed.emit()

    def _choose(self, name: str) -> None:
        set_choices(self.family, family_choices(self._workspace), name)
        self._show_family()

    def _show_family(self) -> None:
        family = self._devices.families[self.family.currentData()]
        self.form.set_value(FamilyLimits.from_json(vars(family)))
        measured = self._workspace.measured or Characterization((), {})
        own = measured.only(device for device in measured.devices if device.family == family.name)
        self._suggested, reason = suggested_rest(own)
        self.advice.setText(reason)
        self.suggest.setText(f"Rest for {format_quantity(self._suggested, 's')}")

    def _use_suggestion(self) -> None:
        if limits := self.form.value():
            self.form.set_value(replace(limits, rest_seconds=self._suggested))
