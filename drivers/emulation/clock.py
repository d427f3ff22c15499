"""The time that passes for an emulated instrument and the devices under its probes."""

import time


class Clock:
    """Flat out, it moves only by what is played or waited for, so that a seed fixes every result.

    In `real_time` it also follows the wall clock while nothing plays, and no wait can be skipped.
    """

    def __init__(self) -> None:
        self.seconds = self._mark = 0.0
        self.real_time = False
        self._wall = time.monotonic()

    def advance(self, seconds: float) -> None:
        self.seconds += seconds

    def sit_out(self, seconds: float) -> None:
        """In real time, really take a time by which the clock was just advanced."""
        if self.real_time:
            time.sleep(seconds)
            self._wall += seconds

    def mark(self) -> None:
        self._mark = self.seconds

    def reach(self, seconds: float) -> None:
        """Move on to this long after the mark, unless that has passed."""
        self.seconds = max(self.seconds, self._mark + seconds)

    def skip(self, seconds: float) -> bool:
        """Whether a wait this long was skipped. If not, the caller must sit it out."""
        if self.real_time:
            return False
        self.advance(seconds)
        return True

    def tick(self, is_playing: bool) -> float:
        """The wall clock's seconds since the last tick."""
        before, self._wall = self._wall, time.monotonic()
        if self.real_time and not is_playing:
            self.advance(self._wall - before)
        return self._wall - before
