"""What the import dialog says about each record, and about each file or part that gave none."""

from collections.abc import Mapping, Sequence
from enum import IntEnum

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, Qt, QTimer
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem, QTableWidget

from tsgui.charts.words import count
from tsgui.gui.dialogs.proposal_editor import KINDS
from tsgui.workflows.importing.candidate import ImportCandidate
from tsgui.workflows.importing.scan import Omission

Entry = ImportCandidate | Omission

HEADER = ("File", "Device", "Group", "Kind", "Trials", "Status")


class State(IntEnum):
    """In the order of the list: what needs the operator comes first."""

    FAILED = 0
    WAITING = 1
    TO_CHECK = 2
    READY = 3
    IMPORTED_BEFORE = 4
    LEFT_OUT = 5


_TEXT_MARGINS = 14
_LEADS = {State.FAILED: "✕ ", State.TO_CHECK: "? Ready; check: ", State.LEFT_OUT: "– Left out: "}


class StatusDelegate(QStyledItemDelegate):
    """A name is best cut in the middle, but a status is wrapped, and its row grows to hold it."""

    def __init__(self, table: QTableWidget) -> None:
        super().__init__(table)
        self._table, self._column = table, len(HEADER) - 1
        table.setItemDelegateForColumn(self._column, self)
        table.setVerticalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self._refit = QTimer(self, singleShot=True, interval=0)
        self._refit.timeout.connect(self.fit_rows)
        table.horizontalHeader().sectionResized.connect(lambda: self._refit.start())

    def initStyleOption(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().initStyleOption(option, index)
        option.textElideMode = Qt.TextElideMode.ElideRight
        option.features |= QStyleOptionViewItem.ViewItemFeature.WrapText

    def fit_rows(self) -> None:
        table, metrics = self._table, self._table.fontMetrics()
        room = QRect(0, 0, table.columnWidth(self._column) - _TEXT_MARGINS, 0)
        spare = table.verticalHeader().defaultSectionSize() - metrics.height()
        for row in range(table.rowCount()):
            if item := table.item(row, self._column):
                table.setRowHeight(
                    row, metrics.boundingRect(room, Qt.TextFlag.TextWordWrap, item.text()).height() + spare
                )


def judge(entry: Entry, refused: Mapping[ImportCandidate, str]) -> tuple[State, str]:
    """Its state, and the reason."""
    if isinstance(entry, Omission):
        return State.FAILED if entry.error else State.LEFT_OUT, entry.reason
    if entry.proposal.kind == "skip" and entry.already_imported:
        return State.IMPORTED_BEFORE, "Imported before. To correct it, choose its kind."
    if entry.proposal.kind == "skip":
        return State.LEFT_OUT, entry.why_left_out()
    remarks = " ".join((*entry.proposal.doubts, *entry.header.warnings))
    if entry.proposal.waits:
        return State.WAITING, f"{entry.proposal.waits} {remarks}".strip()
    if entry in refused:
        return State.FAILED, refused[entry]
    return State.TO_CHECK if remarks else State.READY, remarks


def cells(entry: Entry, refused: Mapping[ImportCandidate, str]) -> tuple[str, ...]:
    state, reason = judge(entry, refused)
    status = _LEADS.get(state, "") + reason or "Ready"
    if isinstance(entry, Omission):
        return entry.name, "", "", "", "", status
    proposal = entry.proposal
    if state is State.WAITING:
        needed = "the shunt" if proposal.needs_shunt else "the read voltage"
        status = f"! Waits for {needed if proposal.missing else 'your confirmation'}"
    kind = KINDS[proposal.kind]
    if proposal.kind == "reservoir":
        kind = f"Mask {proposal.mask or '?'}, segment {proposal.segment or '?'}"
    trials = f"{entry.trial_count:,}" if entry.trial_count and proposal.kind != "skip" else ""
    return entry.name, proposal.device, proposal.group, kind, trials, status


def tally(states: Sequence[State]) -> str:
    ready, to_check = states.count(State.READY) + states.count(State.TO_CHECK), states.count(State.TO_CHECK)
    parts = [f"{count(ready, 'record')} ready" + f", {to_check} of them to check" * bool(to_check) + "."]
    for state, text in (
        (State.WAITING, "waiting for your answer, and not imported without it"),
        (State.FAILED, "could not be read"),
        (State.IMPORTED_BEFORE, "imported before"),
        (State.LEFT_OUT, "left out"),
    ):
        parts += [f"{states.count(state):,} {text}."] * (state in states)
    return " ".join(parts)
