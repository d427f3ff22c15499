"""Measured traces in a session store."""

from collections.abc import Mapping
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
    def __init__(self, store: Store) -> None:
        self._store = store

    def add(self, key: TraceKey, trace: Trace, origin: str, meta: Mapping[str, Any]) -> Record:
        """Adds a version; nothing is ever overwritten."""
        arrays = {name: getattr(trace, name) for name in _UNITS if getattr(trace, name) is not None}
        units = {name: _UNITS[name] for name in arrays}
        content = to_hdf5(arrays, {**meta, "origin": origin, "units": units, "warnings": trace.warnings})
        return self._store.add(_folder(key.device, key.series), _name(key.number), content, origin)

    def read(self, record: Record) -> tuple[Trace, Meta]:
        arrays, meta = from_hdf5(self._store.read(record))
        columns: dict[str, Any] = {name: arrays[name] for name in _UNITS if name in arrays}
        return Trace(**columns, warnings=tuple(meta["warnings"])), meta

    def versions(self, key: TraceKey) -> list[Record]:
        return self._store.versions(_folder(key.device, key.series), _name(key.number))

    def current(self, key: TraceKey) -> Record | None:
        """The newest version. If that is damaged, none: an older one was measured again for a reason."""
        versions = self.versions(key)
        return versions[-1] if versions and self._store.is_intact(versions[-1]) else None

    def numbers(self, device: int, series: str) -> list[int]:
        """Of every trace ever stored in the series, damaged ones included."""
        return sorted(int(name) - 1 for name in self._store.names(_folder(device, series)))

    def in_series(self, device: int, series: str) -> dict[int, Record]:
        records = {
            number: self.current(TraceKey(device, series, number)) for number in self.numbers(device, series)
        }
        return {number: record for number, record in records.items() if record}

    def damaged(self, device: int, series: str) -> dict[int, Record]:
        return {
            number: record
            for number in self.numbers(device, series)
            for record in self.versions(TraceKey(device, series, number))
            if not self._store.is_intact(record)
        }

    def all_series(self) -> list[tuple[int, str]]:
        """Each (device, series) that holds a trace."""
        parts = [folder.split("/") for folder in self._store.folders()]
        return [
            (int(part[1].removeprefix("device-")), part[2])
            for part in parts
            if len(part) == 3 and part[0] == "traces" and part[1].removeprefix("device-").isdecimal()
        ]


def _folder(device: int, series: str) -> str:
    return f"traces/device-{device}/{series}"


def _name(number: int) -> str:
    # Files count from 1, as the window does.
    return f"{number + 1:05d}"
