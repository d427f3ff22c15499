"""Checking that an imported trace is the response to the segment that it is filed under."""

from dataclasses import replace

import numpy as np

from drivers.signals import FloatArray, Trace
from tsgui.science.errors import InputError
from tsgui.workflows.session.experiment import Experiment

_COMPARED_STEPS = 2000
_MIN_CORRELATION = 0.5
# Another segment must fit this much better before the file's own name is doubted.
_RIVAL_MARGIN = 0.02
_VOLTAGE_TOLERANCE = 0.1
_DURATION_TOLERANCE = 0.03


class ResponseMatcher:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self._patterns: dict[int, tuple[list[tuple[int, int]], np.ndarray]] = {}

    def locate(self, mask: int | None, segment: int | None) -> tuple[int, int]:
        """The channel and segment, counted from 0, for numbers as file names give them."""
        channels, segments = self.experiment.channels, self.experiment.segment_count
        mask = 1 if mask is None and channels == 1 else mask
        if mask is None or not 1 <= mask <= channels:
            raise InputError(f"Its mask must be one of 1 to {channels}.")
        if segment is None or not 1 <= segment <= segments:
            raise InputError(f"Its segment must be one of 1 to {segments}.")
        return mask - 1, segment - 1

    def checked(self, channel: int, segment: int, trace: Trace) -> Trace:
        """The trace with a whole number of samples a step; InputError if it is not this segment's."""
        trace = self._whole_steps(segment, trace)
        nodes = self.experiment.node_samples(segment, trace.current.size)
        current = trace.current[nodes]
        if not np.isfinite(current).all():
            raise InputError(
                f"{np.count_nonzero(~np.isfinite(current))} of its node readings are missing or over range."
            )
        name = f"mask {channel + 1}, segment {segment + 1}"
        labels, patterns = self._patterns_like(segment)
        fits = patterns @ self._pattern(current)
        own, best = fits[labels.index((channel, segment))], int(fits.argmax())
        if own < -_MIN_CORRELATION:
            raise InputError(f"The current falls as the voltage of {name} rises: check the current's sign.")
        if fits[best] > max(own + _RIVAL_MARGIN, _MIN_CORRELATION):
            mask, other = (number + 1 for number in labels[best])
            raise InputError(
                f"It does not follow the waveform of {name}; it looks like mask {mask}, segment {other}."
            )
        if own < _MIN_CORRELATION:
            raise InputError(f"The current does not follow the waveform of {name} (correlation {own:.2f}).")
        if trace.voltage is not None:
            self._check_voltage(trace.voltage[nodes], self.experiment.waveform(channel, segment).levels, name)
        return trace

    def _whole_steps(self, segment: int, trace: Trace) -> Trace:
        steps, samples = self.experiment.steps(segment), trace.current.size
        per_step, spare = divmod(samples, steps)
        # The Pattern Editor's limit of 20,001 points invites one sample at each end of the run.
        if not per_step or spare > (per_step > 1):
            raise InputError(
                f"It has the wrong length: {samples:,} samples, but segment {segment + 1} has {steps:,} "
                "steps and each needs the same number of samples."
            )
        if trace.time is None:
            kept = slice(0, samples - spare)
        else:
            interval = float(np.nanmax(trace.time) - np.nanmin(trace.time)) / (samples - 1)
            expected = self.experiment.encoding.settings.step_seconds
            if not abs(interval * per_step / expected - 1) <= _DURATION_TOLERANCE:
                raise InputError(
                    f"It has the wrong length: it lasts {interval * samples:.4g} s, "
                    f"but segment {segment + 1} lasts {expected * steps:.4g} s."
                )
            kept = slice(spare, None) if trace.time[0] < interval / 4 else slice(0, samples - spare)
        columns = {name: getattr(trace, name) for name in ("current", "time", "voltage", "flags")}
        return replace(
            trace, **{name: values[kept] for name, values in columns.items() if values is not None}
        )

    def _check_voltage(self, recorded: FloatArray, levels: FloatArray, name: str) -> None:
        settings = self.experiment.encoding.settings
        error = float(np.sqrt(np.nanmean((np.abs(recorded) - np.abs(levels)) ** 2)))
        if error > _VOLTAGE_TOLERANCE * (settings.high_volts - settings.low_volts):
            raise InputError(
                f"Its voltage ({np.nanmin(recorded):.3g} to {np.nanmax(recorded):.3g} V) does not follow the "
                f"waveform of {name} ({levels.min():.3g} to {levels.max():.3g} V)."
            )

    def _patterns_like(self, segment: int) -> tuple[list[tuple[int, int]], np.ndarray]:
        """Those of every mask and segment with as many steps."""
        experiment, steps = self.experiment, self.experiment.steps(segment)
        if steps not in self._patterns:
            alike = [other for other in range(experiment.segment_count) if experiment.steps(other) == steps]
            labels = [(channel, other) for channel in range(experiment.channels) for other in alike]
            patterns = np.array([self._pattern(experiment.waveform(*label).levels) for label in labels])
            self._patterns[steps] = labels, patterns
        return self._patterns[steps]

    def _pattern(self, values: FloatArray) -> np.ndarray:
        """Of unit length. Each node's mean goes, because the mask alone makes all segments look alike."""
        frames = values.reshape(-1, self.experiment.encoding.settings.nodes)
        frames = frames[:: max(1, min(values.size // _COMPARED_STEPS, len(frames) // 10))]
        moving = frames - frames.mean(axis=0)
        if np.linalg.norm(moving) < 0.1 * np.linalg.norm(frames - frames.mean()):
            moving = frames - frames.mean()
        return (moving / (np.linalg.norm(moving) or 1.0)).ravel().astype(np.float32)
