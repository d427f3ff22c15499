"""An instrument driven from a process of its own, so that nothing in this one can hold up a step.

Qt keeps Python's lock while it paints, often for longer than a step lasts. A request is answered by any
number of chunks and then a result or an error, all pickled through the process's pipes.
"""

import os
import pickle
import subprocess
import sys
import traceback
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from queue import SimpleQueue
from threading import Event, Lock, Thread
from typing import IO, Any

from drivers.errors import InstrumentError, OutputsMayBeLiveError
from drivers.instrument import Instrument, Target, Timing
from drivers.processes import ignore_interrupts, start_process
from drivers.signals import Stimulus, Trace, Waveform
from drivers.visa_instrument import may_be_live

_PROGRAM = "from drivers.isolated import serve; serve()"
_FACTS = ("description", "origin", "wiring", "routes", "drivable_electrode", "waveform_caution", "inventory")
_STOP_POLL_SECONDS = 0.02


def isolated(instrument: Instrument) -> Instrument:
    """The instrument itself, if it lives in this program as a simulator does."""
    return Isolated(instrument) if instrument.reopener() else instrument


class _Lost(InstrumentError):
    def __init__(self) -> None:
        super().__init__(
            "The process that drives the instrument ended unexpectedly. Resume measures the rest."
        )


class Isolated(Instrument):
    """`twin` is the same instrument in this process. It switches the outputs off if the other one dies."""

    def __init__(self, twin: Instrument) -> None:
        self._twin = twin
        vars(self).update({name: getattr(twin, name) for name in ("name", *_FACTS)})
        self._process: subprocess.Popen[bytes] | None = None
        self._replies: SimpleQueue[Any] = SimpleQueue()
        self._sending, self._is_answered, self._is_connected = Lock(), True, False

    def connect(self, stop: Event | None = None) -> None:
        if not self._process:
            try:
                self._process = start_process(_PROGRAM, errors=subprocess.DEVNULL)
            except OSError as error:
                raise InstrumentError(
                    f"The process that drives the instrument could not start ({error}). "
                    "Check that no security program blocks Python."
                ) from error
            self._replies, self._is_answered = SimpleQueue(), True
            Thread(target=_listen, args=(self._process.stdout, self._replies.put), daemon=True).start()
            self._send(self.reopener())
        vars(self).update(self._call("connect", stop=stop))
        self._is_connected = True

    def make_safe(self) -> None:
        if not self._is_connected:
            return
        try:
            self._call("make_safe")
        except _Lost:
            try:
                self._twin.connect()
            except InstrumentError as error:
                raise (
                    error if isinstance(error, OutputsMayBeLiveError) else may_be_live([str(error)])
                ) from None

    def close(self) -> None:
        try:
            self.make_safe()
        finally:
            process, self._process, self._is_connected = self._process, None, False
            if process:
                assert process.stdin
                with suppress(OSError):
                    process.stdin.close()
                # It closes the instrument, and ends. Only then is its other pipe read to the end.
                process.wait()
            self._twin.close()

    def reopener(self) -> Callable[[], Instrument] | None:
        return self._twin.reopener()

    def playable(self, stimulus: Stimulus) -> Stimulus:
        return self._consult("playable", stimulus)

    def memory_warning(self, waveform: Waveform, memory_seconds: float) -> str | None:
        return self._consult("memory_warning", waveform, memory_seconds)

    def range_advice(self, step_seconds: float, peak_amps: float) -> tuple[float | None, list[str]]:
        return self._consult("range_advice", step_seconds, peak_amps)

    def waveform_timing(self, steps: int, seconds: float) -> Timing:
        return self._consult("waveform_timing", steps, seconds)

    def _skip_time(self, seconds: float) -> bool:
        return self._call("_skip_time", seconds)

    def _stream(self, stimulus: Stimulus, target: Target, seed: int, stop: Event) -> Iterator[Trace]:
        return self._request("measure", (stimulus, target, seed), stop)

    def _consult(self, name: str, *arguments: Any) -> Any:
        """Once connected, the other process knows more, such as which modules are fitted."""
        return self._call(name, *arguments) if self._is_connected else getattr(self._twin, name)(*arguments)

    def _call(self, name: str, *arguments: Any, stop: Event | None = None) -> Any:
        try:
            next(self._request(name, arguments, stop))
        except StopIteration as end:
            return end.value

    def _request(
        self, name: str, arguments: tuple[Any, ...], stop: Event | None
    ) -> Generator[Trace, None, Any]:
        if not self._process:
            raise InstrumentError(f"The {self.description} is not connected. Connect it first.")
        while not self._is_answered:  # its caller gave it up
            self._send("stop")
            self._next_reply()
        self._is_answered, ended = False, Event()
        self._send((name, arguments))

        def pass_stop_on() -> None:
            """On a thread of its own, since the caller may be stuck."""
            while stop and not ended.wait(_STOP_POLL_SECONDS):
                if stop.is_set():
                    self._send("stop")

        watcher = Thread(target=pass_stop_on, daemon=True)
        watcher.start()
        try:
            while (reply := self._next_reply())[0] == "chunk":
                yield reply[1]
        finally:
            ended.set()
            watcher.join()
        if reply[0] == "error":
            raise reply[1]
        return reply[1]

    def _next_reply(self) -> tuple[str, Any]:
        if (reply := self._replies.get()) is None:
            self._replies.put(None)
            reply = "error", _Lost()
        self._is_answered = reply[0] != "chunk"
        return reply

    def _send(self, message: object) -> None:
        """A broken pipe shows in the replies."""
        with self._sending, suppress(OSError, ValueError):
            if self._process and self._process.stdin:
                self._process.stdin.write(pickle.dumps(message))
                self._process.stdin.flush()


def _listen(pipe: IO[bytes], hear: Callable[[Any], None]) -> None:
    """Each message, and None once the pipe has ended, however that came about."""
    try:
        with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                hear(pickle.load(pipe))
    finally:
        hear(None)


def serve() -> None:
    """The other process's program. When its pipe ends it stops and switches the outputs off."""
    ignore_interrupts()
    replies = os.fdopen(os.dup(1), "wb")
    # What a maker's library prints must not land among the replies.
    os.dup2(2, 1)
    instrument: Instrument = pickle.load(sys.stdin.buffer)()
    requests: SimpleQueue[Any] = SimpleQueue()
    latest = Event()

    def hear(message: Any) -> None:
        nonlocal latest
        if message in ("stop", None):
            latest.set()
        if message != "stop":
            latest = Event()
            requests.put(message and (*message, latest))

    def say(kind: str, content: object) -> None:
        replies.write(pickle.dumps((kind, content)))
        replies.flush()

    def carry_out(name: str, arguments: tuple[Any, ...], stop: Event) -> Any:
        if name == "connect":
            instrument.connect(stop)
            return {fact: getattr(instrument, fact) for fact in _FACTS}
        if name == "measure":
            stimulus, target, seed = arguments
            instrument.measure(
                stimulus, target, seed=seed, stop=stop, on_chunk=lambda chunk: say("chunk", chunk)
            )
            return None
        return getattr(instrument, name)(*arguments)

    Thread(target=_listen, args=(sys.stdin.buffer, hear), daemon=True).start()
    with closing(instrument):
        while request := requests.get():
            try:
                say("result", carry_out(*request))
            except Exception as error:
                error.add_note(traceback.format_exc())
                say("error", error)
