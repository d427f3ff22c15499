"""Keithley Clarius (4200A-SCS): a sheet for each run, and one Settings sheet that describes them all."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sessions.readers.lab_table import LabTable
from sessions.readers.text_dialect import Dialect
from sessions.readers.units import Role

SETTINGS_SHEET = "Settings"

#: For each run's sheet, the compliance in amperes by the name of the terminal's current.
Compliances = Mapping[str, Mapping[str, float]]

# A terminal's name and V or I, with the step's number where a second source was stepped: DrainI(2).
_READING = re.compile(r"(?P<terminal>[A-Za-z][A-Za-z0-9]*?)_?(?P<letter>[VI])(?:\([0-9]+\))?")
_ROLES: dict[str, Role] = {"V": "voltage", "I": "current"}
_RULE = re.compile("[-=]{5,}")


def with_terminal_roles(table: LabTable) -> list[LabTable]:
    """AV and AI are the voltage and current of terminal A. Either alone could be anything."""
    matches = [_READING.fullmatch(column.name) for column in table.columns]
    letters = {(match["terminal"], match["letter"]) for match in matches if match}
    if not any((terminal, "I") in letters for terminal, letter in letters if letter == "V"):
        return [table]
    columns = tuple(
        replace(column, role=column.role or _ROLES[match["letter"]]) if match and not column.unit else column
        for column, match in zip(table.columns, matches, strict=True)
    )
    return [replace(table, columns=columns)]


def settings_in(sheets: Sequence[tuple[str, str]]) -> Compliances | None:
    """None unless the workbook has Clarius's Settings sheet."""
    text = dict(sheets).get(SETTINGS_SHEET, "")
    if "Test Name" not in text and "Device Terminal" not in text:
        return None
    rows = [line.split("\t") for line in text.split("\n")]
    runs: dict[str, dict[str, list[str]]] = {}
    run = ""
    for index, (key, *cells) in enumerate(rows):
        # A run's name stands between two ruled lines.
        if 0 < index < len(rows) - 1 and all(_RULE.fullmatch(rows[index + side][0]) for side in (-1, 1)):
            run = key
        runs.setdefault(run, {})[key] = cells
    return {run: _compliances(settings) for run, settings in runs.items()}


def with_settings(table: LabTable, sheet: str, settings: Compliances) -> LabTable:
    """A workbook of one run calls its sheet Data, and its settings may have no heading."""
    stated = [limits for limits in settings.values() if limits]
    limits = settings.get(sheet) or (stated[0] if len(stated) == 1 else {})
    compliance = {
        column.name: limits[name] for column in table.columns if (name := column.name.split("(")[0]) in limits
    }
    return replace(table, compliance={**table.compliance, **compliance})


def _compliances(settings: Mapping[str, list[str]]) -> dict[str, float]:
    modes = settings.get("Operation Mode") or settings.get("Forcing Function", [])
    terminals = zip(settings.get("Name", ()), modes, settings.get("Compliance", ()), strict=False)
    return {
        f"{name[:-1]}I": abs(amps)
        for name, mode, limit in terminals
        if mode.startswith("Voltage") and name.endswith("V")
        if (amps := Dialect("\t", ".").number(limit.replace(",", ".")))
    }
