"""Short, stable names for content."""

import hashlib
import json
from typing import Any

import numpy as np


def fingerprint(*parts: Any) -> str:
    """Equal for equal arrays and JSON values, in any process. 2 and 2.0 count as equal."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(np.ascontiguousarray(part).tobytes())
        else:
            digest.update(json.dumps(json.loads(json.dumps(part), parse_int=float), sort_keys=True).encode())
    return digest.hexdigest()[:10]
