"""Measured traces in a session store."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from drivers.signals import Trace
from sessions.hdf5 import Meta, from_hdf5, to_hdf5
from sessions.store import Record, Store

_UNITS = {"current": "A", "time": "s", "voltage": "V", "flags": ""}


class TraceKey(NamedTuple):
    """`series` names one protocol, or one waveform's mask. `number` is the trial or segment, from 0."""

    device: int
    series: str
    number: int


class Traces:
    """`aliases(device, series)` names other series with the same stimulus, whose traces then count too."""

    def __init__(self, store: Store, aliases: Callable[[int, str], Sequence[str]] = lambda *_: ()) -> None:
        self._store, self._aliases = store, aliases
        self._listed: dict[tuple[str, ...], tuple[object, dict[int, Record]]] = {}
        self._descriptions: dict[Record, Meta] = {}

    def add(self, key: TraceKey, trace: Trace, origin: str, meta: Mapping[str, Any]) -> Record:
        """Adds a version; nothing is ever overwritten."""
        arrays = {name: getattr(trace, name) for name in _UNITS if getattr(trace, name) is not None}
        units = {name: _UNITS[name] for name in arrays}
        content = to_hdf5(arrays, {**meta, "origin": origin, "units": units, "warnings": trace.warnings})
        return self._store.add(self._home(key), _name(key.number), content, origin)

    def read(self, record: Record) -> tuple[Trace, Meta]:
        arrays, meta = from_hdf5(self._store.read(record))
        self._descriptions[record] = meta
        columns: dict[str, Any] = {name: arrays[name] for name in _UNITS if name in arrays}
        return Trace(**columns, warnings=tuple(meta["warnings"])), meta

    def description(self, record: Record) -> Meta:
        """What `read` gives beside the trace, without reading a file a second time. Do not change it."""
        return self._descriptions.get(record) or self.read(record)[1]

    def versions(self, key: TraceKey) -> list[Record]:
        return self._store.versions(self._home(key), _name(key.number))

    def current(self, key: TraceKey) -> Record | None:
        """The newest version. If that is damaged, none: an older one was measured again for a reason."""
        versions = self.versions(key)
        return versions[-1] if versions and self._store.is_intact(versions[-1]) else None

    def numbers(self, device: int, series: str) -> list[int]:
        """Of every trace ever stored in the series, damaged ones included."""
        names = {name for folder in self._folders(device, series) for name in self._store.names(folder)}
        return sorted(int(name) - 1 for name in names)

    def in_series(self, device: int, series: str) -> dict[int, Record]:
        # Every redraw asks for every series, and a series may hold a thousand traces.
        folders, revision = tuple(self._folders(device, series)), self._store.revision
        listed_at, records = self._listed.get(folders, (None, {}))
        if listed_at != revision:
            keys = (TraceKey(device, series, number) for number in self.numbers(device, series))
            records = {key.number: record for key in keys if (record := self.current(key))}
            self._listed[folders] = revision, records
        return dict(records)

    def all_series(self) -> list[tuple[int, str]]:
        """Each (device, series) that holds a trace."""
        parts = [folder.split("/") for folder in self._store.folders()]
        return [
            (int(part[1].removeprefix("device-")), part[2])
            for part in parts
            if len(part) == 3 and part[0] == "traces" and part[1].removeprefix("device-").isdecimal()
        ]

    def stored(self) -> Iterator[tuple[TraceKey, list[Record]]]:
        """Every trace with its versions, once each, under the series that it was stored in."""
        for device, series in self.all_series():
            for name in self._store.names(folder := _folder(device, series)):
                yield TraceKey(device, series, int(name) - 1), self._store.versions(folder, name)

    def all_current(self) -> list[tuple[TraceKey, Record]]:
        return [(key, versions[-1]) for key, versions in self.stored() if self._store.is_intact(versions[-1])]

    def _folders(self, device: int, series: str) -> list[str]:
        return [_folder(device, name) for name in (series, *self._aliases(device, series))]

    def _home(self, key: TraceKey) -> str:
        """The folder that has the trace already, so that its versions stay together; else its own."""
        folders = self._folders(key.device, key.series)
        return next((each for each in folders if self._store.versions(each, _name(key.number))), folders[0])


def _folder(device: int, series: str) -> str:
    return f"traces/device-{device}/{series}"


def _name(number: int) -> str:
    # Files count from 1, as the window does.
    return f"{number + 1:05d}"
