"""Proposes what a record is a measurement of, and turns it into a trace once that is settled."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.signals import Flag, FloatArray, Trace
from sessions.errors import ReadError
from sessions.readers import curve_shapes
from sessions.readers.file_names import Kind, NameHints, group_of, hints_in, kind_in
from sessions.readers.lab_table import Column, LabTable
from sessions.readers.units import Role, is_known

_MOST_AMPS = 1.0
_NUMBERED = re.compile(r"Column [0-9]+")


@dataclass(frozen=True)
class Proposal:
    """Columns count from 0, masks and segments from 1. A scale takes the file's numbers to SI.

    `doubts` says what was only guessed and needs the operator's eye.
    """

    device: str
    group: str
    kind: Kind
    mask: int | None
    segment: int | None
    time_column: int | None
    voltage_column: int | None
    current_column: int | None
    time_scale: float = 1.0
    voltage_scale: float = 1.0
    current_scale: float = 1.0
    sign: int = 1
    doubts: tuple[str, ...] = ()


def propose(path: Path | str, record: LabTable) -> Proposal:
    path = Path(path)
    doubts: list[str] = []
    hints = hints_in(path.stem)
    chosen = _columns(record, doubts)
    time, voltage, current = (None if index is None else record.columns[index] for index in chosen)
    time_scale, voltage_scale = _scale(time, doubts), _scale(voltage, doubts)
    current_scale = _current_scale(current, doubts)
    kind = _kind(record, hints, time, voltage, current, doubts)
    device = _device(path, record, hints, doubts)
    sign = 1 if current is None or kind == "skip" else _sign(voltage, current, doubts)
    return Proposal(
        device,
        group_of(device),
        kind,
        hints.mask,
        hints.segment,
        *chosen,
        time_scale,
        voltage_scale,
        current_scale,
        sign,
        tuple(doubts),
    )


def to_trace(record: LabTable, proposal: Proposal) -> Trace:
    """The chosen columns in SI units. Missing readings stay in place as NaN."""

    def scaled(index: int | None, scale: float) -> FloatArray | None:
        if index is None:
            return None
        if not 0 <= index < len(record.columns):
            raise ReadError(f"The table has no column {index + 1}. Choose one of its {len(record.columns)}.")
        return record.columns[index].values * scale

    current = scaled(proposal.current_column, proposal.current_scale * proposal.sign)
    if current is None:
        raise ReadError("No column is marked as the current. Choose one, or skip the record.")
    return Trace(
        current,
        scaled(proposal.time_column, proposal.time_scale),
        scaled(proposal.voltage_column, proposal.voltage_scale),
        _compliance_flags(record, proposal, current),
        record.warnings,
    )


def layout_key(record: LabTable) -> str:
    """Equal for records to which the same choice of columns, units and sign applies."""
    wiring = [record.parameters.get(key, ()) for key in ("Channel1", "Channel2")]
    return json.dumps([[column.name, column.unit, column.role] for column in record.columns] + wiring)


def _columns(record: LabTable, doubts: list[str]) -> tuple[int | None, int | None, int | None]:
    time, voltage, current = (_candidates(record, role) for role in ("time", "voltage", "current"))
    if not current:
        return _guess_columns(record, time, voltage, doubts)
    current_name = record.columns[current[0]].name
    # Each WGFMU channel has its own clock.
    time.sort(key=lambda index: record.columns[index].name != current_name.replace("_value", "_time"))
    signed = [index for index in current if "abs" not in record.columns[index].name.lower()]
    if len(signed) > 1:
        doubts.append(f"Several columns hold a current; {current_name} was chosen.")
    drives = [
        i for i in voltage if curve_shapes.peak(record.columns[i].si_values) >= curve_shapes.LEAST_DRIVE_VOLTS
    ]
    if voltage and not drives and record.columns[voltage[0]].name.startswith("MeasResult"):
        doubts.append("The voltage channel reads only noise around 0 V, so it is not the drive.")
        voltage = []
    return next(iter(time), None), next(iter(drives or voltage), None), current[0]


def _candidates(record: LabTable, role: Role) -> list[int]:
    """Columns with readings, the likeliest first: signed before absolute, the swept channel before others."""
    swept = _swept_names(record)
    indices = [
        i
        for i, column in enumerate(record.columns)
        if column.role == role and curve_shapes.finite(column.values).size
    ]
    return sorted(
        indices, key=lambda i: ("abs" in record.columns[i].name.lower(), record.columns[i].name not in swept)
    )


def _swept_names(record: LabTable) -> set[str]:
    functions = record.parameters.get("Channel.Func", ())
    return {
        name
        for key in ("Channel.VName", "Channel.IName")
        for name, function in zip(record.parameters.get(key, ()), functions, strict=False)
        if function == "VAR1"
    }


def _guess_columns(
    record: LabTable, time: list[int], voltage: list[int], doubts: list[str]
) -> tuple[int | None, int | None, int | None]:
    """Where no column is a current by name or unit, one without either may still be."""
    known = next(iter(time), None), next(iter(voltage), None)
    free = [i for i, column in enumerate(record.columns) if column.role is None and not is_known(column.unit)]
    if "SetupTitle" in record.parameters or not free:
        return *known, None
    chosen: tuple[int | None, int | None, int | None]
    if time or voltage:
        chosen = (
            *known,
            next((i for i in free if 0 < curve_shapes.peak(record.columns[i].values) < _MOST_AMPS), free[0]),
        )
    else:
        guesses = curve_shapes.guess_columns([record.columns[index].values for index in free])
        at, volts, amps = (None if guess is None else free[guess] for guess in guesses)
        chosen = at, volts, amps
    numbered = all(_NUMBERED.fullmatch(column.name) for column in record.columns)
    cause = "The table has no header" if numbered else "No column is named as a current"
    doubts.append(f"{cause}, so the columns were guessed from their values and taken to be in s, V and A.")
    return chosen


def _scale(column: Column | None, doubts: list[str]) -> float:
    if column is not None and column.unit and not is_known(column.unit):
        doubts.append(f"The unit of {column.name}, {column.unit!r}, is unknown. Check its scale.")
    return 1.0 if column is None else column.scale


def _current_scale(column: Column | None, doubts: list[str]) -> float:
    if column is None or column.unit or curve_shapes.peak(column.values) <= _MOST_AMPS:
        return _scale(column, doubts)
    doubts.append(
        f"{column.name} has no unit and reaches {curve_shapes.peak(column.values):.3g}, "
        "too much for amperes. Microamperes were assumed."
    )
    return 1e-6


def _sign(voltage: Column | None, current: Column, doubts: list[str]) -> int:
    if voltage is None:
        if np.nansum(current.values) >= 0:
            return 1
        doubts.append(
            "The current is negative and no voltage was recorded. It was inverted, as for a positive drive."
        )
        return -1
    power = curve_shapes.finite(voltage.values * current.values)
    driven_negative = voltage.values < -0.1 * curve_shapes.peak(voltage.values)
    driven_positive = voltage.values > 0.1 * curve_shapes.peak(voltage.values)
    if driven_negative.any() and driven_positive.any() and not (current.values < 0).any():
        doubts.append(f"{current.name} is never negative though the voltage is, so it holds magnitudes.")
        return 1
    if not (current.values < 0).any() and power.sum() < 0:
        doubts.append(f"{current.name} is positive under a negative voltage: it is inverted or a magnitude.")
    # A passive device takes up power, so a negative sum means the current was read at the other electrode.
    return -1 if power.sum() < 0 else 1


def _kind(
    record: LabTable,
    hints: NameHints,
    time: Column | None,
    voltage: Column | None,
    current: Column | None,
    doubts: list[str],
) -> Kind:
    test = " ".join(record.parameters.get("PrimitiveTest", ()))
    validation = "Validation" in " ".join(record.parameters.get("ExecutionMode", ()))
    if current is None or record.rows < 2 or test.startswith("C-") or validation:
        doubts.append("The record holds no current to analyse, or only one reading.")
        return "skip"
    if record.blocks:
        doubts.append(f"The record holds {len(record.blocks)} sweeps, one for each step of a second source.")
    if hints.kind == "reservoir":
        if hints.mask is None or hints.segment is None:
            doubts.append("The name gives only one of mask and segment.")
        return "reservoir"
    if test == "I/V Sweep":
        return "iv"
    named = hints.kind or kind_in(record.title)
    seen = None if voltage is None else curve_shapes.kind_of(voltage.si_values)
    # One write and the reads after it are often filed as a pulse measurement.
    if named and (named, seen) != ("pulse", "decay"):
        if seen == "reservoir" or (seen and (named == "iv") != (seen == "iv")):
            doubts.append(
                f"The name suggests a measurement of kind {named}, but the voltage looks like {seen}."
            )
        return named
    if seen == "reservoir":
        doubts.append("The voltage looks like a reservoir waveform, but the name gives no mask or segment.")
    if seen is None:
        doubts.append("Neither the name nor the voltage tells the kind of measurement.")
    return seen or ("iv" if time is None and voltage is not None else "decay")


def _device(path: Path, record: LabTable, hints: NameHints, doubts: list[str]) -> str:
    # The Device ID field tends to outlive a change of device, so a name like 8_Mask1Seg3 goes first.
    stated = (hints.label if hints.kind == "reservoir" else "") or record.device or hints.target
    if stated:
        return stated
    if remark := ", ".join(record.parameters.get("TestRecord.Remarks", ())).strip("# ") or hints.remark:
        if hints.kind and hints.label:
            return hints.label
        doubts.append("The device name was taken from the remarks.")
        return remark
    if hints.label:
        return hints.label
    doubts.append("The file does not name its device, so the folder's name was taken.")
    return path.absolute().parent.name or path.stem


def _compliance_flags(record: LabTable, proposal: Proposal, current: FloatArray) -> NDArray[np.uint8] | None:
    """EasyEXPERT marks no compliance, but the readings of the swept channel flatten at its limit."""
    name = record.columns[proposal.current_column or 0].name
    channels = zip(
        *(record.parameters.get(f"Channel.{key}", ()) for key in ("IName", "Func", "Mode")), strict=False
    )
    try:
        limit = abs(float(record.parameters.get("Measurement.Primary.Compliance", ())[0]))
    except (IndexError, ValueError):
        return None
    limited = np.abs(current) >= 0.999 * limit
    if limit and (name, "VAR1", "V") in channels and limited.any():
        return (limited * Flag.COMPLIANCE.value).astype(np.uint8)
    return None
