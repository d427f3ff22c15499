"""An instrument's connection settings, a try of the link, and the check with a known resistor."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from threading import Event
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCompleter, QDialog, QLineEdit, QMessageBox, QWidget

from drivers.errors import InstrumentError, OutputsMayBeLiveError, Stopped
from drivers.instrument import Instrument, Inventory
from drivers.registry import USUAL, choices, look_up, open_instrument
from drivers.resistor import ResistorReading, check_volts
from tsgui.workflows.measuring import instruments, outputs
from tsgui.workflows.measuring.resistor_checks import run_resistor_check
from widgets.controls import button, combo, label
from widgets.form import SettingsForm
from widgets.jobs import Jobs
from widgets.layouts import column, row
from widgets.notice import Level, Notice, set_enabled
from widgets.quantity import QuantityField, format_quantity

_NOT_CONNECTED = "Connect to see what the instrument holds. Connecting switches every output off."
_RESISTOR = "Put a resistor between the probes to verify gain and sign. An emulator has one of 10 kΩ."


class ConnectionDialog(QDialog):
    """Each button opens a link of its own and closes it again. OK saves the settings for the lab."""

    def __init__(self, name: str, parent: QWidget | None = None) -> None:
        self._choices = {key: each for key, each in choices().items() if fields(each.record.settings)}
        self._chosen = self._choices.get(name) or self._choices.get(
            look_up(name).record.name, self._choices[USUAL.name]
        )
        saved = instruments.lab_connection(self._chosen.record)
        super().__init__(parent)
        self.setWindowTitle("Connection")
        self._jobs, self._stop = Jobs(self), Event()
        self._result_once_idle: int | None = None
        self.instrument = combo({key: each.label for key, each in self._choices.items()}, "The instrument.")
        self.instrument.setCurrentText(self._chosen.label)
        self.form = SettingsForm(saved, only=())
        self._ohms = QuantityField("Ω", 10e3)
        self._ohms.setAccessibleName("Resistance")
        self._find = button("Find", "Ask VISA what is attached.", self._search)
        self._connect = button("Connect", "Try the link, and switch every output off.", self._try_link)
        self._check = button("Check…", "Measure the resistor. It asks first.", self._ask_first)
        self._ok = button("OK", "Save these settings and use this instrument.", self.accept, primary=True)
        self._holdings = label(muted=True, wrap=True)
        self._link_notice = Notice()
        self._check_notice = Notice()
        self._left = column(label("1  Instrument and wiring", bold=True), self.instrument, self.form, None)
        right = column(
            *(
                label("2  Link", bold=True),
                row(self._find, self._connect, None),
                self._link_notice,
                self._holdings,
            ),
            *(label("3  Known resistor", bold=True), label(_RESISTOR, muted=True, wrap=True)),
            *(row((self._ohms, 1), self._check), self._check_notice, None),
            row(None, self._ok, button("Cancel", "", self.reject)),
        )
        self.setLayout(layout := row((self._left, 1), (right, 1), margin=12))
        layout.setSpacing(24)
        self.setMinimumSize(860, 560)
        self._jobs.changed.connect(self._refresh)
        self.instrument.currentIndexChanged.connect(self._switch)
        self._show_form(saved, Inventory(_NOT_CONNECTED))

    def accept(self) -> None:
        if connection := self._entered():
            instruments.remember_connection(self._chosen.record, connection)
            super().accept()

    def done(self, result: int) -> None:
        """While a link is open, stop its work and close only once the outputs are off."""
        if self._jobs.busy:
            self._stop.set()
            self._result_once_idle = result
            self._link_notice.show_text("Switching the outputs off and closing the link…")
        else:
            super().done(result)

    def _show_form(self, connection: Any, found: Inventory) -> None:
        """A saved choice that is not on offer stays, so that it never changes unasked."""
        connection, offers = replace(connection, **found.in_use), {}
        shown = [
            each
            for each in fields(connection)
            if not (self._chosen.emulation and "hardware" in each.metadata)
        ]
        for each in (each for each in shown if "choices" in each.metadata):
            offered = offers[each.name] = {**each.metadata["choices"], **found.offers.get(each.name, {})}
            value = getattr(connection, each.name)
            offered.setdefault(value, f"{value} ({'not found' if each.name in found.offers else 'as saved'})")
        old = self.form
        self.form = SettingsForm(connection, tuple(each.name for each in shown), choices=offers)
        self._left.replaceWidget(old, self.form)
        old.setParent(None)
        self.form.changed.connect(self._check_notice.clear)
        self._holdings.setText(found.text)
        self._refresh()

    def _switch(self) -> None:
        chosen = self._choices[self.instrument.currentData()]
        try:
            typed = self.form.value() if chosen.record is self._chosen.record else None
            connection = typed or instruments.lab_connection(chosen.record)
        except InstrumentError as error:
            self.instrument.setCurrentText(self._chosen.label)
            self._link_notice.show_text(str(error), "error")
            return
        self._chosen = chosen
        self._link_notice.clear()
        self._check_notice.clear()
        self._show_form(connection, Inventory(_NOT_CONNECTED))

    def _refresh(self) -> None:
        busy = "Wait for the instrument to answer." if self._jobs.busy else None
        for widget in (self.instrument, self.form, self._ohms, self._connect, self._check, self._ok):
            set_enabled(widget, busy)
        set_enabled(self._find, busy if self._has_address else "This instrument needs no address.")
        if not busy and self._result_once_idle is not None:
            result, self._result_once_idle = self._result_once_idle, None
            self.done(result)

    @property
    def _has_address(self) -> bool:
        return bool(self._chosen.record.find and not self._chosen.emulation)

    def _entered(self) -> Any:
        """The settings as they stand, or None while the form says what is wrong with them."""
        connection = self.form.value()
        if connection and self._has_address and not connection.resource.strip():
            self.form.show_error("Type the instrument's resource, or press Find.", "resource")
            return None
        return connection

    def _start(self, notice: Notice, text: str, work: Callable[[], Any], show: Callable[[Any], None]) -> None:
        def failed(error: BaseException) -> None:
            if isinstance(error, OutputsMayBeLiveError):
                self._result_once_idle = None  # this must be read, so the dialog stays
                self._link_notice.clear()
            notice.show_text("" if isinstance(error, Stopped) else str(error), "error")

        self._stop.clear()
        notice.show_text(text)
        self._jobs.start(lambda progress: work(), on_done=show, on_error=failed)

    def _search(self) -> None:
        if (connection := self.form.value()) and (find := self._chosen.record.find):
            self._start(self._link_notice, "Searching…", partial(find, connection), self._show_resources)

    def _show_resources(self, resources: tuple[str, ...]) -> None:
        field = self.form.editor("resource")
        if not (resources and isinstance(field, QLineEdit)):
            self._link_notice.show_text(
                "VISA found nothing. Check the cable, or type the resource.", "warning"
            )
            return
        self._link_notice.show_text(f"Found {', '.join(resources)}. Choose one and press Connect.")
        field.setText(field.text() if field.text() in resources else resources[0])
        offer = QCompleter(
            resources, field, completionMode=QCompleter.CompletionMode.UnfilteredPopupCompletion
        )
        field.setCompleter(offer)
        field.setFocus()
        offer.complete()

    def _try_link(self) -> None:
        if connection := self._entered():
            instrument = open_instrument(self.instrument.currentData(), connection)
            work = partial(outputs.switch_off, instrument, self._stop)
            self._start(self._link_notice, "Connecting…", work, lambda _: self._show_found(instrument))

    def _show_found(self, instrument: Instrument) -> None:
        found = instrument.inventory
        text = f"{instrument.description} answered, and its outputs were switched off. {found.problem}"
        self._link_notice.show_text(text.strip(), "warning" if found.problem else "good")
        self._show_form(self.form.value(), found)

    def _ask_first(self) -> None:
        try:
            volts = format_quantity(check_volts(ohms := self._ohms.read()), "V", 3)
        except ValueError as error:
            self._check_notice.show_text(str(error), "error")
            return
        if connection := self._entered():
            instrument = open_instrument(self.instrument.currentData(), connection)
            question = QMessageBox(QMessageBox.Icon.Warning, "Switch the outputs on?", "", parent=self)
            question.setText(f"This applies up to ±{volts} between the probes.")
            question.setInformativeText(
                f"Only the resistor may be connected, not a device. {instrument.waveform_caution}"
            )
            apply = question.addButton(f"Apply ±{volts}", QMessageBox.ButtonRole.AcceptRole)
            question.setDefaultButton(question.addButton(QMessageBox.StandardButton.Cancel))
            apply.clicked.connect(lambda: self._run_check(instrument, ohms))
            question.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            question.open()

    def _run_check(self, instrument: Instrument, ohms: float) -> None:
        def show(readings: list[ResistorReading]) -> None:
            self._show_found(instrument)
            text = "\n".join(f"{reading.unit}: {reading.verdict}" for reading in readings)
            level: Level = "good" if readings and not instrument.inventory.problem else "warning"
            passed = all(reading.passed for reading in readings)
            self._check_notice.show_text(text or "There is no output to check.", level if passed else "error")

        work = partial(run_resistor_check, instrument, ohms, self._stop)
        self._start(self._check_notice, "Measuring the resistor…", work, show)
