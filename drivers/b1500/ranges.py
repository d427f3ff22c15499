"""The fixed current ranges: which to choose, and what to warn about."""

from drivers.units import in_units

#: The ranges that every supported SMU has: full scale in amperes, and its FLEX code.
SWEEP_RANGE_CODES = {float(f"1e{code - 20}"): code for code in range(11, 20)}
#: The WGFMU's full scale in amperes, and the time to settle to 0.6 % after a voltage step.
SETTLING_SECONDS = {1e-6: 37e-6, 1e-5: 5.8e-6, 1e-4: 820e-9, 1e-3: 200e-9, 1e-2: 125e-9}
WIDEST_AMPS = max(SETTLING_SECONDS)
NEAR_FULL_SCALE = 0.9
# Room for a device that draws more than it did before.
_HEADROOM = 1.25
# Below this share of full scale a reading is within five times the range's specified error.
_POORLY_RESOLVED = 0.01


def suggest_range(peak_amps: float, step_seconds: float | None = None) -> float:
    """The most sensitive range with room for `peak_amps` that settles in half a step, if one is given."""
    for amps, settling in SETTLING_SECONDS.items():
        if abs(peak_amps) * _HEADROOM <= amps and (step_seconds is None or settling <= step_seconds / 2):
            return amps
    return WIDEST_AMPS


def range_warnings(range_amps: float, step_seconds: float, peak_amps: float) -> list[str]:
    """What would go wrong on this range, for showing before a run."""
    name, peak = in_units(range_amps, "A"), abs(peak_amps)
    better = suggest_range(peak, step_seconds)
    advice = f" Use the {in_units(better, 'A')} range." if better != range_amps else ""
    warnings = []
    if SETTLING_SECONDS[range_amps] > step_seconds:
        warnings.append(
            f"The {name} range needs {in_units(SETTLING_SECONDS[range_amps], 's')} to settle, "
            f"but a step lasts {in_units(step_seconds, 's')}.{advice}"
        )
    if peak >= range_amps * NEAR_FULL_SCALE:
        where = "beyond" if peak > range_amps else "near"
        warnings.append(f"{in_units(peak, 'A')} is {where} the full scale of the {name} range.{advice}")
    return warnings + resolution_warnings(range_amps, step_seconds, peak)


def resolution_warnings(range_amps: float, step_seconds: float, peak_amps: float) -> list[str]:
    better = suggest_range(peak_amps, step_seconds)
    if peak_amps >= range_amps * _POORLY_RESOLVED or better >= range_amps:
        return []
    return [
        f"The current stays under 1 % of the {in_units(range_amps, 'A')} range, which resolves it poorly. "
        f"Use the {in_units(better, 'A')} range."
    ]
