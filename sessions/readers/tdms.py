"""Reads LabVIEW's binary TDMS files."""

import io
import logging
from typing import Any

import numpy as np

from drivers.signals import FloatArray
from sessions.readers.clocks import on_one_clock, time_column
from sessions.readers.conventions.labview import time_unit
from sessions.readers.lab_table import Column, FileContents, LabTable, LeftOut
from sessions.readers.limits import MAX_CELLS, MAX_COLUMNS, MAX_RECORDS, Unreadable, check_limit
from sessions.readers.number_rows import without_dummies
from sessions.readers.text_tables import column_of

SIGNATURE = b"TDSm"


def read_tdms(content: bytes) -> FileContents:
    """One table for each group of channels."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    # What npTDMS would log about a file cut short becomes a warning here.
    log_manager.set_level(logging.CRITICAL)
    contents = FileContents()
    try:
        with TdmsFile.open(io.BytesIO(content)) as file:
            groups = file.groups()
            check_limit(len(groups), MAX_RECORDS, "records")
            cells = 0
            for channels in (group.channels() for group in groups):
                check_limit(len(channels), MAX_COLUMNS, "columns")
                cells += len(channels) * max(map(len, channels), default=0)
            check_limit(cells, MAX_CELLS, "cells")
            cut_short = file.file_status.incomplete_final_segment
            warnings = ("The file is cut short, so its last readings are lost.",) if cut_short else ()
            for group in groups:
                _add_group(contents, group, warnings)
    except Unreadable:
        raise
    except Exception as error:  # npTDMS names no exception for a damaged file.
        raise Unreadable("the TDMS file is damaged. Save it again from LabVIEW.") from error
    return contents


def _add_group(contents: FileContents, group: Any, warnings: tuple[str, ...]) -> None:
    part, channels = f"group {group.name!r}", []
    for channel in group.channels():
        if len(channel) and channel.dtype.kind in "fiubM":
            channels.append(channel)
        else:
            contents.left_out.append(
                LeftOut(f"{part}, channel {channel.name!r}", "It holds no real numbers.")
            )
    if not channels:
        return
    rows = max(map(len, channels))
    columns = tuple(_column(channel, index, rows) for index, channel in enumerate(channels))
    clocks = [clock for channel in channels if (clock := _clock(channel, rows))]
    if len(clocks) == len(columns) and not any(column.role == "time" for column in columns):
        columns = on_one_clock(list(zip(clocks, columns, strict=True)))
    parameters = {name: (str(value),) for name, value in group.properties.items()}
    contents.tables.append(LabTable(group.name, columns, parameters=parameters, warnings=warnings, part=part))


def _column(channel: Any, index: int, rows: int) -> Column:
    stored = channel[:]
    if stored.dtype.kind == "M":
        return time_column(_padded((stored - stored[0]) / np.timedelta64(1, "s"), rows), channel.name)
    with np.errstate(invalid="ignore"):
        values = without_dummies(_padded(stored.astype(np.float64), rows)).values
    return column_of(channel.name, values, index, str(channel.properties.get("unit_string", "")))


def _clock(channel: Any, rows: int) -> Column | None:
    properties = channel.properties
    if "wf_increment" not in properties or str(properties.get("wf_xname", "time")).lower() != "time":
        return None
    start, step = float(properties.get("wf_start_offset", 0.0)), float(properties["wf_increment"])
    unit = str(properties.get("wf_xunit_string") or time_unit(step))
    return Column("Time", _padded(start + step * np.arange(len(channel)), rows), unit, "time")


def _padded(values: FloatArray, rows: int) -> FloatArray:
    return np.concatenate([values, np.full(rows - values.size, np.nan)])
