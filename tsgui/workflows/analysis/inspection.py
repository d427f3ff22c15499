"""What the operator chose to look at. The window keeps it in the session's view, and reports follow it."""

from collections.abc import Mapping
from typing import Any

from tsgui.workflows.analysis.characterize import Characterization

HIDDEN = "hidden devices"


def hidden_devices(view: Mapping[str, Any]) -> set[int]:
    """By number. Hiding changes what is inspected, never what is measured or trained."""
    return set(view.get(HIDDEN, ()))


def figure_key(kind: str) -> str:
    return f"characterize {kind} figure"


def plot_key(kind: str) -> str:
    """Its value is a kind of plot, or the quantity to plot against."""
    return f"characterize {kind} plot"


def chosen_figure(view: Mapping[str, Any], measured: Characterization, kind: str) -> str:
    offered = measured.quantities(kind)
    return next((key for key in offered if key == view.get(figure_key(kind))), offered[0])
