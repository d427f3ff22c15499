"""The emulator's private messages, which share its port with the instrument's own language."""

import base64
import json
from typing import Any

import numpy as np

#: Starts a private line. No instrument's command does.
PREFIX = b"{"


class RefusalError(Exception):
    """A refusal, with a return code as a maker's library would give."""

    def __init__(self, code: int, detail: str) -> None:
        super().__init__(detail)
        self.code = code


def _pack(array: np.ndarray) -> dict[str, str]:
    return {"doubles": base64.b64encode(array.astype("<f8").tobytes()).decode()}


def _unpack(fields: dict[str, Any]) -> Any:
    if "doubles" in fields:
        return np.frombuffer(base64.b64decode(fields["doubles"], validate=True), "<f8")
    return fields


_ENCODER, _DECODER = json.JSONEncoder(default=_pack), json.JSONDecoder(object_hook=_unpack)


def encode(message: dict[str, Any]) -> bytes:
    return _ENCODER.encode(message).encode() + b"\n"


def decode(line: bytes) -> dict[str, Any]:
    return _DECODER.decode(line.decode())
