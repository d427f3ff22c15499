"""Settings in words, from their declarations."""

from dataclasses import fields

from drivers.units import si
from tsgui.science.settings import Settings

_PREFIXED = ("s", "V", "A")


def setting_texts(settings: Settings) -> dict[str, str]:
    """Each value as it reads, by its label."""
    texts = {}
    for field in fields(settings):
        value, declared = getattr(settings, field.name), field.metadata
        unit = declared["unit"]
        if declared["choices"]:
            value = declared["choices"][value]
        elif isinstance(value, bool):
            value = "yes" if value else "no"
        elif isinstance(value, float) or (isinstance(value, int) and unit in _PREFIXED):
            # With enough digits that settings which differ do not read alike.
            value = si(value, unit, 6) if unit in _PREFIXED else f"{value:g} {unit}"
        texts[declared["label"]] = str(value).strip()
    return texts
