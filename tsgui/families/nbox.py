"""NbOx, the paper's second family."""

from dataclasses import replace

from drivers.families import Family
from drivers.models.dynamic import DynamicMemristor
from tsgui.families.record import FamilyRecord
from tsgui.tasks import Preset

# The devices carry about a thousandth of the TiOx current, and lambda is in amperes squared.
_RIDGE_FACTOR = 1e-6


def _adapt(preset: Preset) -> Preset:
    """One channel, as in the paper, tested on a device inside the range of the other three."""
    return replace(
        preset,
        encoding=replace(preset.encoding, channels=1),
        ridge=None if preset.ridge is None else preset.ridge * _RIDGE_FACTOR,
        train=(("1",), ("2",), ("3",)),
        test=("4",),
    )


FAMILY = FamilyRecord(
    # The widest voltages that the paper applies.
    Family("nbox", "NbOx", 0.0, 4.0, "top"),
    pool=[
        DynamicMemristor(k3=k3, k1=2.2e9, tau=tau, cycle_noise=8e-11, read_noise=1e-9)
        for k3, tau in ((1.45e-8, 123e-6), (1.62e-8, 128e-6), (1.85e-8, 129e-6), (1.73e-8, 124e-6))
    ],
    description="Four devices in the nanoampere range.",
    caveat="Its parameters are illustrative: no model is published.",
    protocols={
        "iv": {"first_peak": 4.0, "second_peak": 0.0, "compliance_amps": 1e-4},
        "pulse": {"pulse_volts": 2.5},
        # The paper's 3 V write. Reads are slower, so that the 1 uA range settles within each.
        "decay": {"read_seconds": 40e-6, "gap_seconds": 10e-6, "reads": 16},
        "stream": {"write_seconds": 80e-6, "read_seconds": 40e-6},
    },
    adapt=_adapt,
    demo_preset="paper",
)
