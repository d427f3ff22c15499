"""The interface that the simulator and the B1500A share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from threading import Event
from typing import Literal

from drivers.errors import Stopped
from drivers.families import Family
from drivers.signals import Stimulus, Trace
from drivers.virtual import VirtualDevice


@dataclass(frozen=True)
class Target:
    """The device under the probes. `virtual` is its model, where it has one."""

    name: str
    family: Family
    virtual: VirtualDevice | None = None
    #: The largest current that the stimulus is likely to draw, for instruments with fixed ranges.
    expected_amps: float | None = None


class Instrument(ABC):
    """Applies a stimulus and returns the current. Use it from one thread at a time."""

    #: Make and model, as stored with each trace. Final once connected.
    description: str
    #: Stored with each trace. Final once connected.
    origin: Literal["simulated", "emulated", "measured"]
    #: Whether there are probes to move, so that one device is measured at a time.
    has_probes: bool = True
    #: How many measurements may run at once, each on its own thread.
    concurrency: int = 1

    @abstractmethod
    def connect(self) -> None:
        """Open the link and make the outputs safe."""

    @abstractmethod
    def make_safe(self) -> None:
        """Leave every output at 0 V and disconnected, or raise OutputsMayBeLiveError."""

    @abstractmethod
    def close(self) -> None:
        """Make the outputs safe and release the link. Harmless when not connected."""

    def set_pace(self, samples_per_second: float | None) -> None:  # noqa: B027
        """Slow a virtual instrument down, or with None let it run flat out. Hardware keeps its own pace."""

    @abstractmethod
    def _stream(self, stimulus: Stimulus, target: Target, seed: int, stop: Event) -> Iterator[Trace]:
        """Yield chunks with time and voltage, `stimulus.sample_count` samples in all.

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
