"""What the program remembers between sessions, such as the lab's wiring.

Windows refuses a file for a moment while a virus scanner holds it. So a file that cannot be read is never
taken for an empty one, and is never written over.
"""

import json
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import RLock
from typing import Any

import platformdirs

from sessions.durable import patiently, write_durably
from sessions.store import is_session

_RECENT = 10
_RETRY_SECONDS = (0.01, 0.05)


@dataclass
class _File:
    """What this program knows of one preferences file."""

    path: Path
    last_read: dict[str, Any] | None = None
    unwritten: dict[str, Any] = field(default_factory=dict)
    #: Keys for which a default stood in, so that what is remembered next may lack the stored entries.
    guessed: set[str] = field(default_factory=set)


_files: dict[Path, _File] = {}
_lock = RLock()


def home() -> Path:
    """Holds the preferences and the log. The variable TSGUI_HOME moves it."""
    return Path(os.environ.get("TSGUI_HOME") or platformdirs.user_data_dir("tsgui", appauthor=False))


def sessions_folder() -> Path:
    """Where new sessions are proposed."""
    default = home() if "TSGUI_HOME" in os.environ else Path(platformdirs.user_documents_dir(), "tsgui")
    return Path(recall("sessions folder", str(default)))


def unused_session_folder(name: str) -> Path:
    folder, copy = sessions_folder() / name, 1
    while folder.exists():
        copy += 1
        folder = folder.with_name(f"{name} {copy}")
    return folder


def recall(key: str, default: Any, *, required: bool = False) -> Any:
    """As last known, if the file is refused. With nothing known, a `required` key raises the OSError."""
    with _lock:
        file = _file()
        try:
            _read(file)
        except OSError:
            if file.last_read is None and key not in file.unwritten:
                if required:
                    raise
                file.guessed.add(key)
        else:
            if key not in file.unwritten:
                file.guessed.discard(key)
        value = ((file.last_read or {}) | file.unwritten).get(key)
    return value if isinstance(value, type(default)) else default


def remember(key: str, value: Any) -> None:
    """If the file is refused, the value holds in this program and is written with the next one."""
    with _lock, suppress(OSError):
        file = _file()
        file.unwritten[key] = value
        stored = _read(file)
        changes = {
            name: _joined(new, stored.get(name)) if name in file.guessed else new
            for name, new in file.unwritten.items()
        }
        write_durably(file.path, json.dumps(stored | changes, indent=1).encode("ascii"))
        file.last_read, file.unwritten = stored | changes, {}
        file.guessed -= changes.keys()


def recent_sessions() -> list[Path]:
    return [Path(folder) for folder in recall("recent", []) if is_session(Path(folder))]


def remember_session(folder: Path) -> None:
    others = [each for each in recall("recent", []) if each != str(folder)]
    remember("recent", [str(folder), *others][:_RECENT])


def _file() -> _File:
    path = home() / "preferences.json"
    return _files.setdefault(path, _File(path))


def _read(file: _File) -> dict[str, Any]:
    """Raises OSError if the file is there but refused. A damaged one is kept under another name."""
    try:
        stored = json.loads(patiently(file.path.read_bytes, _RETRY_SECONDS))
    except (FileNotFoundError, NotADirectoryError):
        stored = {}
    except ValueError:
        stored = None
    if not isinstance(stored, dict):
        file.path.replace(file.path.with_suffix(".damaged.json"))
        stored = {}
    file.last_read = stored
    return stored


def _joined(new: Any, stored: Any) -> Any:
    if isinstance(new, dict) and isinstance(stored, dict):
        return stored | new
    if isinstance(new, list) and isinstance(stored, list):
        return new + [each for each in stored if each not in new]
    return new
