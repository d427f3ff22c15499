"""The bytes of a session's JSON documents, which carry their own checksum."""

import json
import zlib
from pathlib import Path
from typing import Any

from sessions.durable import patiently

_CHECKSUM = "crc32"


def encode_document(content: dict[str, Any]) -> bytes:
    return json.dumps({**content, _CHECKSUM: _checksum(content)}).encode("ascii")


def read_document(path: Path, *, checked: bool = True) -> dict[str, Any] | None:
    """None if it is missing or damaged: one changed digit could otherwise raise a voltage limit.

    Any other OSError is raised, since it says nothing about the content.
    """
    try:
        content = json.loads(patiently(path.read_bytes))
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return None
    if not isinstance(content, dict):
        return None
    return content if content.pop(_CHECKSUM, None) == _checksum(content) or not checked else None


def _checksum(content: dict[str, Any]) -> str:
    return f"{zlib.crc32(json.dumps(content).encode('ascii')):08x}"
