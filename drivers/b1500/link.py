"""The VISA link that carries FLEX commands."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from drivers.b1500.connection import Connection
from drivers.errors import InstrumentError

_END = "\r\n"
_POLL_SECONDS = 0.1
_ERROR_QUEUE_LENGTH = 30
_ERROR = r'([+-]?\d+),"(.*)"'
_INSTALL_VISA = "Install Keysight IO Libraries Suite (or NI-VISA), 64-bit, and start this program again."
_CHECK_LINK = (
    "Check the cable and the address, and that EasyEXPERT is closed with its Start EasyEXPERT window open."
)


class NoAnswerError(InstrumentError):
    """The link is open, but the timeout passed in silence."""


def list_resources(connection: Connection) -> tuple[str, ...]:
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

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._name = connection.resource.strip()
        self._is_socket = self._name.upper().endswith("::SOCKET")
        self._resource: Any = None
        self.in_step = False

    def open(self) -> None:
        """Open afresh, with a device clear: it ends a sweep that an abort cannot reach."""
        from pyvisa import rname

        self.close()
        manager = resource_manager(self._connection.visa_backend)
        milliseconds = round(self._connection.timeout_seconds * 1000)
        try:
            self._resource = manager.open_resource(self._name, open_timeout=milliseconds)
            self._resource.timeout = milliseconds
            self._resource.read_termination = _END
            # A socket has no device clear, and PyVISA-py's imitation never returns on a closed one.
            if not self._is_socket:
                self._resource.clear()
        except Exception as error:
            self.close()
            remedy = _CHECK_LINK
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
        lines = [(command + _END).encode("ascii") for command in commands]
        with self._talking():
            # On a socket a second small packet would wait for the first one's delayed acknowledgement.
            for message in [b"".join(lines)] if self._is_socket else lines:
                self._resource.write_raw(message)

    def ask(self, *commands: str, expect: str) -> re.Match[str]:
        """Send the commands, of which the last is a query, and match its reply."""
        self.write(*commands)
        reply = self.read_line()
        if match := re.fullmatch(expect, reply):
            return match
        raise self.garbled(reply)

    def set(self, command: str) -> None:
        """Send a command and see that it was accepted."""
        code, text = self.ask(command, "ERRX?", expect=_ERROR).groups()
        if int(code):
            raise InstrumentError(
                f"The B1500A refused “{command}” with error {int(code)}: {text} "
                "Check the sweep's settings and the slots in the connection dialog."
            )

    def take_errors(self) -> list[str]:
        """Empty the error queue. FLEX has no *CLS."""
        errors: list[str] = []
        for _ in range(_ERROR_QUEUE_LENGTH + 2):
            code, text = self.ask("ERRX?", expect=_ERROR).groups()
            if not int(code):
                return errors
            errors.append(f"error {int(code)}: {text}")
        raise InstrumentError(f"The B1500A keeps reporting {errors[-1]} Restart it.")

    def read_line(self) -> str:
        with self._talking():
            return self._resource.read_raw().decode("ascii", "replace").strip()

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
                raise NoAnswerError(f"{cause}. {_CHECK_LINK}") from error
            cause = f"The link to {self._name} failed ({_first_line(error)})"
            raise InstrumentError(f"{cause}. {_CHECK_LINK}") from error
