"""Any of the Keithley models behind the instrument interface. I-V loops are stepped like waveforms."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any

from drivers import stepping
from drivers.emulation.server import Emulator
from drivers.errors import InstrumentError
from drivers.instrument import Instrument, Inventory, Route, Target
from drivers.keithley.connection import KeithleyConnection
from drivers.keithley.models import Model
from drivers.signals import Stimulus, Sweep, Trace
from drivers.visa import Link
from drivers.visa_instrument import VisaInstrument, may_be_live


class _Adapter(Link):
    """Our link in the place of PyMeasure's adapter, so that its failures are explained and it can reopen."""

    def read(self) -> str:
        return self.read_line()


class Keithley(VisaInstrument):
    connection: KeithleyConnection
    routes = (Route("SMU", Sweep),)

    def __init__(
        self, model: type[Model], connection: KeithleyConnection, emulator: Emulator | None = None
    ) -> None:
        super().__init__(connection, emulator)
        self._model, self.description = model, model.label
        self.waveform_caution = stepping.caution(connection.compliance_amps)
        top, bottom = connection.cabling()[:: 1 if connection.high_electrode == "top" else -1]
        self.wiring = f"top: {top}; bottom: {bottom}"
        self.inventory = Inventory(f"Wiring: {self.wiring}.")

    def reopener(self) -> Callable[[], Instrument] | None:
        return None if self.emulator else partial(Keithley, self._model, self.connection)

    def load_libraries(self) -> None:
        super().load_libraries()
        self._pymeasure_class()

    def playable(self, stimulus: Stimulus) -> Stimulus:
        if isinstance(stimulus, Sweep):
            self._model.playable(stimulus.as_waveform())
            return stimulus
        return self._model.playable(stimulus)

    def range_advice(self, step_seconds: float, peak_amps: float) -> tuple[float | None, list[str]]:
        return None, self._model.range_advice(self.connection.compliance_amps, peak_amps)

    def _pymeasure_class(self) -> Any:
        from pymeasure.instruments import keithley

        warnings.filterwarnings("ignore", "It is not known whether this device", FutureWarning)
        return getattr(keithley, self._model.driver)

    # Everything below runs on the worker's thread.

    def _open(self, stop: Event) -> None:
        model = self._model
        self._link = _Adapter(self.connection, model.terminator, model.hint)
        self._link.open()
        identity = self._link.ask("*IDN?", expect="(?s).*")[0]
        pattern = rf"Keithley[^,]*,\s*(?:Model |KI)({model.identity})\s*,\s*([^,]*?)\s*,\s*(\S*).*"
        if not (match := re.fullmatch(pattern, identity, re.IGNORECASE)):
            raise InstrumentError(
                f"{self.connection.resource} answers {identity[:60]!r}, which is not a {model.label}. "
                "Check the address."
            )
        self._note_identity(f"Keithley {match[1]}", model.label, match[2], match[3])
        with self._understanding():
            self._smu = model(self._pymeasure_class()(self._link), self.connection, match[1])
        self._secure_outputs()

    def _secure_outputs(self) -> None:
        if self._link.in_step:
            with suppress(InstrumentError):
                self._switch_off_and_confirm()
                return
        try:
            self._link.open()
            self._switch_off_and_confirm()
        except InstrumentError as error:
            raise may_be_live([str(error)]) from error

    def _switch_off_and_confirm(self) -> None:
        with self._understanding():
            self._smu.switch_off()
            if not self._smu.is_off():
                raise InstrumentError(f"The output of the {self._model.label} is still on.")

    def _measure(
        self, stimulus: Stimulus, target: Target, seed: int, check_stop: Callable[[], None]
    ) -> Iterator[Trace]:
        if not self._link.in_step:
            self._secure_outputs()
        waveform = stimulus.as_waveform() if isinstance(stimulus, Sweep) else stimulus
        limit = (stimulus if isinstance(stimulus, Sweep) else self.connection).compliance_amps
        sign = 1 if target.family.driven_electrode == self.connection.high_electrode else -1
        if self._bench:
            self._bench.place(target, seed, *(self.connection.output, self.connection.return_output)[::sign])
        # Adding 0.0 turns -0.0 into 0.0.
        played = replace(waveform, levels=sign * waveform.levels + 0.0)
        try:
            with self._understanding():
                # Another program's errors must not be blamed on this measurement.
                self._smu.take_errors()
                for chunk in stepping.play(self._smu, played, limit, self._timer(), check_stop):
                    assert chunk.voltage is not None
                    yield replace(chunk, current=sign * chunk.current, voltage=sign * chunk.voltage + 0.0)
        except BaseException:
            with suppress(InstrumentError):
                self._secure_outputs()
            raise

    @contextmanager
    def _understanding(self) -> Iterator[None]:
        """These are what PyMeasure raises for a reply that it cannot parse."""
        try:
            yield
        except (ValueError, TypeError, LookupError) as error:
            raise self._link.garbled(self._link.last_reply) from error
