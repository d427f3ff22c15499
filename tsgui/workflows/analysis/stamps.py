"""The label that data carries wherever it shows, unless it is real and was played."""

from collections.abc import Iterable

#: Joins the origins of states from pulse streams, so that every figure and every exported bank says so.
LOOKED_UP = "looked up"


def stamp(origins: Iterable[str]) -> str:
    kinds = {
        "simulated" if "simulated" in part else part.strip()
        for origin in origins
        for part in origin.lower().split(",")
    }
    label = _simulation(kinds - {LOOKED_UP})
    if LOOKED_UP not in kinds:
        return label
    return f"{label}, looked-up states" if label else "Looked-up states"


def says_simulated(label: str) -> bool:
    return "simulated" in label.lower()


def _simulation(kinds: set[str]) -> str:
    virtual = kinds & {"simulated", "emulated"}
    if not virtual:
        return ""
    label = "Simulated data" if virtual == {"simulated"} else "Simulated data (emulated instrument)"
    return label if virtual == kinds else f"Partly {label[0].lower()}{label[1:]}"
