"""The interface that every instrument has."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from threading import Event
from typing import Any, Literal, NamedTuple

from drivers.errors import Stopped
from drivers.families import Family
from drivers.signals import Stimulus, Trace, Waveform
from drivers.virtual import VirtualDevice

_STOP_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Target:
    """The device under the probes. `virtual` is its model, where it has one."""

    name: str
    family: Family
    virtual: VirtualDevice | None = None
    #: The largest current that the stimulus is likely to draw, for instruments with fixed ranges.
    expected_amps: float | None = None


class Timing(NamedTuple):
    """How long a measurement keeps the device under bias, and how long it takes in all."""

    bias_seconds: float
    total_seconds: float


class Route(NamedTuple):
    """One way from the instrument to the probes, and the kind of stimulus that takes it."""

    label: str
    carries: type[Stimulus]


class Inventory(NamedTuple):
    """What connecting found. By setting, `offers` has further choices and `in_use` what a default came to."""

    text: str = ""
    problem: str = ""
    offers: Mapping[str, Mapping[Any, str]] = {}
    in_use: Mapping[str, Any] = {}


class Instrument(ABC):
    """Applies a stimulus and returns the current. Use it from one thread at a time."""

    #: The name under which the registry opens it again.
    name: str = ""
    #: Make and model, as stored with each trace. Final once connected.
    description: str
    #: Stored with each trace. Final once connected.
    origin: Literal["simulated", "emulated", "measured"] = "measured"
    #: Whether there are probes to move, so that one device is measured at a time.
    has_probes: bool = True
    #: How many measurements may run at once, each on its own thread.
    concurrency: int = 1
    #: Which output is on which electrode, in words. Final once connected.
    wiring: str = ""
    #: What the resistor check goes through, in order. Final once connected.
    routes: tuple[Route, ...] = ()
    #: An electrode that every route can drive.
    drivable_electrode: Literal["top", "bottom"] = "top"
    #: What the operator must know before a waveform is played.
    waveform_caution: str = ""
    inventory = Inventory()

    @abstractmethod
    def connect(self, stop: Event | None = None) -> None:
        """Open the link and make the outputs safe. `stop` ends a wait for a busy instrument."""

    @abstractmethod
    def make_safe(self) -> None:
        """Leave every output at 0 V and switched off, or raise OutputsMayBeLiveError."""

    @abstractmethod
    def close(self) -> None:
        """Make the outputs safe and release the link. Harmless when not connected."""

    def set_pace(self, samples_per_second: float | None) -> None:  # noqa: B027
        """Slow a virtual instrument down, or with None let it run flat out. Hardware keeps its own pace."""

    def reopener(self) -> "Callable[[], Instrument] | None":
        """What makes this instrument afresh in a guard's process. None if it dies with the program."""
        return None

    def load_libraries(self) -> None:  # noqa: B027
        """Do the slow part of `connect` ahead of time, without contacting anything."""

    def waveform_timing(self, steps: int, seconds: float) -> Timing:
        """An estimate for a waveform of this many steps and this length."""
        return Timing(seconds, seconds)

    def playable(self, stimulus: Stimulus) -> Stimulus:
        """As it would be played, perhaps with fewer samples a step. Or else an InstrumentError."""
        return stimulus

    def memory_warning(self, waveform: Waveform, memory_seconds: float) -> str | None:
        """Why a device that remembers for this long would not see the waveform as one."""
        return None

    def range_advice(self, step_seconds: float, peak_amps: float) -> tuple[float | None, list[str]]:
        """The current range that suits such a waveform, and what is wrong with the one in force."""
        return None, []

    def rest(self, seconds: float, stop: Event) -> None:
        """Let this time pass for the device, between measurements. Raises Stopped."""
        deadline, left = time.monotonic() + seconds, seconds
        while left > 0 and not self._skip_time(left):
            if stop.wait(min(left, _STOP_POLL_SECONDS)):
                raise Stopped
            left = deadline - time.monotonic()

    def _skip_time(self, seconds: float) -> bool:
        """Move a virtual clock on by this much. False if the time has to be sat out."""
        return False

    @abstractmethod
    def _stream(self, stimulus: Stimulus, target: Target, seed: int, stop: Event) -> Iterator[Trace]:
        """Yield chunks with time and voltage, as many samples in all as `playable` says.

        End with the outputs at 0 V. Look at `stop` at least every 0.1 s and raise Stopped.
        """

    def measure(
        self,
        stimulus: Stimulus,
        target: Target,
        *,
        seed: int = 0,
        stop: Event | None = None,
        on_chunk: Callable[[Trace], None] | None = None,
    ) -> Trace:
        """Measure once. `seed` fixes a virtual device's noise. Any failure makes the outputs safe."""
        target.family.check(*stimulus.volt_range)
        stop = stop or Event()
        chunks = []
        try:
            if stop.is_set():
                raise Stopped
            for chunk in self._stream(stimulus, target, seed, stop):
                chunks.append(chunk)
                if on_chunk:
                    on_chunk(chunk)
        except BaseException:
            self.make_safe()
            raise
        return Trace.join(chunks)
