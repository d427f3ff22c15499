"""Which instrument a session is measured with, and how this lab's instruments are wired."""

from contextlib import suppress
from dataclasses import asdict, fields
from typing import Any

from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.record import InstrumentRecord
from drivers.registry import USUAL, look_up, open_instrument
from drivers.units import duration, si
from tsgui.workflows import preferences
from tsgui.workflows.analysis.characterize import Characterization
from tsgui.workflows.measuring import outputs
from tsgui.workflows.measuring.arming import longest_waveform, playable, segments_timing, split_warning
from tsgui.workflows.measuring.contact import expected_peak_amps
from tsgui.workflows.session.devices import UNSPECIFIED
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.session import Session


def lab_connection(record: InstrumentRecord) -> Any:
    """Raises rather than guess: the default wiring may drive the wrong electrode."""
    names = [each.name for each in fields(record.settings)]
    try:
        stored = preferences.recall(_saved_as(record), {}, required=bool(names))
    except OSError as error:
        raise InstrumentError(
            f"The saved wiring could not be read from {error.filename} ({error.strerror}), so nothing was "
            "contacted. Another program may be holding the file: try again."
        ) from error
    with suppress(TypeError, ValueError):
        return record.settings(**{name: stored[name] for name in names if name in stored})
    return record.settings()


def lacks_connection(record: InstrumentRecord) -> bool:
    return bool(record.find) and not preferences.recall(_saved_as(record), {})


def remember_connection(record: InstrumentRecord, connection: Any) -> None:
    preferences.remember(_saved_as(record), asdict(connection))


def _saved_as(record: InstrumentRecord) -> str:
    return "connection" if record is USUAL else f"connection of {record.name}"


def lab_instrument(name: str) -> Instrument:
    """By its name or VISA resource, wired as last chosen in the window. Not yet connected."""
    return open_instrument(name, lab_connection(look_up(name).record))


def session_instrument(session: Session) -> str:
    demo = session.store.header.get("demo") or {}
    return session.document("queue").get("instrument") or demo.get("instrument", "simulator")


def set_session_instrument(session: Session, name: str) -> None:
    session.update_document("queue", instrument=name)


def is_real(name: str) -> bool:
    """A VISA resource may be the emulator, so it is asked."""
    instrument = lab_instrument(name)
    outputs.switch_off(instrument)
    return instrument.origin == "measured"


def waveform_outlook(
    session: Session, experiment: Experiment, measured: Characterization | None = None
) -> tuple[str, list[str]]:
    """Its time and range for a typical device, and the warnings. A simulator's are the usual instrument's."""
    name = session_instrument(session)
    settings = experiment.encoding.settings
    count = experiment.segment_count
    family = session.devices.families[next((each.family for each in session.devices), UNSPECIFIED.name)]
    warnings: list[str] = []
    try:
        is_chosen = open_instrument(name).has_probes
        instrument = lab_instrument(name if is_chosen else USUAL.name)
        if is_chosen:
            playable(instrument, "The waveform", longest := longest_waveform(experiment))
            if measured:
                own = measured.only(each for each in measured.devices if each.family == family.name)
                warnings += filter(None, [split_warning(instrument, longest, family, own)])
    except InstrumentError as error:
        return "", [str(error)]
    peak = expected_peak_amps(family, max(abs(settings.low_volts), abs(settings.high_volts)), None)
    suggested, advice = instrument.range_advice(settings.step_seconds, peak) if peak else (None, [])
    seconds = (
        segments_timing(instrument, experiment, range(count)).total_seconds + count * family.rest_seconds
    )
    text = f" That takes roughly {duration(seconds)} on the {instrument.description}."
    return text + (f" Suggested current range: {si(suggested, 'A')}." if suggested else ""), warnings + advice
