"""The emulator's private messages, which share its port with FLEX as the real library's do."""

import base64
import json
from typing import Any

import numpy as np

#: Starts a private line. No FLEX command does.
PREFIX = b"{"


class WgfmuError(Exception):
    """A refusal, with the library's return code."""

    def __init__(self, code: int, detail: str) -> None:
        super().__init__(detail)
        self.code = code


def encode(message: dict[str, Any]) -> bytes:
    def pack(array: np.ndarray) -> dict[str, str]:
        return {"doubles": base64.b64encode(array.astype("<f8").tobytes()).decode()}

    return json.dumps(message, default=pack).encode() + b"\n"


def decode(line: bytes) -> dict[str, Any]:
    def unpack(fields: dict[str, Any]) -> Any:
        if "doubles" in fields:
            return np.frombuffer(base64.b64decode(fields["doubles"], validate=True), "<f8")
        return fields

    return json.loads(line, object_hook=unpack)
