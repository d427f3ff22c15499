"""Keysight's B1530A library, with its return codes turned into errors."""

import ctypes
from collections.abc import Callable, Mapping
from ctypes import byref, c_double, c_int
from typing import Any

import numpy as np

from drivers.b1500.prototypes import PROTOTYPES
from drivers.errors import InstrumentError
from drivers.signals import FloatArray

Functions = Mapping[str, Callable[..., int]]

_INSTALL = (
    "Install the B1530A Instrument Library (A.03.00 or later, 64-bit, Windows only) and Keysight IO "
    "Libraries Suite, or give the path of wgfmu.dll in the connection dialog. There you can also choose "
    "to play slow waveforms on the SMUs."
)
_REMEDIES = {
    -5: "The link failed or timed out. Check the cable, and that EasyEXPERT is closed.",
    -6: "Check that each channel has its RSU attached, or restart the B1500A.",
    -9: "Assign the channels again in the connection dialog.",
}


def load_functions(path: str) -> Functions:
    path = path.strip() or "wgfmu.dll"
    try:
        library = getattr(ctypes, "WinDLL", ctypes.CDLL)(path)
    except (OSError, ValueError) as error:
        raise InstrumentError(
            f"Keysight's WGFMU library ({path}) could not be loaded, so only the SMUs work. {_INSTALL}"
        ) from error
    try:
        return {name: prototype((f"WGFMU_{name}", library)) for name, prototype in PROTOTYPES.items()}
    except AttributeError as error:
        raise InstrumentError(f"{path} is not Keysight's WGFMU library. {_INSTALL}") from error


class Library:
    """The library's state is global to the process. Call it from one thread."""

    def __init__(self, functions: Functions) -> None:
        self._functions = functions

    def attempt(self, name: str, *arguments: Any) -> bool:
        """Whether the call succeeded."""
        return self._call(name, arguments) >= 0

    def call(self, name: str, *arguments: Any) -> None:
        if (code := self._call(name, arguments)) < 0:
            parts = (f"WGFMU_{name} failed with code {code}.", self._last_error(), _REMEDIES.get(code, ""))
            raise InstrumentError(" ".join(part for part in parts if part))

    def channels(self) -> tuple[int, ...]:
        size = c_int()
        self.call("getChannelIdSize", byref(size))
        ids = (c_int * size.value)()
        self.call("getChannelIds", ids, byref(size))
        return tuple(sorted(ids[: size.value]))

    def status(self) -> tuple[int, float]:
        """The sequencer's status code and the seconds that it has played."""
        status, elapsed, total = c_int(), c_double(), c_double()
        self.call("getStatus", byref(status), byref(elapsed), byref(total))
        return status.value, elapsed.value

    def read(self, channel: int, offset: int, most: int) -> tuple[FloatArray, FloatArray]:
        """Times and values of up to `most` samples from `offset` on, as far as they are measured."""
        measured, total = c_int(), c_int()
        self.call("getMeasureValueSize", channel, byref(measured), byref(total))
        count = c_int(max(0, min(measured.value - offset, most)))
        times, values = np.empty(count.value), np.empty(count.value)
        if count.value:
            self.call("getMeasureValues", channel, offset, byref(count), times, values)
        return times[: count.value], values[: count.value]

    def _call(self, name: str, arguments: tuple[Any, ...]) -> int:
        try:
            return self._functions[name](*map(_as_c, arguments))
        except OSError as error:  # how ctypes reports a crash inside a Windows library
            raise InstrumentError(f"WGFMU_{name} crashed ({error}). Start this program again.") from error

    def _last_error(self) -> str:
        size = c_int()
        if not self.attempt("getErrorSummarySize", byref(size)):
            return ""
        # One byte more, in case the size leaves out the final NUL.
        text = ctypes.create_string_buffer(size.value + 1)
        self.attempt("getErrorSummary", text, byref(c_int(len(text))))
        return text.value.decode("ascii", "replace").strip().rpartition("\n")[2].strip()


def _as_c(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return argument.ctypes.data_as(ctypes.POINTER(c_double))
    return argument.encode() if isinstance(argument, str) else argument
