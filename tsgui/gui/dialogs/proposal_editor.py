"""The fields in which the operator corrects what a record was taken to be."""

from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from sessions.readers.proposal import SIGN_OF_VOLTAGE
from tsgui.workflows.importing.candidate import ImportCandidate
from tsgui.workflows.session.protocols import PROTOCOLS
from widgets.controls import combo, label, set_choices, spin
from widgets.layouts import row
from widgets.notice import plain_tooltip
from widgets.quantity import QuantityField

KINDS = {kind: protocol.label for kind, protocol in PROTOCOLS.items()} | {
    "reservoir": "Waveform response",
    "skip": "Skip",
}
_PREFIXES = {1.0: "", 1e-3: "m", 1e-6: "µ", 1e-9: "n", 1e-12: "p"}
_SIGNS = {1: "As written", -1: "Inverted", SIGN_OF_VOLTAGE: "That of the voltage"}
_UNITS = {"time": "s", "voltage": "V", "current": "A"}
#: What the current's column may hold, with its label and unit.
RESPONSES = {
    "current": ("Current", "A"),
    "resistance": ("Resistance", "Ω"),
    "conductance": ("Conductance", "S"),
    "shunt": ("Voltage across a shunt", "V"),
    "series shunt": ("The same, and take it off the voltage", "V"),
}
_HOLDS = {key: text for key, (text, _) in RESPONSES.items()}
_OHM_PREFIXES = {1.0: "", 1e3: "k", 1e6: "M", 1e9: "G"}


class ProposalEditor(QWidget):
    #: The name of a Proposal's field, and its new value.
    edited = Signal(str, object)

    def __init__(self) -> None:
        super().__init__()
        self.texts = {"device": QLineEdit(), "group": QLineEdit(placeholderText="optional")}
        self.numbers = {
            name: spin(f"The {name} that was played.", 0, 1_000_000, prefix=f"{name} ")
            for name in ("mask", "segment")
        }
        self.choices: dict[str, QComboBox] = {
            "kind": combo(KINDS, "What was measured."),
            "holds": combo(_HOLDS, "What the current is worked out from."),
            "sign": combo(_SIGNS, "A current read at the grounded electrode must be inverted."),
        }
        self.factors = {
            "read_volts": _factor("V", "0.2 V", "The voltage at which the device was read."),
            "shunt_ohms": _factor("Ω", "1 kΩ", "The current is the shunt's voltage over this."),
        }
        self._segment = row(*self.numbers.values())
        form = self._form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Device", row(self.texts["device"], label("Group"), self.texts["group"]))
        form.addRow("Kind", self.choices["kind"])
        form.addRow("Response to", self._segment)
        for role in _UNITS:
            which = self.choices[f"{role}_column"] = combo({}, f"The column that holds the {role}.")
            which.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            unit = self.choices[f"{role}_scale"] = combo({}, "The unit of its numbers.")
            form.addRow("Current from" if role == "current" else role.capitalize(), row((which, 1), unit))
        form.addRow("Which holds", self.choices["holds"])
        form.addRow("Read voltage", self.factors["read_volts"])
        form.addRow("Shunt", self.factors["shunt_ohms"])
        form.addRow("Current sign", self.choices["sign"])
        for name, line in self.texts.items():
            line.textEdited.connect(lambda text, name=name: self.edited.emit(name, text))
        form.setRowVisible(self._segment, False)
        for name, field in self.factors.items():
            form.setRowVisible(field, False)
            field.edited.connect(lambda value, name=name: self.edited.emit(name, value or None))
        for name, box in self.numbers.items():
            box.setSpecialValueText(f"no {name}")
            box.valueChanged.connect(lambda number, name=name: self.edited.emit(name, number or None))
        for name, choice in self.choices.items():
            choice.currentIndexChanged.connect(
                lambda _, name=name: self.edited.emit(name, self.choices[name].currentData())
            )

    def show_candidate(self, candidate: ImportCandidate) -> None:
        proposal = candidate.proposal
        for name, line in self.texts.items():
            if line.text() != getattr(proposal, name):
                line.setText(getattr(proposal, name))
        for name, box in self.numbers.items():
            with QSignalBlocker(box):
                box.setValue(getattr(proposal, name) or 0)
        self._form.setRowVisible(self._segment, proposal.kind == "reservoir")
        for name, needed in (("read_volts", proposal.needs_read_volts), ("shunt_ohms", proposal.needs_shunt)):
            self._form.setRowVisible(self.factors[name], needed)
            self.factors[name].set_value(getattr(proposal, name) or 0.0)
            if not getattr(proposal, name):
                self.factors[name].clear()
        columns = {None: "None"} | dict(enumerate(column.name for column in candidate.header.columns))
        options: dict[str, dict[Any, str]] = {"kind": KINDS, "sign": _SIGNS, "holds": _HOLDS}
        for role, unit in (_UNITS | {"current": RESPONSES[proposal.holds][1]}).items():
            scale = getattr(proposal, f"{role}_scale")
            prefixes = _OHM_PREFIXES if unit == "Ω" else _PREFIXES
            units = {factor: prefix + unit for factor, prefix in prefixes.items()}
            if role == "time":
                units[60.0] = "min"
            units.setdefault(scale, f"{scale:g} {unit}")
            options |= {f"{role}_column": columns, f"{role}_scale": units}
        for name, choices in options.items():
            set_choices(self.choices[name], choices, getattr(proposal, name))


def _factor(unit: str, example: str, tooltip: str) -> QuantityField:
    field = QuantityField(unit, 0.0)
    field.setPlaceholderText(f"needed, such as {example}")
    field.setToolTip(plain_tooltip(tooltip))
    return field
