"""Opens a lab's file, and says what is wrong with one that cannot be read."""

import stat
from dataclasses import replace
from pathlib import Path

from sessions.errors import ReadError
from sessions.readers.lab_table import AmbiguousFileError, FileContents, LabTable, ReadOptions
from sessions.readers.limits import MAX_BYTES, MAX_RECORDS, Ambiguous, Unreadable, check_limit

# What to pick out of a folder. A file that is named outright is read whatever its suffix.
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".lvm", ".tdms", ".xlsx", ".xlsm", ".xls", ".mat", ".npy")

_DETECT = ReadOptions()


def read_file(path: Path | str, options: ReadOptions = _DETECT) -> list[LabTable]:
    """The file's tables, oldest first and without copies. Raises `ReadError` if it has none."""
    contents = read_contents(path, options)
    first, *others = contents.tables
    lost = (f"Left out {each.part}: {each.reason}" for each in contents.left_out if each.unreadable)
    return [replace(first, warnings=(*first.warnings, *lost)), *others]


def read_contents(path: Path | str, options: ReadOptions = _DETECT) -> FileContents:
    """As `read_file`, with the parts that gave no table."""
    # On first use: every command loads this package, and few read a file.
    from sessions.readers.recognition import read_by_content

    path = Path(path)
    try:
        contents = read_by_content(_content(path), path.suffix, options)
        check_limit(len(contents.tables), MAX_RECORDS, "records")
        if not any(table.rows for table in contents.tables):
            raise Unreadable("it holds no rows of numbers. Check that the measurement ran and was exported.")
    except Unreadable as problem:
        place = path.name or str(path)
        place += "" if problem.line is None else f", line {problem.line}"
        message = " ".join(f"{place}: {problem}".splitlines())
        if isinstance(problem, Ambiguous):
            raise AmbiguousFileError(message, problem.option, problem.choices) from None
        raise ReadError(message) from problem.__cause__
    return contents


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
