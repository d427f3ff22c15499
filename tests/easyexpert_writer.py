"""Writes exports as EasyEXPERT's WGFMU Pattern Editor does, for tests and benchmarks."""

import uuid
from datetime import datetime
from pathlib import Path

import numpy as np

NAMES = ("MeasResult1_value", "MeasResult2_value", "MeasResult1_time", "MeasResult2_time")
CHILD = "WGFMU Pattern Editor Child DataDisplay"

# None marks the three tables, which get a name but no cell in the row of values.
PARAMETERS = {
    "ExecutionMode": "Run Vector",
    "Enable1": "Enable",
    "Channel1": "WGFMU1:RS\tRSWGFMU",
    "OperationMode1": "Fast IV Vmeas",
    "VForceRange1": "Auto",
    "InitMeasRange1": "5V (Vmeas)",
    "Enable2": "Enable",
    "Channel2": "WGFMU2:RS\tRSWGFMU",
    "OperationMode2": "Fast IV Imeas",
    "VForceRange2": "Auto",
    "InitMeasRange2": "1mA (Imeas)",
    "RepeatCount": "1",
    "WaveformCh1": None,
    "WaveformCh2": None,
    "MeasurementEvent": None,
    "Output_to_File_for_PatternValidation": "",
    "Output_Enable": "Disable",
    "Output_Filename": "pattern.csv",
    "DataDisplay_for_RunVector": "",
    "DataDisplay_PatternValidation": "Disable",
    "DataDisplay_Mode": "x(meas1)_y(meas2)",
    "LogToFile": "Disable",
    "LogFile": "pattern.log",
    "WarningLevel": "2",
    "IForceRange1": "10mA",
    "IForceRange2": "10mA",
    "Result_Update_Interval_s": "10",
}


def write_wgfmu_export(
    path,
    time,
    voltage,
    current,
    *,
    title="Reservoir",
    device="",
    recorded=datetime(2025, 7, 2, 10, 36, 28),
    child_copy=True,
):
    """Channel 1 records the voltage; channel 2 is grounded, so the file holds minus `current`."""
    path = Path(path)
    times = _cells(time)
    rows = zip(_cells(voltage), _cells(-np.asarray(current)), times, times, strict=True)
    table = "\r\n".join(["DataValue, " + ", ".join(row) for row in rows])

    def record(heading, is_parent):
        return [
            *heading,
            f"MetaData, TestRecord.EntryPoint, {str(is_parent).lower()}",
            f"MetaData, TestRecord.RecordTime, {recorded:%m/%d/%Y %H:%M:%S}",
            f"MetaData, TestRecord.TestTarget, {device}",
            "MetaData, TestRecord.IterationIndex, 1",
            "MetaData, TestRecord.Remarks, ",
            f"MetaData, TestRecord.LinkKey, {uuid.uuid5(uuid.NAMESPACE_OID, path.name)}",
            *(f"AnalysisSetup, Analysis.Setup.Vector.Graph.Marker{n}.Enabled, false" for n in range(100)),
            "AnalysisSetup, Analysis.Setup.Vector.List.Datum.Name, " + ", ".join(sorted(NAMES)),
            "AnalysisSetup, Analysis.Setup.Vector.List.Datum.Unit, , , , ",
            "Dimension1" + f", {len(times)}" * len(NAMES),
            "Dimension2" + ", 1" * len(NAMES),
            "DataName, " + ", ".join(NAMES),
            table,
        ]

    parent = [
        f"SetupTitle, {title}",
        "ApplicationTest, WGFMU Pattern Editor, Public",
        "TestParameter, Name, " + ", ".join(PARAMETERS),
        "TestParameter, Value, " + ", ".join(value for value in PARAMETERS.values() if value is not None),
    ]
    lines = ["", *record(parent, True)]
    if child_copy:
        lines += record([f"SetupTitle, {CHILD}", f"ApplicationTest, {CHILD}, Public"], False)
    path.write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    return path


def _cells(values):
    # Levels repeat, so each distinct value is formatted once.
    distinct, positions = np.unique(np.asarray(values, dtype=float) + 0.0, return_inverse=True)
    texts = np.array([f"{value:.17G}".replace("NAN", "") for value in distinct.tolist()], dtype=object)
    return texts[positions].tolist()
