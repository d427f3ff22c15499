"""The fields in which the operator corrects what a record was taken to be."""

from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from tsgui.workflows.importing.scan import Candidate
from tsgui.workflows.session.protocols import PROTOCOLS
from widgets.controls import combo, label, set_choices, spin
from widgets.layouts import row
from widgets.notice import set_enabled

KINDS = {kind: protocol.label for kind, protocol in PROTOCOLS.items()} | {
    "reservoir": "Waveform response",
    "skip": "Skip",
}
_PREFIXES = {1.0: "", 1e-3: "m", 1e-6: "µ", 1e-9: "n", 1e-12: "p"}
_SIGNS = {1: "As written", -1: "Inverted"}
_UNITS = {"time": "s", "voltage": "V", "current": "A"}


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
            "sign": combo(
                _SIGNS,
                "A current read at the grounded electrode must be inverted.",
            ),
        }
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Device", row(self.texts["device"], label("Group"), self.texts["group"]))
        form.addRow("Kind", self.choices["kind"])
        form.addRow("Response to", row(*self.numbers.values()))
        for role in _UNITS:
            which = self.choices[f"{role}_column"] = combo({}, f"The column that holds the {role}.")
            which.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            unit = self.choices[f"{role}_scale"] = combo({}, "The unit of its numbers.")
            form.addRow(role.capitalize(), row((which, 1), unit))
        form.addRow("Current sign", self.choices["sign"])
        for name, line in self.texts.items():
            line.textEdited.connect(lambda text, name=name: self.edited.emit(name, text))
        for name, box in self.numbers.items():
            box.setSpecialValueText(f"no {name}")
            box.valueChanged.connect(lambda number, name=name: self.edited.emit(name, number or None))
        for name, choice in self.choices.items():
            choice.currentIndexChanged.connect(
                lambda _, name=name: self.edited.emit(name, self.choices[name].currentData())
            )

    def show_candidate(self, candidate: Candidate) -> None:
        proposal = candidate.proposal
        for name, line in self.texts.items():
            if line.text() != getattr(proposal, name):
                line.setText(getattr(proposal, name))
        for name, box in self.numbers.items():
            with QSignalBlocker(box):
                box.setValue(getattr(proposal, name) or 0)
            set_enabled(box, None if proposal.kind == "reservoir" else "Only a waveform response has one.")
        columns: dict[Any, str] = {
            None: "None",
            **dict(enumerate(column.name for column in candidate.header.columns)),
        }
        options: dict[str, dict[Any, str]] = {"kind": KINDS, "sign": _SIGNS}
        for role, unit in _UNITS.items():
            scale = getattr(proposal, f"{role}_scale")
            units = {factor: prefix + unit for factor, prefix in _PREFIXES.items()} | (
                {60.0: "min"} if role == "time" else {}
            )
            options |= {
                f"{role}_column": columns,
                f"{role}_scale": units | ({} if scale in units else {scale: f"{scale:g} {unit}"}),
            }
        for name, choices in options.items():
            set_choices(self.choices[name], choices, getattr(proposal, name))
