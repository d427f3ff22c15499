"""The device families, by name. A new family is one module with a `FAMILY`, and one entry here."""

from tsgui.families import nbox, tiox
from tsgui.families.record import FamilyRecord

FAMILIES = {family.limits.name: family for family in (tiox.FAMILY, nbox.FAMILY)}
#: The paper's main family, for which the tasks state their presets.
DEFAULT_FAMILY = tiox.FAMILY.limits.name


def family_record(name: str) -> FamilyRecord:
    """A family that a lab named itself starts from the default one's protocols and presets."""
    return FAMILIES.get(name, FAMILIES[DEFAULT_FAMILY])
