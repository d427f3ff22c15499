"""WOx: slow devices that vary widely, as a lab with a plain SMU might have."""

from dataclasses import replace

from drivers.families import Family
from drivers.models.wox import WoxMemristor
from drivers.virtual import draw_pool
from tsgui.families.starting_points import starting_record

FAMILY = replace(
    starting_record(Family("wox", "WOx", 0.0, 1.5, "top", typical_amps=1e-3, time_scale_seconds=0.2)),
    pool=draw_pool([WoxMemristor()], 12, 0.2, seed=0),
    description="Twelve devices that forget in 0.2 s and differ by 20 %.",
    caveat="Its equations follow Du et al. (2017), but its parameters are illustrative.",
)
