"""A stand-in for Keysight's wgfmu.dll. Its methods take C arguments and bear the C functions' names."""

import ctypes
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drivers.b1500.emulator.patterns import Pattern, write_out
from drivers.b1500.prototypes import PROTOTYPES
from drivers.emulation.wire import RefusalError

_DC, _FAST_IV, _PG, _SMU = range(2000, 2004)
_VOLTAGE, _CURRENT = 4000, 4001
_AVERAGED = 12000
_RUNNING, _RUNNING_ILLEGAL, _IDLE = 10002, 10005, 10006


@dataclass
class _Setup:
    operation_mode: int = _SMU
    force_range: int = 3000
    measure_mode: int = _VOLTAGE
    current_range: int = 6005


@dataclass
class _Session:
    channels: list[int]
    setups: dict[int, _Setup] = field(default_factory=lambda: defaultdict(_Setup))


class StandIn:
    """`request` carries a message to the emulated module; `set_timeout` bounds the wait for its answer."""

    def __init__(self, request: Callable[..., Any], set_timeout: Callable[[float], None]) -> None:
        self._request, self._set_timeout = request, set_timeout
        self._session: _Session | None = None
        self._patterns: dict[bytes, Pattern] = {}
        self._sequences: dict[int, list[tuple[Pattern, int]]] = {}
        self._errors = ""
        self._changed_since_run = False

    def exports(self) -> dict[str, Callable[..., int]]:
        """C function pointers, as loading the real library would give."""
        return {name: prototype(self._entry_point(name)) for name, prototype in PROTOTYPES.items()}

    def _entry_point(self, name: str) -> Callable[..., int]:
        def call(*arguments: Any) -> int:
            try:
                getattr(self, name)(*arguments)
            except Exception as error:  # ctypes would swallow it and return an arbitrary code
                code = error.code if isinstance(error, RefusalError) else -8
                self._errors += f"{code}: Error in WGFMU_{name}();\n\t{error}\n"
                return code
            return 0

        return call

    def _open_session(self, channel: int | None = None) -> _Session:
        if self._session is None:
            raise RefusalError(-3, "No session is open.")
        if channel is not None and channel not in self._session.channels:
            raise RefusalError(-9, f"Channel {channel} is not found.")
        return self._session

    def _setup_to_change(self, channel: int, value: int, allowed: range) -> _Setup:
        session = self._open_session(channel)
        if value not in allowed:
            raise RefusalError(-1, f"{value} is out of range.")
        self._changed_since_run = True
        return session.setups[channel]

    def _pattern_to_change(self, name: bytes) -> Pattern:
        if name not in self._patterns:
            raise RefusalError(-10, "The pattern is not found.")
        self._changed_since_run = True
        return self._patterns[name]

    def _ask_result(self, kind: str, channel: int, **arguments: int) -> Any:
        self._open_session(channel)
        if self._changed_since_run:
            raise RefusalError(-15, "The set-up has changed since the run.")
        return self._request(kind, channel=channel, **arguments)

    def openSession(self, address: bytes) -> None:
        if self._session:
            raise RefusalError(-3, "A session is already open.")
        if not address:
            raise RefusalError(-2, "The address is empty.")
        self._session = _Session(self._request("open"))

    def closeSession(self) -> None:
        self._open_session()
        self._session = None

    def initialize(self) -> None:
        self._open_session().setups.clear()
        self._request("initialize")

    def clear(self) -> None:
        self._patterns, self._sequences, self._errors, self._changed_since_run = {}, {}, "", True

    def setTimeout(self, seconds: float) -> None:
        self._open_session()
        if not seconds >= 1:
            raise RefusalError(-1, "The timeout must be at least 1 s.")
        self._set_timeout(seconds)

    def getChannelIdSize(self, size: Any) -> None:
        size[0] = len(self._open_session().channels)

    def getChannelIds(self, ids: Any, size: Any) -> None:
        channels = self._open_session().channels[: size[0]]
        for index, channel in enumerate(channels):
            ids[index] = channel
        size[0] = len(channels)

    def connect(self, channel: int) -> None:
        self._open_session(channel)
        self._request("switch", channel=channel, connected=True)

    def disconnect(self, channel: int) -> None:
        self._open_session(channel)
        self._request("switch", channel=channel, connected=False)

    def setOperationMode(self, channel: int, mode: int) -> None:
        self._setup_to_change(channel, mode, range(2000, 2004)).operation_mode = mode
        self._request("select", channel=channel, has_probe=mode != _SMU)

    def setForceVoltageRange(self, channel: int, code: int) -> None:
        self._setup_to_change(channel, code, range(3000, 3005)).force_range = code

    def setMeasureMode(self, channel: int, mode: int) -> None:
        self._setup_to_change(channel, mode, range(4000, 4002)).measure_mode = mode

    def setMeasureCurrentRange(self, channel: int, code: int) -> None:
        self._setup_to_change(channel, code, range(6001, 6006)).current_range = code

    def createPattern(self, name: bytes, volts: float) -> None:
        if not name:
            raise RefusalError(-2, "The pattern name is empty.")
        if name in self._patterns:
            raise RefusalError(-12, "The pattern already exists.")
        self._patterns[name] = Pattern([volts])

    def addVectors(self, name: bytes, seconds: Any, volts: Any, count: int) -> None:
        self._pattern_to_change(name).add_vectors(np.array(seconds[:count]), np.array(volts[:count]))

    def setMeasureEvent(
        self, name: bytes, event: bytes, start: float, points: int, interval: float, average: float, data: int
    ) -> None:
        if not event:
            raise RefusalError(-2, "The event name is empty.")
        if data != _AVERAGED:
            raise RefusalError(-4, "The emulator returns averaged data only.")
        self._pattern_to_change(name).add_event(start, points, interval, average)

    def addSequence(self, channel: int, name: bytes, loops: float) -> None:
        if not loops >= 1:
            raise RefusalError(-1, "The loop count must be at least 1.")
        self._sequences.setdefault(channel, []).append((self._pattern_to_change(name), round(loops)))

    def execute(self) -> None:
        self._open_session()
        if not self._sequences:
            raise RefusalError(-6, "3201: No sequence is defined.")
        tracks = {}
        for channel, sequence in self._sequences.items():
            setup = self._open_session(channel).setups[channel]
            if (setup.operation_mode, setup.measure_mode) == (_PG, _CURRENT):
                raise RefusalError(-3, "PG mode cannot measure current.")
            if setup.operation_mode in (_DC, _SMU):
                raise RefusalError(-3, f"Channel {channel} is in neither Fast IV nor PG mode.")
            meter = {"range_code": setup.current_range, "measures_volts": setup.measure_mode == _VOLTAGE}
            tracks[channel] = {**write_out(sequence, setup.force_range), **meter}
        self._request("execute", tracks=tracks)
        self._changed_since_run = False

    def abort(self) -> None:
        self._open_session()
        self._request("abort")

    def getStatus(self, status: Any, elapsed: Any, total: Any) -> None:
        self._open_session()
        code, elapsed[0], total[0] = self._request("status")
        if self._changed_since_run:
            code = _RUNNING_ILLEGAL if code == _RUNNING else _IDLE
        status[0] = code

    def getMeasureValueSize(self, channel: int, measured: Any, total: Any) -> None:
        measured[0], total[0] = self._ask_result("size", channel)

    def getMeasureValues(self, channel: int, offset: int, count: Any, times: Any, values: Any) -> None:
        if offset < 0 or count[0] < 1:
            raise RefusalError(-1, "The offset or the count is out of range.")
        arrays = self._ask_result("values", channel, offset=offset, count=count[0])
        for pointer, array in zip((times, values), arrays, strict=True):
            np.ctypeslib.as_array(pointer, (count[0],))[:] = array

    def getErrorSummarySize(self, size: Any) -> None:
        size[0] = len(self._errors)

    def getErrorSummary(self, text: Any, size: Any) -> None:
        if size[0] > 0:
            data = self._errors.encode("ascii", "replace")[: size[0] - 1] + b"\0"
            ctypes.memmove(text, data, len(data))
