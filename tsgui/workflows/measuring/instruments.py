"""Which instrument a session is measured with, and how this lab's B1500A is wired."""

from drivers.b1500 import B1500, Connection, range_warnings, suggest_range
from drivers.errors import InstrumentError
from drivers.families import USUAL_REST_SECONDS
from drivers.instrument import Instrument
from drivers.registry import open_instrument
from tsgui.workflows import preferences
from tsgui.workflows.measuring import outputs
from tsgui.workflows.measuring.arming import segments_timing
from tsgui.workflows.measuring.contact import expected_peak_amps
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.session import Session


def lab_connection() -> Connection:
    """Raises rather than guess: the default wiring may drive the wrong electrode."""
    try:
        stored = preferences.recall("connection", {}, required=True)
    except OSError as error:
        raise InstrumentError(
            f"The saved wiring could not be read from {error.filename} ({error.strerror}), so nothing was "
            "contacted. Another program may be holding the file: try again."
        ) from error
    try:
        return Connection.from_json(stored)
    except (TypeError, ValueError):
        return Connection()


def has_lab_connection() -> bool:
    return bool(preferences.recall("connection", {}))


def remember_connection(connection: Connection) -> None:
    preferences.remember("connection", connection.to_json())


def lab_instrument(name: str) -> Instrument:
    """By its name or VISA resource, wired as last chosen in the window. Not yet connected."""
    instrument = open_instrument(name)
    return open_instrument(name, lab_connection()) if instrument.has_probes else instrument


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


def range_advice(experiment: Experiment, family: str) -> tuple[float | None, list[str]]:
    """The WGFMU current range for a typical device of the family, and what is wrong with the one in force."""
    settings = experiment.encoding.settings
    peak = expected_peak_amps(family, max(abs(settings.low_volts), abs(settings.high_volts)), None)
    if peak is None:
        return None, []
    suggested = suggest_range(peak, settings.step_seconds)
    try:
        in_force = lab_connection().range_amps or suggested
    except InstrumentError as error:
        return suggested, [str(error)]
    return suggested, range_warnings(in_force, settings.step_seconds, peak)


def rough_seconds(experiment: Experiment, rest_seconds: float = USUAL_REST_SECONDS) -> float:
    """How long a B1500A might take for one device and mask. A guess: it is untried on hardware."""
    playing = segments_timing(B1500(), experiment, range(experiment.segment_count))
    return playing.total_seconds + experiment.segment_count * rest_seconds
