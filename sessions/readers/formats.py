"""Opens a file and hands it to the reader that its content calls for."""

import stat
from dataclasses import replace
from pathlib import Path

from sessions.errors import ReadError
from sessions.readers import easyexpert, mat_npy, text_tables, workbooks
from sessions.readers.lab_table import AmbiguousFileError, LabTable, ReadOptions
from sessions.readers.limits import MAX_BYTES, MAX_LINES, Ambiguous, Unreadable, check_limit
from sessions.readers.text_encoding import decode

# What to pick out of a folder. A file that is named outright is read whatever its suffix.
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".mat", ".npy")

_DETECT = ReadOptions()
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as plain XLSX or CSV.",
    b"\x1f\x8b": "a compressed archive. Unpack it first.",
    b"%PDF": "a PDF document. Export the readings as CSV.",
    b"\x89HDF": "an HDF5 file, not a table. Export the readings as CSV.",
}


def read_file(path: Path | str, options: ReadOptions = _DETECT) -> list[LabTable]:
    """The file's records, oldest first and without copies. Raises `ReadError` if it has none."""
    path = Path(path)
    try:
        records = _read(path, options)
        if not any(record.rows for record in records):
            raise Unreadable("it holds no rows of numbers. Check that the measurement ran and was exported.")
    except Unreadable as problem:
        place = path.name or str(path)
        place += "" if problem.line is None else f", line {problem.line}"
        message = " ".join(f"{place}: {problem}".splitlines())
        if isinstance(problem, Ambiguous):
            raise AmbiguousFileError(message, problem.option, problem.choices) from None
        raise ReadError(message) from problem.__cause__
    return records


def _read(path: Path, options: ReadOptions) -> list[LabTable]:
    content = _content(path)
    for signature, cause in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise Unreadable(f"it is {cause}")
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(content, options)
    if content.startswith(b"\x93NUMPY"):
        return mat_npy.read_npy(content)
    if mat_npy.is_mat(content, path.suffix):
        return mat_npy.read_mat(content)
    text, warnings = decode(content, options.encoding)
    return [replace(record, warnings=warnings + record.warnings) for record in _read_text(text, options)]


def _content(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise Unreadable("it is a folder or a device, not a file. Choose a file.")
        check_limit(status.st_size, MAX_BYTES, "bytes")
        content = path.read_bytes()
    except FileNotFoundError:
        raise Unreadable("there is no such file. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise Unreadable(f"it cannot be opened ({reason}). Close any program that is using it.") from error
    if not content:
        raise Unreadable("it is empty. Export it again.")
    return content


def _read_text(text: str, options: ReadOptions) -> list[LabTable]:
    if len(text) > MAX_LINES:
        check_limit(text.count("\n"), MAX_LINES, "lines")
    return easyexpert.read_export(text, options) or text_tables.read_tables(text, options)


def _read_workbook(content: bytes, options: ReadOptions) -> list[LabTable]:
    records: list[LabTable] = []
    for name, text in workbooks.sheets_as_text(content):
        try:
            found = _read_text(text, replace(options, delimiter="\t") if "\t" in text else options)
        except Unreadable as problem:
            problem.args = (f"in sheet {name!r}, {problem}",)
            raise
        records += [replace(record, title=record.title or name) for record in found]
    return records
