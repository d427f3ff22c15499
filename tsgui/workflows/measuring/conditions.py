"""How each trace was measured: stored with it, and gathered again for a report."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from drivers.families import Family
from drivers.instrument import Instrument
from drivers.signals import Trace
from drivers.units import in_units
from sessions.errors import DamagedFileError
from sessions.hdf5 import Meta
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows.session.session import Session

_LABELS = {
    "wiring": "Wiring",
    "driven_electrode": "Driven electrode",
    "current_range": "Current range",
    "resistor_check": "Resistor check",
    "rest_seconds": "Rest before each trace",
}


class Condition(NamedTuple):
    label: str
    value: str
    devices: tuple[str, ...]
    traces: int


def trace_conditions(instrument: Instrument, family: Family, trace: Trace, resistor_check: str) -> Meta:
    return {
        "wiring": instrument.wiring,
        "driven_electrode": family.driven_electrode,
        "current_range": trace.current_range,
        "resistor_check": resistor_check,
        "rest_seconds": family.rest_seconds,
    }


def session_conditions(session: Session, progress: Progress = no_progress) -> list[Condition]:
    """Of the traces in use that were taken through probes. Those of release 1.0.0 have none recorded."""
    records = [
        (device, record)
        for device, series in session.traces.all_series()
        for record in session.traces.in_series(device, series).values()
        if record.origin in ("measured", "emulated") and not series.endswith("-rejected")
    ]
    found: dict[str, dict[str, Counter[int]]] = {key: {} for key in _LABELS}
    for done, (device, record) in enumerate(records):
        progress(done, len(records))
        with suppress(DamagedFileError):
            meta = session.traces.description(record)
            for key in _LABELS:
                found[key].setdefault(_in_words(meta.get(key)), Counter())[device] += 1
    return [
        Condition(label, value, tuple(session.devices[each].name for each in sorted(counts)), counts.total())
        for key, label in _LABELS.items()
        for value, counts in found[key].items()
    ]


def _in_words(value: str | float | None) -> str:
    return in_units(value, "s") if isinstance(value, int | float) else value or "not recorded"
