"""Types that all of the science shares."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

#: Called with (done, total) during long work. To cancel the work, raise from it.
Progress = Callable[[int, int], None]


def no_progress(done: int, total: int) -> None:
    """The default Progress."""


class InputError(ValueError):
    """Bad input, described for the operator. `field` names the setting at fault, if one is."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field
