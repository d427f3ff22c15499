"""Every waveform with traces and every state bank in a session, so that each can be used again."""

from dataclasses import dataclass, replace

from tsgui.science.features import FeatureSettings
from tsgui.workflows.experiment import Experiment
from tsgui.workflows.session import Session
from tsgui.workflows.setup import Setup
from tsgui.workflows.states import session_states


@dataclass(frozen=True, eq=False)
class StateSource:
    """A waveform with the number of its `traces`, or with no `experiment` the state bank from `file`."""

    id: str
    experiment: Experiment | None = None
    traces: int = 0
    file: str = ""


def state_sources(session: Session) -> list[StateSource]:
    devices = [*session.devices, *session.devices.removed]
    found = []
    for experiment in session.stored_experiments():
        series = [experiment.series(channel) for channel in range(experiment.channels)]
        traces = sum(
            len(session.traces.numbers(device.number, each)) for device in devices for each in series
        )
        found += [StateSource(experiment.id, experiment, traces)] * bool(traces)
    return found + [StateSource(name, file=bank["file"]) for name, bank in session.document("banks").items()]


def setup_for(session: Session, source: StateSource) -> Setup:
    """The setup last used with the source, or else the present timeline on it."""
    if stored := session.document("shelved").get(source.id):
        return Setup.from_json(stored)
    if source.experiment is None:
        return Setup(bank=source.id).with_channels(
            session_states(session, setup=Setup(bank=source.id)).bank.channels
        )
    setup = session.setup.with_channels(source.experiment.channels)
    return replace(setup, experiment=source.id, bank=None, features=FeatureSettings(), earlier_traces=())
