"""Writes a report to a file or a preview. Each format's renderer is imported on first use."""

from pathlib import Path

from sessions.durable import write_durably
from tsgui.report.document import Document
from tsgui.report.render.plain_text import printable
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress, no_progress

#: The name of each format, by file suffix.
FORMATS = {".html": "HTML", ".pdf": "PDF", ".xlsx": "XLSX"}


def write_document(document: Document, path: Path | str, progress: Progress = no_progress) -> None:
    """Write the format that the suffix names. An existing file stays until the new one is complete."""
    path = Path(path)
    match path.suffix.lower():
        case ".html":
            from tsgui.report.render.html_report import render
        case ".pdf":
            from tsgui.report.render.pdf_report import render
        case ".xlsx":
            from tsgui.report.render.xlsx_report import render
        case _:
            raise InputError(f"The name of a report must end in one of {', '.join(FORMATS)}: {path.name!r}.")
    write_output(path, render(printable(document), progress))


def write_output(path: Path, content: bytes) -> None:
    """Raises InputError with the reason, in the operator's words."""
    try:
        write_durably(path, content, reproducible=True)
    except OSError as error:
        reason = error.strerror or str(error)
        if isinstance(error, FileExistsError | NotADirectoryError):
            reason = "part of that path is a file, not a folder"
        elif isinstance(error, PermissionError):
            reason = "it is open in another program, or you may not write there"
        raise InputError(f"Cannot write {' '.join(str(path).splitlines())}: {reason}.") from error


def preview_html(document: Document, progress: Progress = no_progress) -> tuple[str, dict[str, bytes]]:
    """Simple HTML for a white QTextBrowser about 760 px wide, and the PNG images that it names."""
    from tsgui.report.render.html_report import preview

    return preview(printable(document), progress)
