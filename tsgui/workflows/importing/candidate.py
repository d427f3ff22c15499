"""One measurement on its way from a file into a session."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from drivers.signals import Trace
from sessions.errors import ReadError
from sessions.readers import LabTable, cycles
from sessions.readers.conversion import to_trace, to_trials
from sessions.readers.proposal import Proposal, layout_key
from sessions.readers.quantities import quantity_of

#: The parts of a proposal that say how to read a table's numbers.
READING = (
    "time_column",
    "voltage_column",
    "current_column",
    "time_scale",
    "voltage_scale",
    "current_scale",
    "sign",
    "holds",
    "read_volts",
    "shunt_ohms",
)
_HOLDS = {"resistance": "resistance", "conductance": "conductance", "voltage": "shunt"}


@dataclass(frozen=True)
class SourceFile:
    """`label` is its path below the folder that was chosen."""

    path: Path
    label: str
    checksum: str


@dataclass(eq=False)
class ImportCandidate:
    """Its numbers wait on disk, so memory does not grow with the batch.

    `position` is the table's number in the file and the measurement's in the table, from 0.
    """

    file: SourceFile
    position: tuple[int, int]
    header: LabTable
    spool: Path
    proposed: Proposal
    proposal: Proposal
    already_imported: bool = False
    #: The other half of its loops, such as the RESET sweep after a SET. It is read as this one is.
    other_half: "ImportCandidate | None" = None
    _trial_counts: dict[str, int] = field(default_factory=dict)

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def part(self) -> str:
        """Where in the file it stands."""
        own = self.header.part or (f"record {self.position[0] + 1}" if self.position[0] else "")
        if not (half := self.other_half):
            return own
        return (
            f"{own or 'record 1'} with {half.part}"
            if half.file == self.file
            else f"{own} with {half.name}".strip()
        )

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.file.label, self.part)))

    @property
    def layout(self) -> str:
        return layout_key(self.header)

    @property
    def source(self) -> dict[str, Any]:
        return {
            "name": self.path.name,
            "folder": self.path.absolute().parent.name,
            "sha256": self.file.checksum,
            "record": self.position[0],
            "measurement": self.position[1],
        }

    @property
    def reading(self) -> dict[str, Any]:
        return {name: getattr(self.proposal, name) for name in READING}

    @property
    def is_ready(self) -> bool:
        return self.proposal.kind != "skip" and not self.proposal.waits

    @property
    def trial_count(self) -> int | None:
        """None until `trials` has been asked for with the present reading."""
        return self._trial_counts.get(self._reading_key())

    def correct(self, name: str, value: Any) -> None:
        """Set one field of the proposal, and with a column also the unit and quantity that it states."""
        changes = {name: value}
        if name.endswith("_column") and value is not None:
            column = self.header.columns[value]
            changes[name.replace("_column", "_scale")] = column.scale
            if name == "current_column":
                quantity = quantity_of(column)
                changes["holds"] = _HOLDS.get(quantity or "", "current")
        elif name == "holds" and self.proposal.current_column is not None:
            changes["current_scale"] = self.header.columns[self.proposal.current_column].scale
        self.proposal = replace(self.proposal, **changes)

    def why_left_out(self) -> str:
        if self.proposal.kind != "skip":
            return self.proposal.waits
        if self.already_imported:
            return "It was imported before."
        return self.proposed.doubts[0] if self.proposed.kind == "skip" else "You chose to skip it."

    def trials(self) -> list[Trace]:
        trials = to_trials(self._table(), self.proposal)
        if self.other_half and self.proposal.kind == "iv":
            halves = to_trials(self.other_half._table(), self.proposal)
            paired = min(len(trials), len(halves))
            trials = [*map(cycles.join_halves, trials, halves), *trials[paired:], *halves[paired:]]
        elif self.other_half:
            trials += to_trials(self.other_half._table(), self.proposal)
        self._trial_counts[self._reading_key()] = len(trials)
        return trials

    def response_as_written(self) -> Trace:
        """In SI units but not converted, to be looked at while the record waits."""
        if self.proposal.current_column is None:
            raise ReadError(self.why_left_out() or "Choose the column that holds the current.")
        return to_trace(self._table(), replace(self.proposal, holds="current", sign=1))

    def _reading_key(self) -> str:
        return repr((self.proposal.kind, self.reading, bool(self.other_half)))

    def _table(self) -> LabTable:
        stored = zip(self.header.columns, np.load(self.spool), strict=True)
        return replace(
            self.header, columns=tuple(replace(column, values=values) for column, values in stored)
        )
