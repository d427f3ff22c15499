"""Picks the renderer, loads it on first use, and puts its file in place."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from tsgui.report.document import Document
from tsgui.report.render._text import printable
from tsgui.science.base import InputError, Progress, no_progress

#: The name of each format, by file suffix.
FORMATS = {".html": "HTML", ".pdf": "PDF", ".xlsx": "XLSX"}


def write_document(document: Document, path: Path | str, progress: Progress = no_progress) -> None:
    """Write the format that the suffix names. An existing file stays until the new one is complete."""
    path = Path(path)
    match path.suffix.lower():
        case ".html":
            from tsgui.report.render._html import render
        case ".pdf":
            from tsgui.report.render._pdf import render
        case ".xlsx":
            from tsgui.report.render._xlsx import render
        case _:
            raise InputError(f"The name of a report must end in one of {', '.join(FORMATS)}: {path.name!r}.")
    _store(render(printable(document), progress), path)


def preview_html(document: Document, progress: Progress = no_progress) -> tuple[str, dict[str, bytes]]:
    """Simple HTML for a white QTextBrowser about 760 px wide, and the PNG images that it names."""
    from tsgui.report.render._html import preview

    return preview(printable(document), progress)


def _store(content: bytes, path: Path) -> None:
    draft = path.with_name(f"{uuid.uuid4().hex[:12]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        reason = error.strerror or str(error)
        if isinstance(error, FileExistsError | NotADirectoryError):
            reason = "part of that path is a file, not a folder"
        elif isinstance(error, PermissionError):
            reason = "it is open in another program, or you may not write there"
        raise InputError(f"Cannot write {' '.join(str(path).splitlines())}: {reason}.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
