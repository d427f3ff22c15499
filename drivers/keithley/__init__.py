"""Keithley's SourceMeters and the 4200's SMUs, through PyMeasure. See docs/hardware.md."""

from collections.abc import Callable
from functools import partial

from drivers.emulation.server import Emulator
from drivers.keithley import models
from drivers.keithley.driver import Keithley
from drivers.keithley.emulator import kxci, scpi, tsp
from drivers.record import Emulation, InstrumentRecord
from drivers.visa import list_resources


def _record(name: str, model: type[models.Model], emulator: Callable[[], Emulator]) -> InstrumentRecord:
    emulations = (Emulation(name, model.label, lambda _: emulator()),)
    return InstrumentRecord(
        name, model.label, partial(Keithley, model), model.settings, emulations, list_resources
    )


RECORDS = (
    _record("keithley2400", models.Model2400, scpi.Emulator2400),
    _record("keithley2450", models.Model2450, scpi.Emulator2450),
    _record("keithley2600", models.Model2600, tsp.Emulator2600),
    _record("keithley4200", models.Model4200, kxci.Emulator4200),
)
