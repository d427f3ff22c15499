"""Finds the B1500A, assigns its outputs to the electrodes, and checks them with a known resistor."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import Event
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QGridLayout,
    QGroupBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from drivers.b1500 import B1500, GROUND_UNIT, SETTLING_SECONDS, SWEEP_RANGE_CODES, Connection, list_resources
from drivers.b1500.emulated import EmulatedB1500
from drivers.errors import InstrumentError, OutputsMayBeLiveError, Stopped
from drivers.registry import INSTRUMENTS
from drivers.resistor import ResistorReading, check_volts
from tsgui.families import FAMILIES
from tsgui.workflows.measuring import outputs
from tsgui.workflows.measuring.resistor_checks import run_resistor_check
from widgets.jobs import Jobs
from widgets.notice import Level, Notice, set_enabled
from widgets.quantity import QuantityField, format_quantity

_DRIVERS: dict[str, type[B1500]] = {"b1500": B1500, "emulator": EmulatedB1500}
_OUTPUTS = ("top_smu", "top_wgfmu", "bottom_smu", "bottom_wgfmu")
_NO_SLOT_MAP = "Connect to see the slots. Connecting switches every output off."
_DRIVING = " ".join(
    f"{f.limits.label} is driven on its {f.limits.driven_electrode} electrode." for f in FAMILIES.values()
)
_RANGING = (
    "For pulses, Automatic goes by the current that the device drew before. "
    "For I-V, it resolves small currents best, but only a fixed range keeps the steps even."
)


class ConnectionDialog(QDialog):
    """Each button opens a link of its own and closes it again, so close the program's link first."""

    def __init__(self, connection: Connection, instrument_name: str, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Connect a B1500A")
        self.connection = connection
        self.instrument_name = instrument_name if instrument_name in _DRIVERS else "b1500"
        self._jobs, self._stop = Jobs(self), Event()
        self._result_once_idle: int | None = None

        self._instrument = _choice({INSTRUMENTS[name]: name for name in _DRIVERS}, self.instrument_name)
        self._resource = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self._resource.setEditText(connection.resource)
        self._backend = _choice({"Installed VISA": "", "PyVISA-py": "@py"}, connection.visa_backend)
        self._library = QLineEdit(connection.library_path, placeholderText="wgfmu.dll, as installed")
        self._timeout = QuantityField("s", connection.timeout_seconds)
        self._outputs = {name: _choice({"First free": None}, getattr(connection, name)) for name in _OUTPUTS}
        ranges = {
            f"{format_quantity(amps, 'A')}, settles in {format_quantity(seconds, 's')}": amps
            for amps, seconds in SETTLING_SECONDS.items()
        }
        self._range = _choice({"Automatic": None, **ranges}, connection.range_amps)
        fixed = {f"Fixed at {format_quantity(amps, 'A')}": amps for amps in SWEEP_RANGE_CODES}
        self._sweep_range = _choice({"Automatic": None, **fixed}, connection.sweep_range_amps)
        self._ohms = QuantityField("Ω", 10e3)
        self._ohms.setAccessibleName("Resistance")
        self._find, self._browse = _button("Find", self._list), _button("Browse…", self._choose_library)
        self._connect, self._check = _button("Connect", self._read_slots), _button("Check…", self._ask_first)
        self._slots, self._check_hint = _hint(_NO_SLOT_MAP), _hint("")
        self._link_notice, self._check_notice, self._notice = Notice(), Notice(), Notice()
        self._buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self._lay_out()
        self._buttons.accepted.connect(self.accept)
        self._buttons.rejected.connect(self.reject)
        self._jobs.changed.connect(self._refresh)
        self._instrument.currentIndexChanged.connect(self._forget_findings)
        self._resource.editTextChanged.connect(self._forget_findings)
        for box in (*self._outputs.values(), self._range, self._sweep_range):
            box.activated.connect(self._check_notice.clear)
        self._refresh()

    def accept(self) -> None:
        if connection := self._entered():
            self.connection, self.instrument_name = connection, self._instrument.currentData()
            super().accept()

    def done(self, result: int) -> None:
        """While a link is open, stop its work and close only once the outputs are off."""
        if self._jobs.busy:
            self._stop.set()
            self._result_once_idle = result
            self._notice.show_text("Switching the outputs off and closing the link…")
        else:
            super().done(result)

    def _lay_out(self) -> None:
        electrodes = QGridLayout()
        for column, title in enumerate(("SMU, for I-V", "WGFMU, for pulses"), 1):
            electrodes.addWidget(QLabel(title), 0, column)
            electrodes.setColumnStretch(column, 1)
        for row, electrode in enumerate(("Top", "Bottom"), 1):
            electrodes.addWidget(QLabel(electrode), row, 0)
            for column, unit in enumerate(("SMU", "WGFMU"), 1):
                box = self._outputs[f"{electrode}_{unit}".lower()]
                box.setAccessibleName(f"{electrode} electrode {unit}")
                electrodes.addWidget(box, row, column)
        link = QFormLayout()
        link.addRow("Instrument", self._instrument)
        link.addRow("Resource", _row(self._resource, self._find))
        link.addRow("VISA", self._backend)
        link.addRow("WGFMU library", _row(self._library, self._browse))
        link.addRow("Timeout", self._timeout)
        link.addRow("", self._connect)
        ranges = QFormLayout()
        ranges.addRow("Pulses", self._range)
        ranges.addRow("I-V", self._sweep_range)
        left = _column(_group("1  Instrument", link, self._link_notice, self._slots))
        right = _column(
            _group("2  Electrodes", electrodes, _hint(f"{_DRIVING} The other is held at 0 V.")),
            _group("3  Current range", ranges, _hint(_RANGING)),
            _group("4  Known resistor", _row(self._ohms, self._check), self._check_hint, self._check_notice),
        )
        layout = QGridLayout(self)
        layout.setHorizontalSpacing(24)
        for column, content in enumerate((left, right)):
            layout.addLayout(content, 0, column)
            layout.setColumnStretch(column, 1)
        layout.addWidget(self._notice, 1, 0, 1, 2)
        layout.addWidget(self._buttons, 2, 0, 1, 2)
        self.setMinimumSize(860, 560)

    def _refresh(self) -> None:
        busy = "Wait for the instrument to answer." if self._jobs.busy else None
        emulated = self._instrument.currentData() == "emulator"
        for control in (self._resource, self._find, self._backend, self._library, self._browse):
            set_enabled(control, "The emulator needs no address and no library." if emulated else busy)
        ok = self._buttons.button(QDialogButtonBox.StandardButton.Ok)
        settings = (self._instrument, self._timeout, self._range, self._ohms, *self._outputs.values())
        for widget in (*settings, self._sweep_range, self._connect, self._check, ok):
            set_enabled(widget, busy)
        where = "The emulator has one of 10 kΩ." if emulated else "Put it between the probes."
        self._check_hint.setText(f"A resistor verifies gain and sign on the SMU and the WGFMU. {where}")
        if not busy and self._result_once_idle is not None:
            result, self._result_once_idle = self._result_once_idle, None
            self.done(result)

    def _forget_findings(self) -> None:
        self._link_notice.clear()
        self._check_notice.clear()
        self._slots.setText(_NO_SLOT_MAP)
        self._refresh()

    def _entered(self) -> Connection | None:
        """The settings as they stand, or None after saying what is wrong with them."""
        resource, timeout = self._resource.currentText().strip(), self._timeout.value()
        try:
            if not resource and self._instrument.currentData() == "b1500":
                raise ValueError("Type the instrument's resource, such as GPIB0::17::INSTR, or press Find.")
            if timeout is None:
                raise ValueError(f"Timeout: {self._timeout.fault()}")
            connection = Connection(
                resource=resource,
                visa_backend=self._backend.currentData(),
                range_amps=self._range.currentData(),
                sweep_range_amps=self._sweep_range.currentData(),
                library_path=self._library.text().strip(),
                timeout_seconds=timeout,
                **{name: box.currentData() for name, box in self._outputs.items()},
            )
        except ValueError as error:
            self._notice.show_text(str(error), "error")
            return None
        self._notice.clear()
        return connection

    def _start(self, notice: Notice, text: str, work: Callable[[], Any], show: Callable[[Any], None]) -> None:
        def failed(error: BaseException) -> None:
            if isinstance(error, OutputsMayBeLiveError):
                self._result_once_idle = None  # this must be read, so the dialog stays
                self._notice.clear()
            notice.show_text("" if isinstance(error, Stopped) else str(error), "error")

        self._stop.clear()
        notice.show_text(text)
        self._jobs.start(lambda progress: work(), on_done=show, on_error=failed)

    def _choose_library(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Keysight's WGFMU library", "", "Libraries (*.dll)")[0]:
            self._library.setText(path)

    def _list(self) -> None:
        work = partial(list_resources, self._backend.currentData())
        self._start(self._link_notice, "Searching…", work, self._show_resources)

    def _show_resources(self, resources: tuple[str, ...]) -> None:
        typed = self._resource.currentText()
        self._resource.clear()
        self._resource.addItems(resources)
        self._resource.setEditText(typed if typed in resources or not resources else resources[0])
        if resources:
            self._link_notice.show_text(f"Found {len(resources)}. Choose the B1500A and press Connect.")
        else:
            self._link_notice.show_text(
                "VISA found nothing. Check the cable, or type the resource.", "warning"
            )

    def _read_slots(self) -> None:
        if connection := self._entered():
            instrument = _DRIVERS[self._instrument.currentData()](connection)

            def work() -> B1500:
                with outputs.connected(instrument, self._stop):
                    return instrument

            self._start(self._link_notice, "Connecting…", work, self._show_slots)

    def _show_slots(self, instrument: B1500) -> None:
        slots = instrument.slot_map
        text = f"{instrument.description} answered, and its outputs were switched off. {slots.wgfmu_problem}"
        self._link_notice.show_text(text.strip(), "warning" if slots.wgfmu_problem else "good")
        self._slots.setText(
            "\n".join(f"Slot {n}: {model}, {slots.kind(n)}" for n, model in slots.models.items())
        )
        smus = {f"Slot {n}, {slots.kind(n)}": n for n in slots.smu_slots} | {"Ground unit": GROUND_UNIT}
        channels = {f"Channel {number}": number for number in slots.wgfmu_channels}
        for unit, options, assign in (("smu", smus, slots.smus), ("wgfmu", channels, slots.wgfmus)):
            boxes = self._outputs[f"top_{unit}"], self._outputs[f"bottom_{unit}"]
            chosen = [box.currentData() for box in boxes]
            # Name the outputs that would be used, so that the operator can hold them against the cables.
            with suppress(InstrumentError):
                chosen = list(assign(instrument.connection))
            for box, output in zip(boxes, chosen, strict=True):
                _fill(box, {"First free": None, **options}, output, "not found")

    def _ask_first(self) -> None:
        connection, ohms = self._entered(), self._ohms.value()
        try:
            if ohms is None:
                raise ValueError(self._ohms.fault())
            volts = format_quantity(check_volts(ohms), "V", 3)
        except ValueError as error:
            self._check_notice.show_text(str(error), "error")
            return
        if connection:
            question = QMessageBox(QMessageBox.Icon.Warning, "Switch the outputs on?", "", parent=self)
            question.setText(f"This applies up to ±{volts} between the probes.")
            question.setInformativeText(
                "The WGFMU has no current compliance. Only the resistor may be connected, not a device."
            )
            apply = question.addButton(f"Apply ±{volts}", QMessageBox.ButtonRole.AcceptRole)
            question.setDefaultButton(question.addButton(QMessageBox.StandardButton.Cancel))
            apply.clicked.connect(lambda: self._run_check(connection, ohms))
            question.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            question.open()

    def _run_check(self, connection: Connection, ohms: float) -> None:
        instrument = _DRIVERS[self._instrument.currentData()](connection)
        work = partial(run_resistor_check, instrument, ohms, self._stop)

        def show(readings: list[ResistorReading]) -> None:
            self._show_slots(instrument)
            verdicts = dict.fromkeys(("SMU", "WGFMU"), "Not available, so not checked.")
            verdicts |= {reading.unit: reading.verdict for reading in readings}
            lines = [f"{unit}: {verdict}" for unit, verdict in verdicts.items()]
            failed = not all(reading.passed for reading in readings)
            level: Level = "error" if failed else "good" if len(readings) == len(lines) else "warning"
            self._check_notice.show_text("\n".join(lines), level)

        self._start(self._check_notice, "Measuring the resistor…", work, show)


def _fill(box: QComboBox, options: dict[str, Any], current: Any, otherwise: str) -> None:
    """A saved choice that is not among the options stays on offer, so that it never changes unasked."""
    box.clear()
    for label, value in options.items():
        box.addItem(label, value)
    values = list(options.values())
    if current not in values:
        box.addItem("Ground unit" if current == GROUND_UNIT else f"{current} ({otherwise})", current)
    box.setCurrentIndex([*values, current].index(current))


def _choice(options: dict[str, Any], current: Any) -> QComboBox:
    box = QComboBox()
    _fill(box, options, current, "as saved")
    return box


def _button(text: str, action: Callable[[], None]) -> QPushButton:
    button = QPushButton(text, autoDefault=False)
    button.clicked.connect(action)
    return button


def _hint(text: str) -> QLabel:
    label = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=True)
    label.setProperty("muted", True)
    return label


def _row(field: QWidget, button: QPushButton) -> QHBoxLayout:
    row = QHBoxLayout()
    row.addWidget(field, 1)
    row.addWidget(button)
    return row


def _group(title: str, *parts: QWidget | QLayout) -> QGroupBox:
    group = QGroupBox(title)
    layout = QVBoxLayout(group)
    for part in parts:
        if isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    layout.addStretch()
    return group


def _column(*groups: QGroupBox) -> QVBoxLayout:
    """The last group takes the spare height, for the text that it may come to show."""
    column = QVBoxLayout()
    for group in groups:
        column.addWidget(group, stretch=group is groups[-1])
    return column
