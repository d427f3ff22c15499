"""Every trial of one protocol, to inspect, exclude and include again."""

import math

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from tsgui.charts.variation_words import quantity_label
from tsgui.charts.words import si
from tsgui.gui.workspace import Workspace
from tsgui.workflows.analysis.characterize import QUANTITIES, Characterization, Trial, set_excluded
from widgets.controls import button
from widgets.layouts import column, row
from widgets.notice import set_enabled
from widgets.tables import fill_table, selected_rows, table


class TrialTable(QWidget):
    chosen_changed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._trials: list[Trial] = []
        self._listed: tuple[object, ...] = ()
        self.table = table()
        self.table.itemSelectionChanged.connect(self._selection_changed)
        self.reason = QLineEdit(placeholderText="Reason, for the record")
        self.exclude = button(
            "Exclude",
            "Leave the selected trials out of every figure. Their data stays.",
            lambda: self._set(True),
        )
        self.include = button("Include again", "Count the selected trials again.", lambda: self._set(False))
        self.setLayout(column(self.table, row((self.reason, 1), self.exclude, self.include), margin=4))

    def show_trials(self, measured: Characterization, kind: str) -> None:
        # A selected row must not come to stand for another trial.
        if (kind, measured.devices) != self._listed:
            self._listed, self._trials = (kind, measured.devices), []
            self.table.setRowCount(0)
        listed = [(device, trial) for device in measured.devices for trial in measured.of(device, kind)]
        self._trials = [trial for _, trial in listed]
        shown = [
            key
            for key in measured.quantities(kind)
            if QUANTITIES[key].main
            or any(math.isfinite(each.values.get(key, math.nan)) for each in self._trials)
        ]
        rows = [
            (
                device.name,
                str(trial.number),
                *(
                    "noise" if key in trial.in_noise else si(trial.values.get(key), QUANTITIES[key].unit)
                    for key in shown
                ),
                trial.source,
                _status(trial),
            )
            for device, trial in listed
        ]
        fill_table(
            self.table,
            ("Device", "Trial", *(quantity_label(measured, key) for key in shown), "Source", "Status"),
            rows,
        )
        self._enable()

    def chosen(self) -> Trial | None:
        selected = self._selected()
        return selected[0] if len(selected) == 1 else None

    def _selected(self) -> list[Trial]:
        return [
            self._trials[position] for position in selected_rows(self.table) if position < len(self._trials)
        ]

    def _selection_changed(self) -> None:
        self._enable()
        if self._trials:
            self.chosen_changed.emit()

    def _enable(self) -> None:
        states, read_only = {trial.excluded for trial in self._selected()}, self._workspace.read_only
        set_enabled(self.exclude, read_only or (None if False in states else "Select the trials to exclude."))
        set_enabled(self.include, read_only or (None if True in states else "Select an excluded trial."))

    def _set(self, excluded: bool) -> None:
        trials = [trial for trial in self._selected() if trial.excluded != excluded]
        if self._workspace.attempt(
            lambda: set_excluded(self._workspace.session, trials, excluded, self.reason.text())
        ):
            self._workspace.refresh()


def _status(trial: Trial) -> str:
    status = "Excluded" if trial.excluded else f"Left out: {trial.fault}" if trial.fault else "Used"
    fit = f", R² {trial.fit.r_squared:.3f}" if trial.fit else ""
    fit += ", the fit misses the shape" if trial.fit and trial.fit.misses_shape else ""
    return status + fit + (f"; {trial.flagged_samples:,} samples flagged" if trial.flagged_samples else "")
