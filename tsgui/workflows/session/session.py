"""A session in the application's terms. Every change is stored at once: there is no Save."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

from sessions.errors import DamagedFileError
from sessions.hdf5 import Arrays, Meta, from_hdf5, to_hdf5
from sessions.store import Record, Store
from sessions.traces import Traces
from tsgui import __version__
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows.importing.log import note_deleted_traces
from tsgui.workflows.session.choices import TrainingChoices
from tsgui.workflows.session.devices import Devices
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.protocols import PROTOCOLS, Protocol, default_protocol


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def provenance() -> Meta:
    return {"time": now(), "program": f"tsgui {__version__}"}


class Session:
    """Worker threads may read it and add records; one thread changes its documents."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.traces = Traces(store, self._series_aliases)
        self.devices = Devices(store)
        #: Results derived from stored records, which never change. Each workflow keeps its own entry.
        self.caches: dict[str, dict[Any, Any]] = {}
        self._documents: dict[str, dict[str, Any]] = {}
        self._choices = TrainingChoices.from_json(store.read_document("setup"))
        ordered = (order["device"] for order in self.document("queue").get("orders", ()))
        placed = (number for number, _ in self._choices.placed)
        self.devices.stand_in_for([*ordered, *placed, *(number for number, _ in self.traces.all_series())])

    @classmethod
    def create(cls, folder: Path, seed: int = 0, demo: Mapping[str, Any] | None = None) -> Self:
        return cls(
            Store.create(folder.absolute(), {**provenance(), "id": uuid4().hex, "seed": seed, "demo": demo})
        )

    @classmethod
    def open(cls, folder: Path, *, write: bool = True, progress: Progress = no_progress) -> Self:
        """Checks every file, so that `losses` is complete."""
        store = Store.open(folder.absolute(), write=write)
        try:
            store.verify(progress)
            session = cls(store)
            for name in ("protocols", "queue", "exclusions", "history", "checks", "notes", "view"):
                session.document(name)
            session._forget_lost_source()
            note_deleted_traces(store)
        except BaseException:
            store.close()
            raise
        return session

    def close(self) -> None:
        self.store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def name(self) -> str:
        return self.store.folder.name

    @property
    def seed(self) -> int:
        return self.store.header.get("seed", 0)

    def document(self, name: str) -> Mapping[str, Any]:
        if name not in self._documents:
            self._documents[name] = self.store.read_document(name)
        return self._documents[name]

    def update_document(self, name: str, **entries: Any) -> None:
        content = {**self.document(name), **entries}
        self.store.write_document(name, content)
        self._documents[name] = content

    def cache(self, name: str) -> dict[Any, Any]:
        return self.caches.setdefault(name, {})

    @property
    def choices(self) -> TrainingChoices:
        return self._choices

    @choices.setter
    def choices(self, choices: TrainingChoices) -> None:
        was = self._choices
        if was.has_source and (was.experiment, was.bank) != (choices.experiment, choices.bank):
            self.update_document("shelved", **{str(was.experiment or was.bank): was.to_json()})
        self.store.write_document("setup", choices.to_json())
        self._choices = choices

    def protocols(self, family: str, kind: str) -> list[Protocol]:
        """Those used on the family, the one whose trials are shown first; else its default.

        One that is only ordered displaces no other until its first trial is stored.
        """
        entries = self._protocol_entries(family, kind)
        members = [device.number for device in self.devices if device.family == family]
        shown = [
            entry
            for entry in entries
            if not entry.get("ordered") or any(self.traces.numbers(each, entry["series"]) for each in members)
        ]
        used = [PROTOCOLS[kind].from_json(entry["settings"]) for entry in shown or entries[:1]]
        return used or [default_protocol(self.devices.families[family], kind)]

    def latest_protocol(self, family: str, kind: str) -> Protocol:
        """The one last ordered or chosen, measured or not."""
        entries = self._protocol_entries(family, kind)
        return (
            PROTOCOLS[kind].from_json(entries[0]["settings"]) if entries else self.protocols(family, kind)[0]
        )

    def _protocol_entries(self, family: str, kind: str) -> list[dict[str, Any]]:
        used = self.document("protocols").get("used", ())
        return [entry for entry in used if (entry["family"], entry["kind"]) == (family, kind)]

    def has_protocol(self, family: str, kind: str) -> bool:
        return bool(self._protocol_entries(family, kind))

    def use_protocol(self, family: str, protocol: Protocol, *, ordered: bool = False) -> None:
        entry = {
            "ordered": ordered and protocol.series != self.protocols(family, protocol.kind)[0].series,
            "family": family,
            "kind": protocol.kind,
            "series": protocol.series,
            "settings": protocol.to_json(),
        }
        others = [
            other
            for other in self.document("protocols").get("used", ())
            if (other["family"], other["series"]) != (family, protocol.series)
        ]
        self.update_document("protocols", used=[entry, *others])

    @property
    def experiment(self) -> Experiment | None:
        return self.stored_experiment(self.choices.experiment) if self.choices.experiment else None

    def stored_experiment(self, name: str) -> Experiment:
        cache = self.cache("experiments")
        if name not in cache:
            arrays, meta = self.read_arrays("experiments", name)
            cache[name] = Experiment.from_arrays(arrays, meta)
            # Recomputed ids could differ in a later release; the stored ones name the files.
            vars(cache[name]).update(id=name, waveform_id=meta["waveform_id"])
        return cache[name]

    def use_experiment(self, experiment: Experiment, choices: TrainingChoices | None = None) -> None:
        """Store it and make it the source of states, along with `choices` if any are given."""
        experiment = self.store_experiment(experiment)
        choices = (choices or self.choices).with_channels(experiment.channels)
        training = choices.training.within(experiment.dataset.problem)
        self.choices = replace(
            choices, experiment=experiment.id, bank=None, training=training, earlier_traces=()
        )

    def store_experiment(self, experiment: Experiment) -> Experiment:
        """Returns the stored one, which may be an earlier one that differs only by rounding."""
        experiment = next(filter(experiment.is_like, self.stored_experiments()), experiment)
        arrays, meta = experiment.to_arrays()
        # Its traces mean nothing without it, so it is stored twice.
        while len(list(filter(self.store.is_intact, self.store.versions("experiments", experiment.id)))) < 2:
            self.add_arrays(
                "experiments", experiment.id, arrays, meta | {"waveform_id": experiment.waveform_id}
            )
        self.caches.pop("aliases", None)
        return self.stored_experiment(experiment.id)

    def stored_experiments(self) -> list[Experiment]:
        """All that were ever generated here, the one in use first."""
        names = sorted(self.store.names("experiments"), key=lambda name: name != self.choices.experiment)
        return [
            self.stored_experiment(name) for name in names if self.store.newest_intact("experiments", name)
        ]

    def same_traces(self, device: int, series: str, other: str) -> bool:
        """Whether the two series stand for one measurement on this device."""
        return series == other or other in self._series_aliases(device, series)

    def _series_aliases(self, device: int, series: str) -> list[str]:
        cache = self.cache("aliases")
        if series not in cache:
            cache[series] = self._played_alike(series) if series.startswith("waveform-") else {}
        # Only a virtual device knows whether its noise was switched off.
        return [
            name
            for name, same_noise in cache[series].items()
            if same_noise or not self.devices[device].virtual
        ]

    def _played_alike(self, series: str) -> dict[str, bool]:
        """The other series with the same voltages, and whether each has the same setting for noise."""
        played = {
            each.series(channel): (each, channel)
            for each in self.stored_experiments()
            for channel in range(each.channels)
        }
        if series not in played:
            return {}
        own, channel = played.pop(series)
        return {
            name: other.noise == own.noise
            for name, (other, its_channel) in sorted(played.items())
            if its_channel == channel and own.plays_alike(other, channel)
        }

    def add_arrays(self, folder: str, name: str, arrays: Arrays, meta: Meta) -> Record:
        return self.store.add(folder, name, to_hdf5(arrays, provenance() | meta), "computed")

    def read_arrays(self, folder: str, name: str) -> tuple[Arrays, Meta]:
        record = self.store.newest_intact(folder, name)
        if record is None:
            raise DamagedFileError(f"{folder}/{name} is damaged or missing.")
        return from_hdf5(self.store.read(record))

    def losses(self) -> list[str]:
        """One sentence for each damaged file, saying what it held."""
        if not self.store.damage:
            return []
        named = {
            record.path: f" It held {_describe_trace(series, number)} of device {self.devices[device].name}."
            for (device, series, number), versions in self.traces.stored()
            for record in versions
            if not self.store.is_intact(record)
        }
        return [text + named.get(path, "") for path, text in self.store.damage.items()]

    def _forget_lost_source(self) -> None:
        for field, folder in (("experiment", "experiments"), ("bank", "banks")):
            name = getattr(self._choices, field)
            if name and not self.store.newest_intact(folder, name):
                self.store.damage[f"{folder}/{name}"] = (
                    f"{folder}/{name} is lost: generate or import it again."
                )
                self._choices = replace(self._choices, experiment=None, bank=None)


def _describe_trace(series: str, number: int) -> str:
    kind = series.split("-")[0]
    if kind in PROTOCOLS:
        return f"{PROTOCOLS[kind].label} {'trial' if PROTOCOLS[kind].routine else 'trace'} {number + 1}"
    return f"mask {series.split('-')[2].removeprefix('mask')}, segment {number + 1}"
