"""A second process that switches the outputs off if this one dies.

The guard reads a pipe from the program. The system closes that pipe however the program ends, on every
platform, so there is nothing to poll and no process id to mistake.
"""

import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from threading import Event, Thread

from drivers.errors import InstrumentError, Stopped
from drivers.instrument import Instrument
from drivers.processes import ignore_interrupts, start_process

_READY, _DISMISSED = b"guard ready", b"."
_PROGRAM = "from drivers.guard import watch; watch()"
_START_SECONDS, _END_SECONDS = 60.0, 5.0
_ATTEMPTS, _RETRY_SECONDS = 3, 0.5


class Guard:
    """`reopen` makes the instrument afresh in the guard's process, so it must pickle.

    The guard deletes the file `flag` once it has confirmed the outputs off.
    """

    def __init__(self, reopen: Callable[[], Instrument], flag: Path | None = None) -> None:
        self._orders = pickle.dumps((reopen, flag))
        self._process: subprocess.Popen[bytes] | None = None

    def stand(self, stop: Event) -> None:
        """Return once a guard is ready, starting one unless the last is still alive."""
        if self._process and self._process.poll() is None:
            return
        self.dismiss()
        try:
            self._process = start_process(_PROGRAM)
            self._brief(self._process, stop)
        except BaseException as error:
            if self._process:
                self._process.kill()
            self.dismiss()
            if not isinstance(error, OSError):
                raise
            raise InstrumentError(
                f"The guard that switches the outputs off if this program dies could not start ({error}), "
                "so the outputs stay off. Check that no security program blocks Python."
            ) from error

    def dismiss(self) -> None:
        """End the guard without its touching the instrument."""
        process, self._process = self._process, None
        if process:
            with process:
                try:
                    process.communicate(_DISMISSED, _END_SECONDS)
                except subprocess.TimeoutExpired:
                    process.kill()

    def _brief(self, process: "subprocess.Popen[bytes]", stop: Event) -> None:
        assert process.stdin and process.stdout
        output, said = process.stdout, [b"it ended at once"]

        def listen() -> None:
            with suppress(OSError, ValueError):
                while said[-1] != _READY and (line := output.readline()):
                    said.append(line.strip())

        # If it has died already, its last words say more than a broken pipe does.
        with suppress(OSError):
            process.stdin.write(self._orders)
            process.stdin.flush()
        listener, deadline = Thread(target=listen, daemon=True), time.monotonic() + _START_SECONDS
        listener.start()
        while listener.is_alive():
            if stop.is_set():
                raise Stopped
            if time.monotonic() > deadline:
                raise TimeoutError(f"no answer in {_START_SECONDS:g} s")
            listener.join(0.05)
        if said[-1] != _READY:
            raise ChildProcessError(said[-1].decode("utf-8", "replace"))


def watch() -> None:
    """The guard's own program."""
    ignore_interrupts()
    reopen, flag = pickle.load(sys.stdin.buffer)
    reopen().load_libraries()
    print(f"\n{_READY.decode()}", flush=True)
    with suppress(OSError):
        if sys.stdin.buffer.read(1) == _DISMISSED:
            return
    for _ in range(_ATTEMPTS):
        try:
            with closing(reopen()) as instrument:
                instrument.connect()
        except InstrumentError:  # the dead program's link may take a moment to be released
            time.sleep(_RETRY_SECONDS)
        else:
            if flag:
                flag.unlink(missing_ok=True)
            return
