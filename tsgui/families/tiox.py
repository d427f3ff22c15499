"""TiOx, the paper's main family. The default protocols and the tasks' presets are its own."""

from drivers.families import Family
from drivers.models.dynamic import DynamicMemristor
from tsgui.families.record import FamilyRecord

FAMILY = FamilyRecord(
    # The widest voltages that the paper applies.
    Family("tiox", "TiOx", -1.0, 3.0, "bottom"),
    pool=[DynamicMemristor(k3=k3 * 1e-5) for k3 in (1.08, 1.06, 1.085, 1.085, 1.10, 1.20, 1.12, 1.16, 0.96)],
    description="The paper's nine devices, from its authors' calibration.",
    demo_preset="paper",
)
