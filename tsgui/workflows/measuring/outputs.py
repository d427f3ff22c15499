"""Holding an instrument so that, whatever happens, its outputs go off or the operator is told.

The flag "outputs may be live" is one empty file for each instrument. It goes up before the outputs are
armed and comes down once they are confirmed off, so it also outlasts a kill or a power cut.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event
from urllib.parse import quote, unquote

from drivers.errors import OutputsMayBeLiveError
from drivers.guard import Guard
from drivers.instrument import Instrument
from sessions.durable import write_durably
from tsgui.workflows import preferences

# Release 1.0.0 kept the flag in the preferences, under this key.
_LIVE = "outputs may be live"
_SUFFIX = ".flag"
_unwritten_flags: set[Path] = set()


@contextmanager
def connected(instrument: Instrument, stop: Event | None = None) -> Iterator[Callable[[], None]]:
    """Connect, and close at the end. Call what it yields before each voltage: that posts the guard."""
    reopen, stop = instrument.reopener(), stop or Event()
    guard = reopen and Guard(reopen, _flag(instrument.name))
    answered = confirmed_off = False

    def arm() -> None:
        if guard:
            guard.stand(stop)
            _raise_flag(instrument.name)

    try:
        try:
            instrument.connect(stop)
            answered = True
            yield arm
        finally:
            instrument.close()
            confirmed_off = answered
    except OutputsMayBeLiveError:
        confirmed_off = False
        _raise_flag(instrument.name)
        raise
    finally:
        if guard:
            guard.dismiss()
        if confirmed_off:
            lower_flag(instrument.name)


def switch_off(instrument: Instrument, stop: Event | None = None) -> None:
    """Connect, which switches every output off, and let go again."""
    with connected(instrument, stop):
        pass


def maybe_live() -> list[str]:
    """The names of the instruments whose outputs are not confirmed off."""
    flags = set(_unwritten_flags)
    with suppress(OSError):
        flags.update(_folder().iterdir())
    names = {unquote(flag.stem) for flag in flags if (flag.parent, flag.suffix) == (_folder(), _SUFFIX)}
    return sorted(filter(None, {*names, preferences.recall(_LIVE, "")}))


def lower_flag(name: str) -> None:
    _unwritten_flags.discard(_flag(name))
    with suppress(OSError):
        _flag(name).unlink()
    if preferences.recall(_LIVE, "") == name:
        preferences.remember(_LIVE, "")


def _raise_flag(name: str) -> None:
    flag = _flag(name)
    try:
        if not flag.exists():
            write_durably(flag, b"")
    except OSError:
        _unwritten_flags.add(flag)


def _folder() -> Path:
    return preferences.home() / _LIVE


def _flag(name: str) -> Path:
    return _folder() / (quote(name, safe="") + _SUFFIX)
