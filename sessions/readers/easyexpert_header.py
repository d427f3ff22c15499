"""What an EasyEXPERT header says about its table: time, device, units, channels and sweeps."""

import re
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from sessions.readers.lab_table import LabTable, SweepStep
from sessions.readers.limits import quoted
from sessions.readers.number_rows import Readings
from sessions.readers.text_dialect import Dialect, numbered_lines
from sessions.readers.text_tables import column_of
from sessions.readers.units import Role, role_of

_DATUM = "Analysis.Setup.Vector.List.Datum"
# These tables have a place among the Pattern Editor's names, but none among its tagged values.
_WGFMU_TABLES = ("WaveformCh1", "WaveformCh2", "MeasurementEvent")
_AS_TAGGED = {
    "Classic test name": "PrimitiveTest",
    "Application test name": "ApplicationTest",
    "Device ID": "TestRecord.TestTarget",
    "Count": "TestRecord.IterationIndex",
    "Flags": "TestRecord.Flag",
    "Remarks": "TestRecord.Remarks",
    "Setup title": "SetupTitle",
}
_STAMP = re.compile(
    r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?:[ T]+(\d\d?):(\d\d)(?::(\d\d))?\S*\s*([AP]M)?)?", re.IGNORECASE
)


@dataclass
class Header:
    """Parameters under the keys of the tagged layout, whichever layout they came in."""

    parameters: dict[str, tuple[str, ...]] = field(default_factory=dict)
    _names: list[str] = field(default_factory=list)

    @property
    def title(self) -> str | None:
        return self._text("SetupTitle") if "SetupTitle" in self.parameters else None

    @property
    def link(self) -> str:
        return self._text("TestRecord.LinkKey")

    @property
    def is_parent(self) -> bool:
        return self._text("TestRecord.EntryPoint").lower() == "true"

    def read_tagged(self, text: str, dialect: Dialect, first_line: int) -> None:
        for number, line in numbered_lines(text, first_line):
            if "AnalysisSetup" in line and _DATUM not in line:
                continue
            cells = dialect.cells(line, number)
            if cells and cells[0] in ("TestParameter", "DutParameter", "MetaData", "AnalysisSetup"):
                del cells[0]
            self._add(cells)

    def read_untagged(self, text: str, dialect: Dialect, first_line: int) -> None:
        for number, line in numbered_lines(text, first_line):
            if cells := dialect.cells(line, number):
                self._add([_AS_TAGGED.get(cells[0], cells[0]), *cells[1:]])

    def continued(self) -> "Header":
        """The header of a further table in the same record, which has dimensions of its own."""
        return Header(
            {key: cells for key, cells in self.parameters.items() if not key.startswith("Dimension")}
        )

    def record(self, names: list[str], table: Readings | None) -> LabTable:
        if table is None:
            return self.describe(LabTable("", ()))
        columns = tuple(column_of(name, table.values[index], index) for index, name in enumerate(names))
        return self.describe(LabTable("", columns, warnings=table.warnings))

    def describe(self, table: LabTable) -> LabTable:
        recorded, time_warnings = self._recorded()
        record = replace(
            self.assign_roles(table),
            title=self.title or "",
            recorded=recorded,
            device=self._text("TestRecord.TestTarget"),
            parameters=dict(self.parameters),
            warnings=(*table.warnings, *time_warnings, *self._length_warnings(table.rows)),
        )
        return self._with_blocks(record)

    def assign_roles(self, record: LabTable) -> LabTable:
        """Declared units and roles take the place of those that the names suggest."""
        units: dict[str, str] = {}
        for prefix in ("Function.User", "Function.Analysis", _DATUM):
            pairs = zip(self._cells(f"{prefix}.Name"), self._cells(f"{prefix}.Unit"), strict=False)
            units |= {name: unit for name, unit in pairs if unit}
        roles = self._declared_roles()
        columns = []
        for column in record.columns:
            if unit := units.get(column.name):
                column = replace(column, unit=unit, role=role_of(column.name, unit))
            columns.append(replace(column, role=roles.get(column.name, column.role)))
        return replace(record, columns=tuple(columns))

    def _declared_roles(self) -> dict[str, Role]:
        keys: dict[str, Role] = {
            "Channel.VName": "voltage",
            "Channel.IName": "current",
            "Channel.Time": "time",
        }
        roles = {name: role for key, role in keys.items() for name in self._cells(key)}
        for channel in "12":
            mode = self._text(f"OperationMode{channel}")
            if "Vmeas" in mode or "Imeas" in mode:
                roles[f"MeasResult{channel}_value"] = "voltage" if "Vmeas" in mode else "current"
        return roles

    def _add(self, cells: list[str]) -> None:
        if not cells:
            return
        key, *values = cells
        if key == "Name":
            self._names = values
        elif key == "Value":
            self._pair(values)
        else:
            self.parameters[key] = tuple(values)

    def _pair(self, values: list[str]) -> None:
        names = self._names
        if len(values) != len(names):
            names = [name for name in names if name not in _WGFMU_TABLES]
        if len(values) != len(names):
            # Some name has no cell, or a value holds a comma: pair only what must come before that.
            sure = next((index for index, name in enumerate(self._names) if name in _WGFMU_TABLES), 0)
            self.parameters |= {"Name": tuple(self._names), "Value": tuple(values)}
            names = names[:sure]
        self.parameters |= {name: (value,) for name, value in zip(names, values, strict=False)}

    def _cells(self, key: str) -> tuple[str, ...]:
        return self.parameters.get(key, ())

    def _text(self, key: str) -> str:
        """Free text is not quoted, so its commas have split it."""
        return ", ".join(self._cells(key))

    def _count(self, key: str) -> int:
        return max((int(cell) for cell in self._cells(key) if re.fullmatch("[0-9]{1,9}", cell)), default=0)

    def _number(self, key: str) -> float | None:
        """None for a formula, which an application test may give in place of a number."""
        value = Dialect(";", ".").number(self._text(key).replace(",", "."))
        return value if value is not None and abs(value) < 1e99 else None

    def _recorded(self) -> tuple[datetime | None, tuple[str, ...]]:
        tagged = self._text("TestRecord.RecordTime")
        stamp = tagged or f"{self._text('Test date')} {self._text('Test time')}".strip()
        unreadable = (None, (f"The time {quoted(stamp)} is not understood.",) if stamp else ())
        if not (match := _STAMP.fullmatch(stamp)):
            return unreadable
        first, second, third, hour, minute, seconds = (int(match[i] or 0) for i in (1, 3, 4, 5, 6, 7))
        warnings: tuple[str, ...] = ()
        if len(match[1]) == 4:
            year, month, day = first, second, third
        elif match[2] == "." or first > 12:
            day, month, year = first, second, third
        else:
            month, day, year = first, second, third
            if not tagged and month != day <= 12:
                warnings = (f"The date in {quoted(stamp)} was read as month/day/year.",)
        if match[8]:
            hour = hour % 12 + (12 if match[8].upper() == "PM" else 0)
        try:
            return datetime(year + 2000 if year < 100 else year, month, day, hour, minute, seconds), warnings
        except ValueError:
            return unreadable

    def _length_warnings(self, rows: int) -> tuple[str, ...]:
        planned = self._count("Dimension1") * max(1, self._count("Dimension2"))
        if "Validation" in self._text("ExecutionMode"):
            return ("The test ran as Pattern Validation, which measures nothing.",)
        if rows < planned:
            return (f"The run stopped early or the file is cut short: {rows} of {planned} rows.",)
        if rows > planned > 0:
            return (f"The table has {rows} rows, but its header announces {planned}.",)
        return () if rows else ("The record has no readings.",)

    def _with_blocks(self, record: LabTable) -> LabTable:
        channels = zip(*map(self._cells, ("Channel.Func", "Channel.Mode")), strict=False)
        stepped = [
            name
            for index, (function, mode) in enumerate(channels)
            if function == "VAR2"
            for name in self._cells("Channel.IName" if mode.startswith("I") else "Channel.VName")[
                index : index + 1
            ]
        ]
        steps = self._count("Dimension2") or (self._count("Measurement.Secondary.Count") if stepped else 0)
        length = self._count("Dimension1") or self._primary_points()
        if not length and steps and record.rows % steps == 0:
            length = record.rows // steps
        if steps < 2 or not length:
            return record
        name = stepped[0] if stepped else ""
        measured = next((column.values for column in record.columns if column.name == name), None)
        start, step = (self._number(f"Measurement.Secondary.{key}") for key in ("Start", "Step"))
        blocks = []
        for index, row in enumerate(range(0, record.rows, length)):
            value: float | None
            if start is not None and step is not None:
                value = start + index * step
            else:
                value = float(measured[row]) if measured is not None and np.isfinite(measured[row]) else None
            blocks.append(SweepStep(value, row, min(row + length, record.rows)))
        return replace(record, secondary=name, blocks=tuple(blocks))

    def _primary_points(self) -> int:
        """The untagged layout has no dimensions, but a linear sweep's settings give its length."""
        start, stop, step = (self._number(f"Measurement.Primary.{key}") for key in ("Start", "Stop", "Step"))
        if start is None or stop is None or not step or self._text("Measurement.Primary.Scale") != "LINEAR":
            return 0
        points = int(min(abs((stop - start) / step), 1e9) + 1e-6) + 1
        return 2 * points if self._text("Measurement.Primary.Locus") == "Double" else points
