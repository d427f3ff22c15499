"""Serves an emulated instrument on a loopback socket, from one thread."""

import os
import selectors
import socket
import struct
import sys
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Event, Thread
from typing import Any

from drivers.emulation import wire
from drivers.emulation.bench import Bench
from drivers.emulation.clock import Clock
from drivers.emulation.faults import Faults
from drivers.errors import InstrumentError
from drivers.virtual import VirtualDevice

#: The serial number by which a driver knows an emulator.
SERIAL = "EMULATOR"
IDLE_SECONDS = 0.05
_HOST = "127.0.0.1"
# A quick host's time from one measurement to the next, which gives a device the least rest.
_TURNAROUND_SECONDS = 0.05
_MAX_LINE_BYTES = 64_000_000
_TRANSCRIPT_LINES = 1000
# Makes closing a socket reset it, as a pulled cable would.
_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


@dataclass(eq=False)
class Peer:
    socket: socket.socket
    received: bytearray = field(default_factory=bytearray)
    unsent: bytearray = field(default_factory=bytearray)
    has_spoken: bool = False
    is_deaf: bool = False
    is_cut: bool = False

    def send(self, data: bytes) -> None:
        if not self.is_deaf:
            self.unsent += data


class Emulator(ABC):
    """An instrument in software. Its state outlasts its links, as a real one's does."""

    #: What ends a command.
    terminator = b"\n"

    def __init__(self, faults: Faults, anode: int) -> None:
        self.faults, self.clock = faults, Clock()
        self.bench = Bench(faults, self.clock, anode)
        #: The pace of what the instrument plays by itself, or None for flat out. It may change in mid-run.
        self.samples_per_second: float | None = None
        #: The latest commands received, and the kinds of private message.
        self.transcript: deque[str] = deque(maxlen=_TRANSCRIPT_LINES)
        self._private: dict[str, Callable[..., Any]] = {
            "place": self._place,
            "skip": self.clock.skip,
            "mark": self.clock.mark,
            "reach": self.clock.reach,
        }
        self._peers: list[Peer] = []
        self._thread: Thread | None = None
        self._stopping = Event()
        self._resource = ""

    @property
    @abstractmethod
    def outputs_off(self) -> bool:
        """Whether every output is at 0 V and switched off."""

    @abstractmethod
    def _command(self, peer: Peer, line: str) -> None: ...

    def _patience(self) -> float:
        """How long the links may be waited for."""
        return IDLE_SECONDS

    def _advance(self) -> None:
        self.clock.tick(is_playing=False)

    def _release_data(self) -> None:  # noqa: B027
        """Send what was measured but not asked for."""

    def _place(
        self, name: str, model: dict[str, Any] | None, seed: int, anode: int, cathode: int, is_resistor: bool
    ) -> bool:
        if not (model or is_resistor or self.faults.resistor_ohms or self.faults.contact != "good"):
            return False
        self.clock.skip(_TURNAROUND_SECONDS)
        self.bench.place(name, VirtualDevice.from_json(model) if model else None, seed, anode, cathode)
        return True

    def start(self, port: int = 0) -> str:
        """Serve in the background, unless already serving, and return the VISA resource."""
        if not self._thread:
            self.bench.warm_up()
            listener = _listen(port)
            self._resource = f"TCPIP0::{_HOST}::{listener.getsockname()[1]}::SOCKET"
            self._stopping.clear()
            self._thread = Thread(target=self._serve, args=(listener,), name="Emulator", daemon=True)
            self._thread.start()
        return self._resource

    def stop(self) -> None:
        if self._thread:
            self._stopping.set()
            self._thread.join()
            self._thread = None

    def _serve(self, listener: socket.socket) -> None:
        with listener, selectors.DefaultSelector() as selector:
            selector.register(listener, selectors.EVENT_READ)
            try:
                while not self._stopping.is_set():
                    self._turn(listener, selector)
            finally:
                for peer in self._peers:
                    _reset(peer.socket)
                self._peers.clear()

    def _turn(self, listener: socket.socket, selector: selectors.BaseSelector) -> None:
        wait = self._patience()
        if any(peer.unsent for peer in self._peers):
            wait = min(wait, 0.001)
        ready = {key.fileobj for key, _ in selector.select(wait)}
        self._advance()
        # Oldest link first, so that its last words are not taken for a newer link's.
        for peer in self._peers:
            peer.is_cut |= self.faults.link_dead
            if peer.socket in ready and not peer.is_cut:
                self._receive(peer)
        self._release_data()
        for peer in self._peers.copy():
            _flush(peer)
            if peer.is_cut:
                selector.unregister(peer.socket)
                self._peers.remove(peer)
                _reset(peer.socket)
        if listener in ready:
            with suppress(OSError):
                link = listener.accept()[0]
                link.setblocking(False)
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                selector.register(link, selectors.EVENT_READ)
                self._peers.append(Peer(link))

    def _receive(self, peer: Peer) -> None:
        try:
            data = peer.socket.recv(1 << 18)
        except OSError:
            data = b""
        peer.is_cut = not data or len(peer.received) > _MAX_LINE_BYTES
        if peer.is_deaf:
            return
        peer.received += data
        while True:
            is_private = peer.received.startswith(wire.PREFIX)
            line, found, rest = peer.received.partition(b"\n" if is_private else self.terminator)
            if not found:
                return
            peer.received = rest
            if is_private:
                self._answer_private(peer, bytes(line))
            else:
                command = line.decode("ascii", "replace").rstrip("\r")
                self.transcript.append(command[:256])
                self._command(peer, command)

    def _answer_private(self, peer: Peer, line: bytes) -> None:
        try:
            message = wire.decode(line)
            kind, arguments = message["kind"], message["arguments"]
            result = self._private[kind](**arguments)
        except (wire.RefusalError, ValueError, LookupError, TypeError) as error:
            peer.send(wire.encode({"code": getattr(error, "code", -8), "detail": str(error)}))
            return
        if not message.get("one_way"):
            self.transcript.append(kind)
            self._send_data(peer, wire.encode({"result": result}), arguments.get("count", 0))

    def _send_data(self, peer: Peer, data: bytes, samples: int) -> None:
        mishap, half = self.faults.strikes(samples), len(data) // 2
        if mishap == "garble":
            data = data[:half] + b"\xff?" + data[half + 2 :]
        peer.send(data[:half] if mishap == "drop" else b"" if mishap == "timeout" else data)
        if mishap in ("drop", "timeout"):
            for other in self._peers:
                other.is_deaf, other.is_cut = True, other.is_cut or mishap == "drop"


def _listen(port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InstrumentError(f"There is no port {port}. Choose one from 1 to 65535, or 0 for any.")
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        raise InstrumentError(
            f"The emulator cannot use port {port} ({os.strerror(error.errno or 0)}). "
            "Choose another, or 0 for any."
        ) from error
    listener.setblocking(False)
    return listener


def _flush(peer: Peer) -> None:
    if peer.unsent:
        try:
            del peer.unsent[: peer.socket.send(peer.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            peer.is_cut = True


def _reset(link: socket.socket) -> None:
    with link, suppress(OSError):
        link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
