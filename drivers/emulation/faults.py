"""What can be made to go wrong."""

from dataclasses import dataclass, field
from typing import Literal

Mishap = Literal["drop", "timeout", "garble"]


@dataclass
class Faults:
    """Set these at any time, from any thread."""

    contact: Literal["good", "open", "short"] = "good"
    #: Puts a resistor under the probes in place of the device.
    resistor_ohms: float | None = None
    #: Multiplies every current reading; -1 reverses its sign.
    current_gain: float = 1.0
    #: The sample of each staircase, run or stepped waveform that is reported as over range.
    overflow_at_point: int | None = None
    #: Error codes that join the queue before the next command.
    stale_errors: list[int] = field(default_factory=list)
    #: The SMUs' output switches do not open.
    stuck_switches: bool = False
    #: Every link is cut, and so is every new one.
    link_dead: bool = False
    #: Strikes once, in the data that follows `mishap_after_samples` more samples. "drop" cuts the open
    #: links in mid-reply, "timeout" makes them deaf and dumb, "garble" corrupts the reply.
    #: A link opened afterwards works.
    mishap: Mishap | None = None
    mishap_after_samples: int = 0

    def strikes(self, samples: int) -> Mishap | None:
        """Count samples on their way out, and return the mishap that is due."""
        if self.mishap is None or not samples:
            return None
        if samples <= self.mishap_after_samples:
            self.mishap_after_samples -= samples
            return None
        mishap, self.mishap, self.mishap_after_samples = self.mishap, None, 0
        return mishap
