"""What the program remembers between sessions. Losing it loses no data, so failures are passed over."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs

from sessions.durable import write_durably
from sessions.store import is_session

_RECENT = 10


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


def recall(key: str, default: Any) -> Any:
    value = _load().get(key)
    return value if isinstance(value, type(default)) else default


def remember(key: str, value: Any) -> None:
    with suppress(OSError):
        write_durably(
            home() / "preferences.json", json.dumps(_load() | {key: value}, indent=1).encode("ascii")
        )


def recent_sessions() -> list[Path]:
    return [Path(folder) for folder in recall("recent", []) if is_session(Path(folder))]


def remember_session(folder: Path) -> None:
    others = [each for each in recall("recent", []) if each != str(folder)]
    remember("recent", [str(folder), *others][:_RECENT])


def _load() -> dict[str, Any]:
    try:
        stored = json.loads((home() / "preferences.json").read_bytes())
    except (OSError, ValueError):
        return {}
    return stored if isinstance(stored, dict) else {}
