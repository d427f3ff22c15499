"""Which instrument a session is measured with, and how this lab's B1500A is wired."""

from drivers.b1500 import Connection, range_warnings, suggest_range
from drivers.instrument import Instrument
from drivers.registry import open_instrument
from tsgui.workflows import preferences
from tsgui.workflows.contact import expected_peak_amps
from tsgui.workflows.experiment import Experiment
from tsgui.workflows.session import Session

# One lab logged 0.6 to 2 s for each WGFMU run, nearly all of it the host's round trip.
_SECONDS_PER_RUN = 1.0
_STEPS_PER_RUN = 1020


def lab_connection() -> Connection:
    try:
        return Connection.from_json(preferences.recall("connection", {}))
    except (TypeError, ValueError):
        return Connection()


def has_lab_connection() -> bool:
    return bool(preferences.recall("connection", {}))


def remember_connection(connection: Connection) -> None:
    preferences.remember("connection", connection.to_json())


def lab_instrument(name: str) -> Instrument:
    """By its name or VISA resource, wired as last chosen in the window. Not yet connected."""
    return open_instrument(name, lab_connection())


def session_instrument(session: Session) -> str:
    demo = session.store.header.get("demo") or {}
    return session.document("queue").get("instrument") or demo.get("instrument", "simulator")


def set_session_instrument(session: Session, name: str) -> None:
    session.update_document("queue", instrument=name)


def is_real(name: str) -> bool:
    """A VISA resource may be the emulator, so it is asked."""
    instrument = lab_instrument(name)
    try:
        instrument.connect()
        return instrument.origin == "measured"
    finally:
        instrument.close()


def range_advice(experiment: Experiment, family: str) -> tuple[float | None, list[str]]:
    """The WGFMU current range for a typical device of the family, and what is wrong with the one in force."""
    settings = experiment.encoding.settings
    peak = expected_peak_amps(family, max(abs(settings.low_volts), abs(settings.high_volts)), None)
    if peak is None:
        return None, []
    suggested = suggest_range(peak, settings.step_seconds)
    return suggested, range_warnings(lab_connection().range_amps or suggested, settings.step_seconds, peak)


def rough_seconds(experiment: Experiment) -> float:
    """How long a B1500A might take for one device and mask. A guess: it is untried on hardware."""
    steps = [experiment.steps(segment) for segment in range(experiment.segment_count)]
    runs = sum(-(-each // _STEPS_PER_RUN) for each in steps)
    return runs * _SECONDS_PER_RUN + sum(steps) * experiment.encoding.settings.step_seconds
