"""File access that outlasts a brief refusal, and writes that leave the old file or the whole new one."""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar
from uuid import uuid4

UNFINISHED = ".unfinished"

T = TypeVar("T")


def write_durably(path: Path, content: bytes, *, reproducible: bool = False) -> None:
    """A `reproducible` file is as whole, but a power cut may take it away again. That halves the wait."""
    make_folder(path.parent)
    temporary = path.with_name(uuid4().hex[:12] + UNFINISHED)
    try:
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        patiently(lambda: temporary.replace(path))
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise
    if not reproducible:
        _sync_folder(path.parent)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync_folder(folder.parent)


def patiently(access: Callable[[], T], waits: Iterable[float] = (0.01, 0.05, 0.2, 0.5)) -> T:
    """Windows refuses a file while a virus scanner or a second reader briefly holds it."""
    for wait in waits:
        with suppress(PermissionError):
            return access()
        time.sleep(wait)
    return access()


def _sync_folder(folder: Path) -> None:
    # Makes a rename outlast a power cut. Windows and some shares cannot open or sync a folder.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
