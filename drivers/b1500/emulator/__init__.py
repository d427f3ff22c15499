"""A B1500A in software, with virtual devices under its probes. See docs/hardware.md.

It follows the instrument's documentation and shares only the C prototypes with the driver, so that
a wrong constant in one shows up against the other.
"""

from drivers.b1500.emulator.station import USUAL_MODELS, B1500Emulator

__all__ = ["USUAL_MODELS", "B1500Emulator"]
