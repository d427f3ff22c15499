"""From a session's traces, or a state bank, to the states that every analysis starts from."""

import tempfile
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sessions.errors import DamagedFileError
from sessions.store import Record
from sessions.traces import TraceKey
from tsgui.science.arrays import FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows.analysis.banks import export_bank, load_bank
from tsgui.workflows.analysis.characterize import Trial, characterize
from tsgui.workflows.analysis.looked_up import looked_up_bank
from tsgui.workflows.analysis.pools import plan_pool
from tsgui.workflows.analysis.stamps import LOOKED_UP
from tsgui.workflows.analysis.stamps import stamp as stamp
from tsgui.workflows.analysis.stream_reads import STREAMS, usable_trials
from tsgui.workflows.session.choices import TrainingChoices, TrainingSettings
from tsgui.workflows.session.devices import UNSPECIFIED, Device
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.fingerprint import fingerprint
from tsgui.workflows.session.session import Session

_reading = threading.Lock()


@dataclass(frozen=True, eq=False)
class States:
    """A fixed view of what is measured. `id` changes whenever anything that it holds does.

    `origins` says where each device's states came from. A state bank has no `experiment`.
    `records` holds the trace of each segment, and `spoiled` the segments that lack a reading, both by
    (channel, device). States that are looked up rest on each device's `trials` of pulse streams.
    """

    id: str
    label: str
    bank: StateBank
    origins: Mapping[str, frozenset[str]]
    experiment: Experiment | None = None
    devices: Mapping[str, Device] = field(default_factory=dict)
    records: Mapping[tuple[int, str], Mapping[int, Record]] = field(default_factory=dict)
    spoiled: Mapping[tuple[int, str], list[int]] = field(default_factory=dict)
    trials: Mapping[str, list[Trial]] = field(default_factory=dict)

    @property
    def indicator_unit(self) -> str:
        """A state bank does not say in which unit its indicator is."""
        return "A" if self.experiment else ""

    @property
    def is_forecast(self) -> bool:
        """Whether the task is scored in a closed loop, which stored states cannot stand in for."""
        return self.bank.problem.metric == "valid_time"

    @property
    def looked_up(self) -> bool:
        """Also of a state bank that was exported from such states."""
        return any(LOOKED_UP in origin for origin in self.origins_of())

    def origins_of(self, names: Iterable[str] | None = None) -> set[str]:
        return {
            origin for name in (self.origins if names is None else names) for origin in self.origins[name]
        }


def session_states(
    session: Session, progress: Progress = no_progress, choices: TrainingChoices | None = None
) -> States:
    choices = choices or session.choices
    if choices.bank:
        return _stored_bank(session, choices.bank, choices.features)
    if not choices.experiment:
        raise InputError("The session has no task yet: generate a waveform or import a state bank.")
    experiment, pool = session.stored_experiment(choices.experiment), plan_pool(session, choices)
    return experiment_states(session, experiment, choices.features, pool, progress, choices.earlier_traces)


def experiment_states(
    session: Session,
    experiment: Experiment,
    features: FeatureSettings,
    pool: Iterable[Device],
    progress: Progress = no_progress,
    earlier_traces: Iterable[tuple[int, int, int, int]] = (),
) -> States:
    devices = {device.name: device for device in pool}
    if experiment.bits:
        return _looked_up_states(session, experiment, features, devices, progress)
    records = {
        (channel, name): session.traces.in_series(device.number, experiment.series(channel))
        for name, device in devices.items()
        for channel in range(experiment.channels)
    }
    for number, channel, segment, version in earlier_traces:
        if found := records.get((channel, session.devices[number].name)):
            versions = session.traces.versions(TraceKey(number, experiment.series(channel), segment))
            for record in filter(session.store.is_intact, versions):
                if record.version == version:
                    found[segment] = record
    if experiment.dataset.problem.metric == "valid_time":
        devices = {name: _as_measured(session, device, records) for name, device in devices.items()}
    present = (device for device in devices.values() if not device.removed)
    indicator = characterize(session, progress, ["pulse"]).only(present).indicator()
    checksums = [(key, [record.crc for record in found.values()]) for key, found in records.items() if found]
    states_id = fingerprint(experiment.id, features.to_json(), checksums, indicator)
    if (kept := session.cache("states").get(states_id)) and kept.devices == devices:
        return kept

    total, done, raw = sum(map(len, records.values())), 0, {}

    def step(count: int, _: int) -> None:
        progress(done + count, total)

    for (channel, name), found in records.items():
        if found:
            raw[channel, name] = _raw_states(session, experiment, channel, devices[name], found, step)
            done += len(found)
    spoiled = {}
    for key, rows in raw.items():
        lacking = experiment.segments_holding(np.isnan(rows[:, 0]))
        if segments := [
            each for each in lacking if each in records[key] and session.store.is_intact(records[key][each])
        ]:
            spoiled[key] = segments
    problem = experiment.dataset.problem
    segment_of_row = np.repeat(np.arange(experiment.segment_count), np.diff(experiment.dataset.row_offsets))
    unmeasured = np.broadcast_to(np.nan, (problem.rows, experiment.encoding.settings.nodes))
    bank = StateBank(
        problem,
        tuple(devices),
        experiment.channels,
        lambda channel, name: raw.get((channel, name), unmeasured),
        indicator,
        experiment.dataset.inputs,
        {key: np.isin(segment_of_row, each) & np.isnan(raw[key][:, 0]) for key, each in spoiled.items()},
    )
    origins = {
        name: frozenset(
            record.origin
            for channel in range(experiment.channels)
            for record in records[channel, name].values()
        )
        for name in devices
    }
    states = States(
        states_id,
        experiment.label,
        bank.with_features(features),
        origins,
        experiment,
        devices,
        records,
        spoiled,
    )
    session.caches["states"] = {states_id: states}
    return states


def _looked_up_states(
    session: Session,
    experiment: Experiment,
    features: FeatureSettings,
    devices: dict[str, Device],
    progress: Progress,
) -> States:
    measured = characterize(
        session, progress, [STREAMS], dict.fromkeys([*session.devices, *devices.values()])
    )
    trials = {name: usable_trials(measured, device, experiment.bits) for name, device in devices.items()}
    records = {
        (0, name): dict(enumerate(record for trial in own for record in trial.records))
        for name, own in trials.items()
    }
    indicator = measured.only(device for device in devices.values() if not device.removed).indicator(STREAMS)
    checksums = [(key, [record.crc for record in found.values()]) for key, found in records.items()]
    states_id = fingerprint(experiment.id, features.to_json(), checksums, indicator)
    if (kept := session.cache("states").get(states_id)) and kept.devices == devices:
        return kept
    bank = looked_up_bank(experiment, devices, trials, indicator).with_features(features)
    origins = {
        name: frozenset([LOOKED_UP, *(trial.record.origin for trial in own)]) for name, own in trials.items()
    }
    states = States(states_id, experiment.label, bank, origins, experiment, devices, records, trials=trials)
    session.caches["states"] = {states_id: states}
    return states


def _as_measured(
    session: Session, device: Device, records: Mapping[tuple[int, str], Mapping[int, Record]]
) -> Device:
    """A forecast runs its devices anew, and days that have passed since must not move its score."""
    own = [record for (_, name), found in records.items() if name == device.name for record in found.values()]
    if not (own and device.virtual and device.virtual.age_days):
        return device.at_age(0.0)
    return device.at_age(session.traces.read(own[0])[1].get("simulated_days", 0.0))


def file_states(path: Path) -> States:
    bank, origin = load_bank(path)
    return States("", path.name, bank, dict.fromkeys(bank.devices, frozenset([origin or "imported"])))


def export_states(session: Session, path: Path, progress: Progress = no_progress) -> tuple[str, ...]:
    states = session_states(session, progress)
    return export_bank(states.bank, path, ", ".join(sorted(states.origins_of())))


def import_bank(session: Session, path: Path) -> TrainingChoices:
    """Copy a state bank into the session, add its devices, and return the choices that use it."""
    bank, origin = load_bank(path)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "bank.h5")
        export_bank(bank, copy, origin)
        content = copy.read_bytes()
    name = fingerprint(np.frombuffer(path.read_bytes(), np.uint8))
    if not session.store.newest_intact("banks", name):
        session.store.add("banks", name, content, "imported")
    session.update_document("banks", **{name: {"file": path.name, "origin": origin}})
    session.devices.add([each for each in bank.devices if not session.devices.find(each)], UNSPECIFIED.name)
    session.devices.update(
        *(
            replace(device, in_bank=True, removed=False)
            for device in map(session.devices.find, bank.devices)
            if device
        )
    )
    return TrainingChoices(bank=name, training=TrainingSettings().calibrating(bank.problem)).with_channels(
        bank.channels
    )


def _stored_bank(session: Session, name: str, features: FeatureSettings) -> States:
    states_id = fingerprint(name, features.to_json())
    if kept := session.cache("states").get(states_id):
        return kept
    record = session.store.newest_intact("banks", name)
    if record is None:
        raise DamagedFileError("The stored state bank is damaged. Import it again.")
    states = file_states(session.store.folder / record.path)
    label = f"State bank {session.document('banks').get(name, {}).get('file', '')}".strip()
    states = replace(states, id=states_id, label=label, bank=states.bank.with_features(features))
    session.caches["states"] = {states_id: states}
    return states


def _raw_states(
    session: Session,
    experiment: Experiment,
    channel: int,
    device: Device,
    records: dict[int, Record],
    progress: Progress,
) -> FloatArray:
    """Reads only the traces that are new since the last call."""
    with _reading:
        cache = session.cache("raw states")
        if experiment.id not in cache:
            cache.clear()
        known, states = cache.setdefault(experiment.id, {}).get((channel, device.number), ({}, None))
        if known == records:
            return states
        offsets = experiment.dataset.row_offsets
        # A copy, because earlier banks must not change.
        shape = (offsets[-1], experiment.encoding.settings.nodes)
        states = np.full(shape, np.nan) if states is None else states.copy()
        changed = [segment for segment in known | records if known.get(segment) != records.get(segment)]
        for done, segment in enumerate(changed):
            progress(done, len(changed))
            rows = states[offsets[segment] : offsets[segment + 1]]
            rows[:] = np.nan
            with suppress(DamagedFileError, KeyError):
                rows[:] = experiment.states(segment, session.traces.read(records[segment])[0].current)
            rows[~np.isfinite(rows).all(axis=1)] = np.nan
        cache[experiment.id][channel, device.number] = (records, states)
        return states
