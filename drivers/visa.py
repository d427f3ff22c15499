"""The VISA link to an instrument, and the settings that every such link has."""

import re
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from drivers.errors import InstrumentError
from drivers.record import option

_POLL_SECONDS = 0.1
_INSTALL_VISA = "Install Keysight IO Libraries Suite (or NI-VISA), 64-bit, and start this program again."
_BACKENDS = {"": "Installed VISA", "@py": "PyVISA-py"}


@dataclass(frozen=True)
class VisaConnection:
    resource: str = option("", "Resource", "Its VISA address, such as GPIB0::24::INSTR.", hardware=True)
    visa_backend: str = option("", "VISA", "GPIB needs a vendor's.", choices=_BACKENDS, hardware=True)
    timeout_seconds: float = option(10.0, "Timeout", "How long to wait for an answer.", unit="s")

    def __post_init__(self) -> None:
        if not (isinstance(self.resource, str) and isinstance(self.visa_backend, str)):
            raise ValueError("The resource and the VISA backend must be text.")
        if not (isinstance(self.timeout_seconds, int | float) and 0 < self.timeout_seconds <= 3600):
            raise ValueError("The timeout must be above 0 s and at most an hour.")


class NoAnswerError(InstrumentError):
    """The link is open, but the timeout passed in silence."""


def list_resources(connection: VisaConnection) -> tuple[str, ...]:
    """Ask VISA what is attached. This searches the buses, and with PyVISA-py the local network."""
    manager = resource_manager(connection.visa_backend)
    try:
        return tuple(manager.list_resources())
    except Exception as error:
        raise InstrumentError(
            f"VISA could not list its instruments ({_first_line(error)}). Type the resource instead."
        ) from error


def resource_manager(backend: str) -> Any:
    import pyvisa

    try:
        # PyVISA shares one manager among all its users in a process, so it is never closed here.
        return pyvisa.ResourceManager(backend)
    except Exception as error:
        raise InstrumentError(f"VISA could not be loaded ({_first_line(error)}). {_INSTALL_VISA}") from error


def _first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".:") or type(error).__name__


def _is_timeout(error: BaseException) -> bool:
    return getattr(error, "abbreviation", "") == "VI_ERROR_TMO"


class Link:
    """After any failure `in_step` is False: a late reply could pass for the next one, so open it again."""

    def __init__(self, connection: VisaConnection, end: str, hint: str) -> None:
        self._connection, self._end, self._hint = connection, end, hint
        self._name = connection.resource.strip()
        self._is_socket = self._name.upper().endswith("::SOCKET")
        self._resource: Any = None
        self._gathered: bytes | None = None
        self.in_step, self.last_reply = False, ""

    def open(self) -> None:
        """Open afresh, with a device clear: it ends a sweep that an abort cannot reach."""
        from pyvisa import rname

        self.close()
        if not self._name:
            raise InstrumentError("The instrument has no address yet. Enter it in the connection dialog.")
        manager = resource_manager(self._connection.visa_backend)
        milliseconds = round(self._connection.timeout_seconds * 1000)
        try:
            self._resource = manager.open_resource(self._name, open_timeout=milliseconds)
            self._resource.timeout = milliseconds
            self._resource.read_termination = self._end
            # A socket has no device clear, and PyVISA-py's imitation never returns on a closed one.
            if not self._is_socket:
                self._resource.clear()
            # A reading would wait 40 ms or more behind the level before it. A vendor's VISA sets this itself,
            # and PyVISA-py refuses the attribute.
            with suppress(AttributeError, LookupError):
                interface = manager.visalib.sessions[self._resource.session].interface
                interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except Exception as error:
            self.close()
            remedy = self._hint
            if type(manager.visalib).__name__ == "PyVisaLibrary" and not self._is_socket:
                remedy = f"PyVISA-py is in use, not a vendor's VISA. {_INSTALL_VISA}"
            try:
                rname.parse_resource_name(self._name)
            except ValueError:
                remedy = "A resource looks like GPIB0::17::INSTR."
            raise InstrumentError(
                f"“{self._name}” could not be opened ({_first_line(error)}). {remedy}"
            ) from error
        self.in_step = True

    def close(self) -> None:
        resource, self._resource, self.in_step = self._resource, None, False
        if resource is not None:
            with suppress(Exception):  # a dead link may refuse even this
                resource.close()

    def write(self, *commands: str) -> None:
        """Send each command on a line of its own."""
        lines = [(command + self._end).encode("ascii") for command in commands]
        for message in [b"".join(lines)] if self._is_socket else lines:
            self.write_raw(message)

    def write_raw(self, message: bytes) -> None:
        if self._gathered is not None:
            self._gathered += message
            return
        with self._talking():
            self._resource.write_raw(message)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Meanwhile, send only when a reply is read. For an emulator whose clock does not mind."""
        self._gathered = b""
        try:
            yield
        finally:
            message, self._gathered = self._gathered, None
        if message:
            self.write_raw(message)

    def _send_gathered(self) -> None:
        if self._gathered:
            message, self._gathered = self._gathered, b""
            with self._talking():
                self._resource.write_raw(message)

    def ask(self, *commands: str, expect: str) -> re.Match[str]:
        """Send the commands, of which the last is a query, and match its reply."""
        self.write(*commands)
        reply = self.read_line()
        if match := re.fullmatch(expect, reply):
            return match
        raise self.garbled(reply)

    def read_line(self) -> str:
        self._send_gathered()
        with self._talking():
            self.last_reply = self._resource.read_raw().decode("ascii", "replace").strip("\0 \t\r\n")
        return self.last_reply

    def read_block(self, size: int, due_seconds: float, while_waiting: Callable[[], None]) -> str:
        """Read `size` bytes that are due within `due_seconds`. `while_waiting` may raise to give up."""
        deadline = time.monotonic() + due_seconds + self._connection.timeout_seconds
        while not (first := self._poll_byte(deadline)):
            while_waiting()
        with self._talking():
            return (first + self._resource.read_bytes(size - 1)).decode("ascii", "replace")

    def garbled(self, reply: str) -> InstrumentError:
        self.in_step = False
        return InstrumentError(
            f"The reply from {self._name} is garbled: {reply[:60]!r}. Check the cable, and that no other "
            "program is using the instrument."
        )

    def _poll_byte(self, deadline: float) -> bytes:
        # VISA discards what it has read when it times out, so only a single byte can be polled for.
        with self._talking():
            self._resource.timeout = _POLL_SECONDS * 1000
            try:
                return self._resource.read_bytes(1)
            except Exception as error:
                if _is_timeout(error) and time.monotonic() < deadline:
                    return b""
                raise
            finally:
                self._resource.timeout = self._connection.timeout_seconds * 1000

    @contextmanager
    def _talking(self) -> Iterator[None]:
        if self._resource is None:
            raise InstrumentError(f"The link to {self._name} is closed. Connect again.")
        try:
            yield
        except Exception as error:  # each VISA backend raises types of its own
            self.in_step = False
            if _is_timeout(error):
                cause = f"{self._name} did not answer within {self._connection.timeout_seconds:g} s"
                raise NoAnswerError(f"{cause}. {self._hint}") from error
            cause = f"The link to {self._name} failed ({_first_line(error)})"
            raise InstrumentError(f"{cause}. {self._hint}") from error
