"""Tables of pulse streams: the current read after each bit pattern, on one device or several."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from drivers.signals import FloatArray, Trace
from sessions.errors import ReadError
from sessions.readers.lab_table import Column, LabTable
from sessions.readers.limits import MAX_RECORDS, Unreadable, check_limit, quoted
from sessions.readers.quantities import is_counter, is_transformed, quantity_of, recognised, words_in
from sessions.readers.units import is_known

_BITS = range(3, 7)
#: A device's table has these columns, and then its readings.
PLACES = ("Trial", "Pattern", "Read")

_PATTERN_COLUMN = re.compile(r"(?:(?:pulse|bit|input) ?)?(?:patterns?|streams?)|bits")
_DEVICE_COLUMN = re.compile(r"(?:dev|device|cell|dut|sample|memristor|器件) ?(?:id|name|no\.?|number|#)?")
# What people and spreadsheets put around and between the digits, to keep the leading zeros.
_DRESSING = re.compile(r"""^0?b|[\s'"’=\[\](),_-]""")
_READ = re.compile(r"(?i)[-_ ,]*(?<![a-z])(?:after )?(?:read|pulse|slot|step|bit)[-_ #]*([0-9]+)")
_TRIAL = re.compile(r"(?i)[-_ ,]*(?<![a-z])(?:trial|run|rep(?:eat)?|cycle)[-_ #]*[0-9]+")
_QUANTITY = re.compile(
    r"(?i)(?<![^\W_])(?:(?:read|final|output)[-_ ]?)?"
    r"(?:current|resistance|conductance|read|value|output|i)(?![^\W_])"
)
_SUMMARY = re.compile(r"\b(?:mean|average|avg|median|decimal|dec)\b")
_RESPONSES = {None: "Current", "current": "Current", "resistance": "Resistance", "conductance": "Conductance"}


def pattern_tables(table: LabTable) -> list[LabTable]:
    """One table for each device, or none if this is no table of patterns."""
    table = _upright(table)
    found = next(((each, names) for each in table.columns if (names := _patterns(each, table))), None)
    if found is None:
        return []
    key, names = found
    bits = max(map(len, names))
    if bits not in _BITS:
        raise Unreadable(f"its patterns have {bits} bits, and pulse streams have {_BITS[0]} to {_BITS[-1]}.")
    labelling = next((each for each in table.columns if _DEVICE_COLUMN.fullmatch(words_in(each.name))), None)
    labels = _row_labels(labelling) if labelling else [""] * table.rows
    others = [recognised(each) for each in table.columns if each not in (key, labelling)]
    devices: dict[str, list[tuple[int, list[Column], int]]] = {}
    for name, reads in _series(others, bits):
        for row, (label, pattern) in enumerate(zip(labels, names, strict=True)):
            if pattern:
                devices.setdefault(f"{label} {name}".strip(), []).append((int(pattern, 2), reads, row))
    if not devices:
        raise Unreadable("it lists pulse patterns, but no column holds a current, resistance or conductance.")
    check_limit(len(devices), MAX_RECORDS, "devices")
    return [_device_table(table, device, entries, bits) for device, entries in devices.items()]


def is_pattern_table(table: LabTable) -> bool:
    return tuple(column.name for column in table.columns[:-1]) == PLACES


def pattern_trials(table: LabTable, trace: Trace) -> list[Trace]:
    """The table's readings, as a trace for each trial whose current is (pattern, read)."""
    if not is_pattern_table(table):
        raise ReadError("Pulse streams need a column of bit patterns, such as 0110, and none was found.")
    shape = [np.unique(column.values).size for column in table.columns[:-1]]
    return [Trace(reads, warnings=trace.warnings) for reads in trace.current.reshape(shape)]


def _cells(column: Column) -> Sequence[str]:
    return column.texts or ["" if np.isnan(value) else f"{value:.15g}" for value in column.values]


def _digits(cell: str) -> str:
    return _DRESSING.sub("", cell) if not cell.startswith("-") else cell


def _are_patterns(names: Sequence[str], least: int) -> bool:
    return len(set(names) - {""}) >= least and not any(name.strip("01") for name in names)


def _patterns(column: Column, table: LabTable) -> list[str]:
    """Each row's digits, which may have lost their leading zeros. None unless the column holds patterns."""
    is_named = bool(_PATTERN_COLUMN.fullmatch(words_in(column.name)))
    is_trace = any(each.role == "time" for each in table.columns)
    if not is_named and (column.role or is_trace or not _are_patterns(_head(column), 1)):
        return []
    names = list(map(_digits, _cells(column)))
    if _are_patterns(names, 4 if is_named else 2 ** _BITS[0]):
        if is_trace and max(Counter(names).values()) > 1:
            raise Unreadable("it holds pulse patterns against time. Give one row for each pattern and trial.")
        return names
    row = next((row for row, name in enumerate(names) if name.strip("01")), None)
    if is_named and row is not None and not any(each.role in ("time", "voltage") for each in table.columns):
        raise Unreadable(
            f"the pattern {quoted(_cells(column)[row])} in data row {row + 1} is not made of 0 and 1. "
            "Write each pattern as its bits, such as 0110."
        )
    return []


def _head(column: Column) -> list[str]:
    """Enough to rule out nearly every column without reading all of a long one."""
    return list(map(_digits, _cells(replace(column, values=column.values[:16], texts=column.texts[:16]))))


def _upright(table: LabTable) -> LabTable:
    """With a row for each pattern, where the file has a column for each and a row for each device."""
    if len(table.columns) <= 2 ** _BITS[0] or not table.rows:
        return table
    first, *others = table.columns
    names = [_digits(column.name) for column in others]
    if first.texts and not _are_patterns(names, 2 ** _BITS[0]):
        # A header of numbers is read as the first row.
        names = [_head(column)[0] for column in others]
        first, *others = table.cut(1, table.rows).columns
    if not _are_patterns(names, 2 ** _BITS[0]):
        return table
    check_limit(table.rows, MAX_RECORDS, "devices")
    readings = np.array([column.values for column in others]).T
    rows = [Column(label, row) for label, row in zip(_row_labels(first), readings, strict=True)]
    patterns = Column("Pattern", np.full(len(names), np.nan), texts=tuple(names))
    return replace(
        table, columns=(patterns, *rows), warnings=tuple(w for w in table.warnings if "mixes" not in w)
    )


def _row_labels(column: Column) -> list[str]:
    """A blank goes on with the label above it, as under a merged cell."""
    labels = [""]
    for cell in _cells(column):
        labels.append((cell if column.texts else f"{column.name} {cell}") if cell else labels[-1])
    return labels[1:]


def _series(columns: list[Column], bits: int) -> Iterator[tuple[str, list[Column]]]:
    """Each device's name with the columns of one trial: the final read alone, or the reads slot by slot."""
    responses = [
        column
        for column in columns
        if quantity_of(column) in _RESPONSES and np.isfinite(column.values).any() and not _counts(column)
    ]
    responses = [each for each in responses if not _SUMMARY.search(words_in(each.name))] or responses
    # A resistance beside the current that it was worked out from is no second device.
    responses = [each for each in responses if quantity_of(each) in (None, "current")] or responses
    alike: dict[tuple[str, str], list[Column]] = {}
    for column in responses:
        alike.setdefault((column.comment, _READ.sub("", column.name)), []).append(column)
    for (comment, name), own in alike.items():
        numbered = {int(read[1]): each for each in own if (read := _READ.search(each.name))}
        by_slot = len(numbered) == len(own) and len(own) in (bits, bits + 1)
        for reads in [[numbered[slot] for slot in sorted(numbered)]] if by_slot else [[each] for each in own]:
            yield _device_in(name, own[0].unit) or comment, reads


def _counts(column: Column) -> bool:
    """Whether it numbers the rows or the trials. "Sample 2" may as well be a device."""
    values = column.values[np.isfinite(column.values)]
    is_whole = not column.unit and bool((values == values.round()).all())
    return is_whole and (is_counter(column) or column.name.startswith("Column "))


def _device_in(name: str, unit: str) -> str:
    if is_known(unit):
        name = re.sub(rf"[(\[{{（] *{re.escape(unit)} *[)\]}}）]|[_/, ]{re.escape(unit)}$", "", name)
    return " ".join(_QUANTITY.sub("", _TRIAL.sub("", name)).split()).strip("-_ ,:")


def _device_table(
    table: LabTable, device: str, entries: list[tuple[int, list[Column], int]], bits: int
) -> LabTable:
    """A pattern's second entry belongs to the second trial. What a trial lacks is NaN."""
    model = entries[0][1][-1]
    trials: list[FloatArray] = []
    seen = Counter[int]()
    width = max(len(reads) for _, reads, _ in entries)
    for pattern, reads, row in entries:
        if seen[pattern] == len(trials):
            trials.append(np.full((2**bits, width), np.nan))
            check_limit(len(trials), MAX_RECORDS, "trials")
        trials[seen[pattern]][pattern, -len(reads) :] = [
            each.values[row] * (each.scale / model.scale) for each in reads
        ]
        seen[pattern] += 1
    readings = np.array([each for each in trials if np.isfinite(each).any()] or trials[:1])
    places = [
        Column(name, at.ravel().astype(float))
        for name, at in zip(PLACES, np.indices(readings.shape), strict=True)
    ]
    # One name for every device's column, so that one correction serves them all.
    name = model.name if is_transformed(model) else _RESPONSES[quantity_of(model)]
    response = Column(name, readings.ravel(), model.unit, "current" if name == "Current" else None)
    gaps = [
        f"Trial {trial + 1} has no read after {pattern:0{bits}b}, so it will not count."
        for trial, pattern in np.argwhere(np.isnan(readings[..., -1]))[:1]
    ]
    return replace(
        table,
        columns=(*places, response),
        cell=device,
        condition=f"{bits} bits",
        warnings=(*table.warnings, *gaps),
    ).as_part(device)
