"""What can be made to go wrong on a B1500A alone."""

from dataclasses import dataclass

from drivers.emulation.faults import Faults


@dataclass
class MainframeFaults(Faults):
    #: A sweep's data is sent only once its last point is measured.
    holds_sweep_data: bool = False
    #: The SMUs calibrate themselves, and commands wait. It clears itself after `calibration_seconds`.
    calibrating: bool = False
    calibration_seconds: float = 30.0
