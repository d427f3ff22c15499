"""Temporal-switch reservoir computing on memristors, from the probe station to the report.

The names in `__all__` are the public Python interface. Every other module is internal.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tsgui.readout import ReadError, load_readout
    from tsgui.science.errors import InputError

__version__ = "1.1.0"
__all__ = ["InputError", "ReadError", "__version__", "load_readout"]

_HOMES = {
    "InputError": "tsgui.science.errors",
    "ReadError": "tsgui.readout",
    "load_readout": "tsgui.readout",
}


def __getattr__(name: str) -> Any:
    # On first use, so that importing one part of the package does not load the rest.
    if name not in _HOMES:
        raise AttributeError(f"module 'tsgui' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(_HOMES[name]), name)
