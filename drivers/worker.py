"""The one thread that talks to the instrument.

A maker's library is not known to be thread-safe, and Ctrl-C lands only on the main thread, so
work done here cannot be cut short half-way through switching an output off.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

_T = TypeVar("_T")

# On Windows, Ctrl-C does not interrupt a wait that has no timeout.
_WAKE_SECONDS = 0.1


class Worker:
    def __init__(self) -> None:
        self._executor = ThreadPoolExecutor(1, thread_name_prefix="Instrument")

    def finish(self, job: Callable[[], None]) -> None:
        """Run `job` to its end. An interrupt meanwhile is raised afterwards, unless the job failed."""
        try:
            future = self._executor.submit(job)
        except RuntimeError:  # Python is exiting and has ended the thread
            job()
            return
        interrupt = None
        while not future.done():
            try:
                wait([future], _WAKE_SECONDS)
            except BaseException as error:
                interrupt = error
        future.result()
        if interrupt:
            raise interrupt

    def stream(self, items: Iterator[_T]) -> Iterator[_T]:
        """Run `items` to its end on the thread, however slowly the caller takes them."""
        queue: SimpleQueue[_T | None] = SimpleQueue()

        def produce() -> None:
            try:
                for item in items:
                    queue.put(item)
            finally:
                queue.put(None)

        future = self._executor.submit(produce)
        while True:
            with suppress(Empty):
                if (item := queue.get(timeout=_WAKE_SECONDS)) is None:
                    break
                yield item
        future.result()

    def close(self) -> None:
        self._executor.shutdown()
