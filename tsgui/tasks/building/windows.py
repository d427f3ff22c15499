"""Cutting a long series into overlapping segments whose kept frames join up."""

from dataclasses import dataclass

from tsgui.science.arrays import FloatArray


@dataclass(frozen=True)
class Windows:
    """Segment s plays `frames` frames from frame s * stride, and keeps `stride` of them from `first_kept`.

    The frames before `first_kept` let the device forget that it started from rest.
    """

    frames: int
    stride: int
    first_kept: int

    @property
    def kept(self) -> range:
        return range(self.first_kept, self.first_kept + self.stride)

    def cut(self, series: FloatArray) -> tuple[FloatArray, ...]:
        """Whole segments only, so that all have one waveform length."""
        starts = range(0, len(series) - self.frames + 1, self.stride)
        return tuple(series[start : start + self.frames] for start in starts)

    def rows(self, series: FloatArray) -> FloatArray:
        """The frames that the segments of `cut` keep."""
        return series[self.first_kept : self.first_kept + len(self.cut(series)) * self.stride]


def segment_names(count: int) -> tuple[str, ...]:
    return tuple(f"Segment {number}" for number in range(1, count + 1))
