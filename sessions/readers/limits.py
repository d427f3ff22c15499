"""How much a file may hold, and how a reader says what is wrong with one."""

MAX_BYTES = 200_000_000
MAX_LINES = 5_000_000
MAX_LINE_LENGTH = 100_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
MAX_RECORDS = 5_000


class Unreadable(Exception):
    """A cause and its remedy. `read_file` puts the file's name in front."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class Ambiguous(Unreadable):
    def __init__(self, cause: str, line: int | None, option: str, choices: tuple[str, ...]) -> None:
        super().__init__(cause, line)
        self.option = option
        self.choices = choices


def check_limit(count: int, limit: int, what: str, line: int | None = None) -> None:
    if count > limit:
        raise Unreadable(
            f"it holds more than the limit of {limit:,} {what}. Split it into smaller files.", line
        )


def check_table_size(rows: int, columns: int, line: int | None = None) -> None:
    check_limit(columns, MAX_COLUMNS, "columns", line)
    check_limit(rows * columns, MAX_CELLS, "cells in a table", line)


def quoted(text: str) -> str:
    """A short, single-line sample of a file's text, for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")
