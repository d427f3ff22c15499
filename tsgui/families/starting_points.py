"""Protocols and a waveform for devices of which only the limits, current and time scale are known."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

from drivers.families import Family
from drivers.models.wox import WoxMemristor
from drivers.virtual import draw_pool
from tsgui.families.record import FamilyRecord
from tsgui.tasks import Preset

# The presets' lambda is in amperes squared, and suits currents of about this size.
_PRESET_AMPS = 5e-4
# Above this time scale every trial costs minutes, so there are few.
_SLOW_SECONDS = 1.0
_MODEL_VOLTS = 1.5


@cache
def starting_record(family: Family) -> FamilyRecord:
    """Only the I-V loop comes near the limits: all else stays within four fifths of them."""
    assert family.typical_amps and family.time_scale_seconds
    peak, other = sorted((family.max_volts, family.min_volts), key=abs, reverse=True)
    amps, tau = family.typical_amps, family.time_scale_seconds
    return FamilyRecord(
        family,
        pool=draw_pool([_stand_in(peak, amps, tau)], 12, 0.2, seed=0),
        description="Twelve stand-ins with its time scale and current, to try things on.",
        caveat="Their equations are generic, and say nothing about the real devices.",
        protocols=_protocols(peak, other, amps, tau),
        adapt=partial(_adapt, peak, amps, tau),
    )


def _stand_in(peak: float, amps: float, tau: float) -> WoxMemristor:
    """A slow memristor, stretched to this voltage, current and time."""
    model = WoxMemristor()
    per_volt, size = _MODEL_VOLTS / peak, amps / model.peak_amps(_MODEL_VOLTS)
    return WoxMemristor(
        growth=model.growth * model.tau / tau,
        tau=tau,
        eta=model.eta * per_volt,
        **{name: getattr(model, name) * abs(per_volt) for name in ("beta", "delta")},
        **{name: getattr(model, name) * size for name in ("alpha", "gamma", "read_noise")},
    )


def _rounded(value: float, least: float = -10.0, most: float = 1000.0) -> float:
    return min(max(float(f"{value:.2g}"), least), most)


def _protocols(peak: float, other: float, amps: float, tau: float) -> dict[str, dict[str, Any]]:
    slow, tenth = tau > _SLOW_SECONDS, _rounded(tau / 10, 1e-6)
    return {
        "iv": {
            "first_peak": _rounded(0.9 * peak),
            "second_peak": _rounded(0.9 * other),
            "step_volts": _rounded(abs(peak) / 75, 1e-3),
            "step_seconds": _rounded(tau / 10, 1e-3, 0.5),
            "compliance_amps": _rounded(5 * amps, 1e-9, 0.1),
        },
        "pulse": {
            "trials": 3 if slow else 10,
            "pulse_volts": _rounded(0.8 * peak),
            "gap_volts": _rounded(0.2 * peak),
            "pulse_seconds": _rounded(tau, 1e-6),
            "gap_seconds": _rounded(tau, 1e-6),
            "pulses": 2 if slow else 3,
            "samples_per_step": 10,
        },
        "decay": {
            "trials": 2 if slow else 5,
            "write_volts": _rounded(0.8 * peak),
            "write_seconds": _rounded(tau, 1e-6),
            "read_volts": _rounded(0.3 * peak),
            "read_seconds": tenth,
            "gap_volts": 0.0,
            "gap_seconds": tenth,
            "reads": 20,
        },
        "stream": {
            "trials": 2 if slow else 4,
            "write_volts": _rounded(0.8 * peak),
            "gap_volts": 0.0,
            "write_seconds": _rounded(tau / 2, 1e-6),
            "read_volts": _rounded(0.3 * peak),
            "read_seconds": tenth,
        },
    }


def _adapt(peak: float, amps: float, tau: float, preset: Preset) -> Preset:
    low, high = sorted((_rounded(0.4 * peak), _rounded(0.8 * peak)))
    encoding = replace(
        preset.encoding, step_seconds=_rounded(tau / 10, 1e-8, 100), low_volts=low, high_volts=high
    )
    if preset.any_masks:
        # Short frames, so that the device still holds the last one, and several masks to make up for it.
        encoding = replace(encoding, nodes=4, channels=5, mask_values="any")
    *train, test = ((name,) * encoding.channels for name in "1234")
    ridge = preset.ridge and _rounded(preset.ridge * (amps / _PRESET_AMPS) ** 2)
    return replace(preset, encoding=encoding, ridge=ridge, train=tuple(train), test=test)
