"""Serves the emulated instrument on a loopback socket, from one thread."""

import os
import selectors
import socket
import struct
import sys
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Event, Thread

from drivers.b1500.emulator import wire
from drivers.b1500.emulator.faults import Faults
from drivers.b1500.emulator.station import Station
from drivers.errors import InstrumentError

_HOST = "127.0.0.1"
# The SMUs are not in the first slots, as on most real mainframes.
USUAL_MODELS = ("B1530A", "0", "B1517A", "B1517A", "B1517A", "0", "0", "0", "0", "0")
_IDLE_SECONDS, _PACED_SECONDS = 0.05, 0.005
# On GPIB data waits until it is read, but a socket does not show when that is. So data is held back
# until the client has been quiet this long, which lets it ask *OPC? or NUB? first.
_QUIET_SECONDS = 0.3
_MAX_LINE_BYTES = 64_000_000
_TRANSCRIPT_LINES = 1000
# Makes closing a socket reset it, as a pulled cable would.
_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


@dataclass(eq=False)
class _Peer:
    socket: socket.socket
    received: bytearray = field(default_factory=bytearray)
    unsent: bytearray = field(default_factory=bytearray)
    speaks_flex: bool = False
    is_deaf: bool = False
    is_cut: bool = False

    def send(self, data: bytes) -> None:
        if not self.is_deaf:
            self.unsent += data


class Emulator:
    """A B1500A with `models` in its ten slots. Its state outlasts its links, as a real one's does."""

    def __init__(self, models: tuple[str, ...] = USUAL_MODELS) -> None:
        self.faults = Faults()
        #: The pace, or None for flat out. It may change in mid-run.
        self.samples_per_second: float | None = None
        #: The latest FLEX lines received, and the kinds of private message.
        self.transcript: deque[str] = deque(maxlen=_TRANSCRIPT_LINES)
        self._station = Station(models, self.faults)
        self.clock = self._station.clock
        self._peers: list[_Peer] = []
        self._reader: _Peer | None = None
        self._last_heard, self._quiet_seconds = 0.0, _QUIET_SECONDS
        self._thread: Thread | None = None
        self._stopping = Event()
        self._resource = ""

    @property
    def outputs_off(self) -> bool:
        """Whether every output is at 0 V and disconnected."""
        return self._station.outputs_off

    def start(self, port: int = 0) -> str:
        """Serve in the background, unless already serving, and return the VISA resource."""
        if not self._thread:
            self._station.bench.warm_up()
            listener = _listen(port)
            self._resource = f"TCPIP0::{_HOST}::{listener.getsockname()[1]}::SOCKET"
            self._stopping.clear()
            self._thread = Thread(target=self._run, args=(listener,), name="Emulated B1500A", daemon=True)
            self._thread.start()
        return self._resource

    def stop(self) -> None:
        if self._thread:
            self._stopping.set()
            self._thread.join()
            self._thread = None

    def _run(self, listener: socket.socket) -> None:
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
        busy, paced = self._station.is_busy, bool(self.samples_per_second)
        wait = 0.0 if busy and not paced else _PACED_SECONDS if busy else _IDLE_SECONDS
        if any(peer.unsent for peer in self._peers):
            wait = min(wait, 0.001)
        ready = {key.fileobj for key, _ in selector.select(wait)}
        self._station.advance(self.samples_per_second)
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
                self._peers.append(_Peer(link))

    def _receive(self, peer: _Peer) -> None:
        try:
            data = peer.socket.recv(1 << 18)
        except OSError:
            data = b""
        peer.is_cut = not data or len(peer.received) > _MAX_LINE_BYTES
        if peer.is_deaf:
            return
        *lines, peer.received = (peer.received + data).split(b"\n")
        for line in lines:
            if line.startswith(wire.PREFIX):
                self._answer_private(peer, bytes(line))
            else:
                self._answer_flex(peer, line.decode("ascii", "replace").rstrip("\r"))

    def _answer_flex(self, peer: _Peer, line: str) -> None:
        if not peer.speaks_flex:
            # A socket has no device clear, so a new link stands for one.
            peer.speaks_flex, self._quiet_seconds = True, _QUIET_SECONDS
            self._station.mainframe.device_clear()
        self.transcript.append(line[:256])
        self._reader, self._last_heard = peer, time.monotonic()
        self._station.mainframe.receive(line, lambda text: self._reply(peer, text))

    def _reply(self, peer: _Peer, text: str) -> None:
        self._last_heard = time.monotonic()
        peer.send(text.encode("ascii"))

    def _answer_private(self, peer: _Peer, line: bytes) -> None:
        try:
            message = wire.decode(line)
            kind, arguments = message["kind"], message["arguments"]
            self.transcript.append(kind)
            reply = wire.encode({"result": self._station.answer(kind, arguments)})
        except (wire.WgfmuError, ValueError, LookupError, TypeError) as error:
            peer.send(wire.encode({"code": getattr(error, "code", -8), "detail": str(error)}))
            return
        if kind == "place":
            # Only our own driver places devices, and it reads straight after the trigger.
            self._quiet_seconds = 0.0
        self._send_data(peer, reply, arguments["count"] if kind == "values" else 0)

    def _release_data(self) -> None:
        mainframe = self._station.mainframe
        if self.faults.holds_sweep_data and mainframe.is_sweeping:
            return
        is_quiet = time.monotonic() - self._last_heard >= self._quiet_seconds
        if self._reader and is_quiet and not mainframe.has_waiting_commands:
            while mainframe.data and not self._reader.is_cut:
                self._send_data(self._reader, mainframe.data.popleft().encode("ascii"), 1)

    def _send_data(self, peer: _Peer, data: bytes, samples: int) -> None:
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


def _flush(peer: _Peer) -> None:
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
