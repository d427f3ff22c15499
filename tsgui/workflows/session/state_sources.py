"""Every waveform with traces and every state bank in a session, so that each can be used again."""

from dataclasses import dataclass, replace

from tsgui.science.features import FeatureSettings
from tsgui.workflows.analysis.characterize import trial_records
from tsgui.workflows.analysis.states import session_states
from tsgui.workflows.analysis.stream_reads import STREAMS
from tsgui.workflows.session.choices import TrainingChoices
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.session import Session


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
        if experiment.bits:
            traces = sum(len(trial_records(session, device, STREAMS)) for device in devices)
        found += [StateSource(experiment.id, experiment, traces)] * bool(traces)
    return found + [StateSource(name, file=bank["file"]) for name, bank in session.document("banks").items()]


def choices_for(session: Session, source: StateSource) -> TrainingChoices:
    """The choices last used with the source, or else the present timeline on it."""
    if stored := session.document("shelved").get(source.id):
        return TrainingChoices.from_json(stored)
    if source.experiment is None:
        return TrainingChoices(bank=source.id).with_channels(
            session_states(session, choices=TrainingChoices(bank=source.id)).bank.channels
        )
    choices = session.choices.with_channels(source.experiment.channels)
    return replace(choices, experiment=source.id, bank=None, features=FeatureSettings(), earlier_traces=())
