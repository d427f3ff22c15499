"""Failures whose text is written for the operator."""


class SessionError(Exception):
    """A session cannot be opened, read or written."""


class DamagedFileError(SessionError):
    """A stored file no longer holds what was written."""


class ReadError(Exception):
    """A user's file cannot be read. The message names the file, the cause and, where known, the line."""
