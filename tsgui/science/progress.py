"""How long work reports its progress, and is cancelled."""

from collections.abc import Callable

#: Called with (done, total) during long work. To cancel the work, raise from it.
Progress = Callable[[int, int], None]


def no_progress(done: int, total: int) -> None:
    """The default Progress."""
