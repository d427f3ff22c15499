"""Proposes what a table is a measurement of. What it cannot know, it leaves to the operator."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sessions.readers import curve_shapes
from sessions.readers.column_choice import ColumnChoice, Response, choose_columns
from sessions.readers.curve_shapes import finite, peak
from sessions.readers.file_names import Kind, NameHints, group_of, hints_in, kind_in
from sessions.readers.lab_table import Column, LabTable
from sessions.readers.patterns import is_pattern_table
from sessions.readers.quantities import is_transformed, quantity_of, stated_read_volts
from sessions.readers.units import is_known

#: The `sign` of a current that is stored as magnitudes.
SIGN_OF_VOLTAGE = 0

# Without a unit, larger numbers than these are not in amperes, volts or siemens.
_MOST_AMPS, _MOST_VOLTS, _MOST_SIEMENS = 1.0, 200.0, 1.0
_LEAST_OHMS = 10.0
_SETTINGS_SHEET = re.compile(r"(?i)sheet '(?:settings?|setup|param(?:eter)?s?|meta ?data|config\w*|info)'")


@dataclass(frozen=True)
class Proposal:
    """Columns count from 0, masks and segments from 1. A scale takes the file's numbers to SI.

    The current column `holds` a current or what gives one. `guesses` are about quantities and units, and
    keep the record waiting until the operator clears them. `doubts` only need the operator's eye.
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
    holds: Response = "current"
    read_volts: float | None = None
    shunt_ohms: float | None = None
    guesses: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def needs_read_volts(self) -> bool:
        return self.holds in ("resistance", "conductance") and self.voltage_column is None

    @property
    def needs_shunt(self) -> bool:
        return self.holds in ("shunt", "series shunt")

    @property
    def missing(self) -> str:
        """What the operator must supply before there is a current, if anything."""
        if self.needs_read_volts and not self.read_volts:
            return f"It holds a {self.holds}, which gives a current only with the read voltage."
        if self.needs_shunt and not (self.shunt_ohms and self.shunt_ohms > 0):
            return "It holds only voltages, which give a current only with the shunt's resistance."
        return ""

    @property
    def waits(self) -> str:
        """Why the record cannot be imported as it stands, or ""."""
        return "" if self.kind == "skip" else " ".join(filter(None, (self.missing, *self.guesses)))


def propose(path: Path | str, table: LabTable) -> Proposal:
    path = Path(path)
    hints, is_stream = hints_in(path.stem), is_pattern_table(table)
    choice = _stream_choice(table) if is_stream else choose_columns(table)
    indices = choice.time, choice.voltage, choice.response
    time, voltage, response = (None if index is None else table.columns[index] for index in indices)
    kind = "stream" if is_stream else _kind(table, hints, time, voltage, response, choice)
    if kind == "iv" and time and time.unit and not is_known(time.unit):
        # A loop needs no time, so it need not wait for the unit of one.
        time = choice.time = None
    scales = _scale(time, choice), _voltage_scale(voltage, choice), _response_scale(response, choice)
    if kind == "decay" and time and not time.unit and "SetupTitle" not in table.parameters:
        choice.doubts.append(f"{time.name} has no unit and was taken to be in seconds.")
    device = table.cell if is_stream and table.cell else _device(path, table, hints, choice.doubts)
    if table.cell:
        device = device if device.endswith(table.cell) else f"{device} {table.cell}"
    is_signed = kind != "skip" and choice.holds in ("current", "shunt")
    sign = _sign(voltage, response, choice.doubts) if response and is_signed else 1
    converts = response and choice.holds in ("resistance", "conductance")
    return Proposal(
        device,
        group_of(device),
        kind,
        hints.mask,
        hints.segment,
        choice.time,
        choice.voltage,
        choice.response,
        *scales,
        sign,
        choice.holds,
        read_volts=stated_read_volts(table, response) if response and converts else None,
        guesses=tuple(choice.guesses),
        doubts=tuple(choice.doubts),
    )


def layout_key(table: LabTable) -> str:
    """Equal for tables to which the same choice of columns, units and sign applies."""
    wiring = [table.parameters.get(key, ()) for key in ("Channel1", "Channel2")]
    return json.dumps([[column.name, column.unit, column.role] for column in table.columns] + wiring)


def _stream_choice(table: LabTable) -> ColumnChoice:
    quantity = quantity_of(table.columns[-1])
    holds: Response = quantity if quantity in ("resistance", "conductance") else "current"
    return ColumnChoice(None, None, len(table.columns) - 1, holds)


def _scale(column: Column | None, choice: ColumnChoice) -> float:
    if column is None:
        return 1.0
    if is_transformed(column):
        choice.guesses.append(f"The name {column.name!r} suggests a factor or a logarithm. Check its scale.")
    elif column.unit and not is_known(column.unit) and not re.match(r"@|.*[0-9] ?m?V$", column.unit):
        choice.guesses.append(f"The unit of {column.name}, {column.unit!r}, is unknown. Check its scale.")
    return column.scale


def _voltage_scale(column: Column | None, choice: ColumnChoice) -> float:
    if column is None or column.unit or peak(column.values) <= _MOST_VOLTS:
        return _scale(column, choice)
    return _assume(column, choice, "too much for volts. Millivolts were assumed.", 1e-3)


def _response_scale(column: Column | None, choice: ColumnChoice) -> float:
    if column is None or is_known(column.unit):
        return _scale(column, choice)
    size = peak(column.values)
    if choice.holds == "current" and size > _MOST_AMPS:
        return _assume(column, choice, "too much for amperes. Microamperes were assumed.", 1e-6)
    if choice.holds == "conductance" and size > _MOST_SIEMENS:
        return _assume(column, choice, "too much for siemens. Microsiemens were assumed.", 1e-6)
    if choice.holds == "resistance" and size < _LEAST_OHMS:
        return _assume(column, choice, "too little for ohms. Megohms were assumed.", 1e6)
    return _scale(column, choice)


def _assume(column: Column, choice: ColumnChoice, verdict: str, scale: float) -> float:
    unit = f"the unknown unit {column.unit!r}" if column.unit else "no unit"
    choice.guesses.append(f"{column.name} has {unit} and reaches {peak(column.values):.3g}, {verdict}")
    return scale


def _sign(voltage: Column | None, current: Column, doubts: list[str]) -> int:
    if voltage is None:
        if np.nansum(current.values) >= 0:
            return 1
        doubts.append(
            "The current is negative and no voltage was recorded. It was inverted, as for a positive drive."
        )
        return -1
    driven_negative = (voltage.values < -0.1 * peak(voltage.values)).any()
    if driven_negative and not (current.values < 0).any():
        doubts.append(
            f"{current.name} is never negative though the voltage is, so it got the voltage's sign."
        )
        return SIGN_OF_VOLTAGE
    power = finite(voltage.values * current.values)
    if not power.size:
        # The channels never share a row.
        rows = np.flatnonzero(np.isfinite(voltage.values))
        power = finite(np.interp(np.arange(current.values.size), rows, voltage.values[rows]) * current.values)
    # A passive device takes up power, so a negative sum means the current was read at the other electrode.
    return -1 if power.sum() < 0 else 1


def _why_skipped(
    table: LabTable, time: Column | None, voltage: Column | None, response: Column | None
) -> str:
    if _SETTINGS_SHEET.match(table.part) and not (voltage and response and response.role):
        return "It holds settings, not readings."
    if " ".join(table.parameters.get("PrimitiveTest", ())).startswith("C-"):
        return "It is a capacitance measurement."
    if "Validation" in " ".join(table.parameters.get("ExecutionMode", ())):
        return "It is a test run that measured nothing."
    if response is None:
        return "No column holds a current, a resistance or a conductance."
    if table.rows < 2:
        return "It holds only one reading."
    if time is None and voltage is not None and curve_shapes.is_constant(voltage.si_values):
        return "It has no time, and its voltage does not change."
    return ""


def _kind(
    table: LabTable,
    hints: NameHints,
    time: Column | None,
    voltage: Column | None,
    response: Column | None,
    choice: ColumnChoice,
) -> Kind:
    doubts = choice.doubts
    if hints.kind == "reservoir" and response is not None and table.rows > 1:
        if hints.mask is None or hints.segment is None:
            doubts.append("The name gives only one of mask and segment.")
        if "Validation" not in " ".join(table.parameters.get("ExecutionMode", ())):
            return "reservoir"
    reason = _why_skipped(table, time, voltage, response)
    if reason or response is None or (time is None and voltage is None):
        doubts[:] = [reason or "It has neither a time nor a voltage."]
        return "skip"
    if table.parameters.get("PrimitiveTest") == ("I/V Sweep",):
        return "iv"
    named = hints.kind or kind_in(table.title) or kind_in(table.part)
    seen, clock = None, time.values if time else None
    if voltage is not None:
        seen = curve_shapes.kind_of(voltage.si_values, response.values, clock)
    repeats = seen == "decay" and voltage and curve_shapes.write_starts(voltage.values, clock)
    # One write and the reads after it are often filed as a pulse measurement.
    if named and ((named, seen) != ("pulse", "decay") or repeats):
        if seen and seen != named and ("iv" in (named, seen) or seen == "reservoir" or repeats):
            doubts.append(
                f"The name suggests a measurement of kind {named}, but the voltage looks like {seen}."
            )
        return named
    if seen == "reservoir":
        doubts.append("The voltage looks like a reservoir waveform, but the name gives no mask or segment.")
    if seen is None:
        doubts.append("Neither the name nor the voltage tells the kind of measurement.")
    return seen or ("iv" if time is None else "decay")


def _device(path: Path, table: LabTable, hints: NameHints, doubts: list[str]) -> str:
    # The Device ID field tends to outlive a change of device, so a name like 8_Mask1Seg3 goes first.
    stated = (hints.label if hints.kind == "reservoir" else "") or table.device or hints.target
    if stated:
        return stated
    if remark := ", ".join(table.parameters.get("TestRecord.Remarks", ())).strip("# ") or hints.remark:
        if hints.kind and hints.label:
            return hints.label
        doubts.append("The device name was taken from the remarks.")
        return remark
    if hints.label:
        return hints.label
    doubts.append("The file does not name its device, so the folder's name was taken.")
    return path.absolute().parent.name or path.stem
