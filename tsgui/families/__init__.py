"""The device families, by name. A new family is one module with a `FAMILY`, and one entry here."""

from drivers.families import Family
from tsgui.families import nbox, tiox, wox
from tsgui.families.record import FamilyRecord
from tsgui.families.starting_points import starting_record

FAMILIES = {family.limits.name: family for family in (tiox.FAMILY, nbox.FAMILY, wox.FAMILY)}
#: The paper's main family, for which the tasks state their presets.
DEFAULT_FAMILY = tiox.FAMILY.limits.name
#: What the start page offers to show wide variation.
WIDELY_VARYING_FAMILY = wox.FAMILY.limits.name


def family_record(family: Family | str) -> FamilyRecord:
    """A lab's own family starts from its time scale and current, or else from the default family."""
    name = family if isinstance(family, str) else family.name
    if name not in FAMILIES and isinstance(family, Family) and family.time_scale_seconds:
        return starting_record(family)
    return FAMILIES.get(name, FAMILIES[DEFAULT_FAMILY])
