"""What analyses share between threads: each bank's cache, the cores, and the limit on BLAS threads."""

import os
import sys
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from threading import Lock
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from tsgui.science.bank import StateBank

T = TypeVar("T")

# A cache may take this much, or half as much as its bank's states.
_LEAST_CACHE_BYTES = 96 * 2**20
_ENTRY_BYTES = 2048

_lock = Lock()


class _Cache:
    """Drops what was used longest ago. It must hold no reference to its bank, or the bank would never go."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes = most_bytes
        self.entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self.size = 0

    def add(self, key: Hashable, value: Any) -> None:
        parts = [value] if isinstance(value, np.ndarray) else vars(value).values()
        size = _ENTRY_BYTES + sum(getattr(part, "nbytes", 0) for part in parts)
        if key not in self.entries:
            self.entries[key] = value, size
            self.size += size
        while self.size > self.most_bytes:
            self.size -= self.entries.popitem(last=False)[1][1]


_caches: WeakKeyDictionary[StateBank, _Cache] = WeakKeyDictionary()


def remembered(bank: StateBank, key: Hashable, compute: Callable[[], T]) -> T:
    """`compute()`, an array or a dataclass of arrays, kept while the bank lives and there is room."""
    with _lock:
        kept = _caches.get(bank)
    if kept is None:
        size = (
            bank.states(0, bank.devices[0]).nbytes * bank.channels * len(bank.devices) if bank.devices else 0
        )
        kept = _caches.setdefault(bank, _Cache(max(_LEAST_CACHE_BYTES, size // 2)))
    with _lock:
        if key in kept.entries:
            kept.entries.move_to_end(key)
            return kept.entries[key][0]
    # Outside the lock: two threads may do the same work, but neither waits for the other.
    value = compute()
    with _lock:
        kept.add(key, value)
    return value


def on_all_cores(work: Callable[[Any], T], items: Sequence[Any], report: Callable[[int], None]) -> list[T]:
    """`report` gets the count done, and may raise to cancel the rest."""
    report(0)
    if len(items) == 1:
        return [work(items[0])]
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
    results: list[T] = []
    try:
        for result in pool.map(work, items):
            report(len(results))
            results.append(result)
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def use_one_blas_thread() -> None:
    """On matrices of our size, BLAS threads spend longer waiting for each other than they save.

    The limit stays: it is the whole process's, so threads that each lifted it again would race.
    """
    _controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")


@cache
def _controller(with_scipy: bool) -> Any:
    """It knows only the libraries that are loaded, and SciPy brings a BLAS of its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
