"""What a driver needs from an emulator besides its commands: a hand on the probes and the clock."""

import socket
from dataclasses import asdict
from typing import Any

from drivers.emulation.wire import RefusalError, decode, encode
from drivers.errors import InstrumentError
from drivers.instrument import Target
from drivers.resistor import RESISTOR_FAMILY


class EmulatorClient:
    """A second link to the emulator at `resource`, in this process or another."""

    def __init__(self, resource: str, timeout_seconds: float) -> None:
        _, host, port, _ = resource.strip().split("::")
        self._address, self._timeout_seconds = (host, int(port)), timeout_seconds
        self._socket: socket.socket | None = None

    def place(self, target: Target, seed: int, anode: int, cathode: int) -> None:
        """Put the device, or the reference resistor, between two outputs."""
        model, is_resistor = target.virtual and asdict(target.virtual), target.family.name == RESISTOR_FAMILY
        where = {"seed": int(seed), "anode": anode, "cathode": cathode}
        if not self._ask_bench("place", name=target.name, model=model, is_resistor=is_resistor, **where):
            raise InstrumentError(
                f"Device {target.name} is a real device, so the emulator cannot measure it. "
                "Connect an instrument or import its files."
            )

    def skip(self, seconds: float) -> bool:
        """Move the emulator's clock on. False if it runs in real time."""
        return self._ask_bench("skip", seconds=seconds)

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def _ask_bench(self, kind: str, **arguments: Any) -> bool:
        try:
            return self.request(kind, **arguments)
        except RefusalError as error:
            raise InstrumentError(f"{error} Check that the emulator is still running.") from error

    def set_timeout(self, seconds: float) -> None:
        self._timeout_seconds = seconds

    def request(self, kind: str, **arguments: Any) -> Any:
        # As with a broken VISA session, nothing works after a failure until the session is opened again.
        try:
            if kind == "open" or (kind in ("place", "skip") and self._socket is None):
                self.close()
                self._socket = socket.create_connection(self._address, self._timeout_seconds)
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self._socket is None:
                raise ConnectionError("the link is closed")
            self._socket.settimeout(self._timeout_seconds)
            self._socket.sendall(encode({"kind": kind, "arguments": arguments}))
            with self._socket.makefile("rb") as stream:
                line = stream.readline()
            if not line.endswith(b"\n"):
                raise ConnectionError("the link was cut")
            reply = decode(line)
        except (OSError, ValueError) as error:
            self.close()
            cause = "garbled reply" if isinstance(error, ValueError) else error
            raise RefusalError(-5, f"Communication with the emulator failed ({cause}).") from error
        if "code" in reply:
            raise RefusalError(reply["code"], reply["detail"])
        return reply["result"]
