"""What a family of devices tolerates and needs at the instrument."""

from dataclasses import dataclass
from typing import Literal

from drivers.errors import UnsafeVoltageError

#: Four times the 0.5 s of the paper's slow state, which a decay of microseconds does not show.
USUAL_REST_SECONDS = 2.0


@dataclass(frozen=True)
class Family:
    name: str
    label: str
    min_volts: float
    max_volts: float
    driven_electrode: Literal["top", "bottom"]
    #: The time with the outputs off before each trial or segment, so that it starts from rest.
    rest_seconds: float = USUAL_REST_SECONDS
    #: For a lab's own family: about the current at its highest voltage, and the time in which it forgets.
    typical_amps: float | None = None
    time_scale_seconds: float | None = None

    def check(self, low: float, high: float) -> None:
        """The one place where voltages are held against their limits."""
        # Written so that NaN fails too.
        if not (low >= self.min_volts and high <= self.max_volts):
            raise UnsafeVoltageError(
                f"The waveform spans {low:g} to {high:g} V, but {self.label} devices are limited to "
                f"{self.min_volts:g} to {self.max_volts:g} V. Nothing was sent."
            )
