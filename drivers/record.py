"""How an instrument is declared: its driver, its connection settings and its emulators."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from drivers.emulation.server import Emulator
from drivers.instrument import Instrument


def option(default: Any, label: str, help: str, **more: Any) -> Any:
    """Declare a connection setting. `more` is as `widgets.form` reads it; `hardware` spares emulators it."""
    return field(default=default, metadata={"label": label, "help": help, **more})


@dataclass(frozen=True)
class NoSettings:
    """For an instrument that has nothing to set."""


class Emulation(NamedTuple):
    """`build` makes the emulator from the connection settings, so that any lab's wiring works on it."""

    model: str
    label: str
    build: Callable[[Any], Emulator]


@dataclass(frozen=True)
class InstrumentRecord:
    name: str
    label: str
    #: Takes the settings, and for an emulation the emulator too. It contacts nothing.
    driver: Callable[..., Instrument]
    #: A frozen dataclass of `option` fields, which raises ValueError for a bad one.
    settings: type = NoSettings
    emulations: tuple[Emulation, ...] = ()
    #: Searches for what the setting `resource` may be.
    find: Callable[[Any], tuple[str, ...]] | None = None
