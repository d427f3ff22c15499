"""Which failures are the operator's to read, and which are bugs."""

import traceback
from datetime import datetime
from pathlib import Path

from drivers.errors import InstrumentError
from sessions.errors import ReadError, SessionError
from tsgui import __version__, readout
from tsgui.science.errors import InputError
from tsgui.workflows import preferences


def explain(error: BaseException) -> str | None:
    """The message for the operator, or None for an error that we did not foresee."""
    if isinstance(error, InputError | InstrumentError | ReadError | readout.ReadError | SessionError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer nodes, channels or examples."
    return None


def log_error(error: BaseException) -> Path | None:
    """Append the traceback to the log file, and return that if it could be written."""
    log = preferences.home() / "tsgui.log"
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(f"\n{datetime.now().astimezone().isoformat()} tsgui {__version__}\n")
            traceback.print_exception(error, file=file)
    except OSError:
        return None
    return log


def log_unexpected(error: BaseException) -> str:
    """Log it, and return the message that points to the log."""
    message = f"Something unexpected went wrong ({type(error).__name__}: {error})."
    return f"{message} The details are in {log}." if (log := log_error(error)) else message
