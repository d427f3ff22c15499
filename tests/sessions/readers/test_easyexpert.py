import json
from datetime import datetime
from statistics import fmean

import numpy as np
import pytest

from sessions.errors import ReadError
from sessions.readers import SweepStep, read_file
from sessions.readers.json_summary import summarise
from tests.easyexpert_writer import write_wgfmu_export


def tagged(rows, title="Sweep", time="03/15/2019 10:39:29", key="k", parent=True, extra=(), shape=None):
    first, second = shape or (len(rows), 1)
    return "\n".join(
        [
            f"SetupTitle, {title}",
            *extra,
            f"MetaData, TestRecord.EntryPoint, {str(parent).lower()}",
            f"MetaData, TestRecord.RecordTime, {time}",
            f"MetaData, TestRecord.LinkKey, {key}",
            f"Dimension1, {first}, {first}",
            f"Dimension2, {second}, {second}",
            "DataName, Top, Flow",
            *(f"DataValue, {row}" for row in rows),
        ]
    )


@pytest.fixture
def read(tmp_path):
    def read(*parts):
        (tmp_path / "a.csv").write_text("\n".join(parts), encoding="utf-8")
        return read_file(tmp_path / "a.csv")

    return read


def rows_by_splitting(path, rows, tagged_layout):
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    if tagged_layout:
        return [line.split(",")[1:] for line in lines if line.startswith("DataValue")]
    return [line.split(",") for line in lines[-rows:]]


def test_real_exports_agree_with_their_manifest(shared_data):
    files = json.loads((shared_data / "easyexpert" / "manifest.json").read_text(encoding="utf-8"))["files"]
    assert len(files) == 16
    for entry in files:
        path = shared_data / "easyexpert" / entry["file"]
        cells = rows_by_splitting(path, entry["records"][0]["row_count"], b"DataValue" in path.read_bytes())
        expected = []
        for listed in entry["records"]:
            own, cells = cells[: listed["row_count"]], cells[listed["row_count"] :]
            if listed["same_data_as_record"] is None:
                expected.insert(
                    0, (listed, np.array([[float(c.strip() or "nan") for c in row] for row in own]))
                )
        records = read_file(path)
        summaries = json.loads(json.dumps(summarise(records), allow_nan=False))["records"]
        for record, summary, (listed, table) in zip(records, summaries, expected, strict=True):
            values = np.column_stack([column.values for column in record.columns])
            np.testing.assert_array_equal(values, table)
            for row, key in ((0, "first_row"), (-1, "last_row")):
                np.testing.assert_array_equal(values[row], [float(cell or "nan") for cell in listed[key]])
            assert (summary["title"], summary["rows"]) == (listed.get("title") or "", listed["row_count"])
            assert [column["name"] for column in summary["columns"]] == listed["columns"]
            assert sum(column["missing"] for column in summary["columns"]) == listed["blank_cells"]
            assert record.device == (listed.get("test_target") or "")
            for column, numbers in zip(summary["columns"], table.T, strict=True):
                present = numbers[~np.isnan(numbers)].tolist()
                figures = [None] * 3
                if present:
                    mean = pytest.approx(fmean(present), abs=1e-12 * max(map(abs, present)))
                    figures = [min(present), max(present), mean]
                assert [column["min"], column["max"], column["mean"]] == figures


@pytest.mark.parametrize("rows", [5, 4000])
@pytest.mark.parametrize("exponent", [b"E-", b"e-"])
def test_wgfmu_export_reads_back_exactly_and_once(tmp_path, rows, exponent):
    random = np.random.default_rng(1)
    time, voltage, current = (
        np.arange(1, rows + 1) * 1e-6,
        random.normal(size=rows),
        random.normal(0, 1e-6, rows),
    )
    path = write_wgfmu_export(tmp_path / "器件.csv", time, voltage, current, device="a, b")
    path.write_bytes(path.read_bytes().replace(b"E-", exponent))
    (record,) = read_file(path)
    np.testing.assert_array_equal([c.values for c in record.columns], [voltage, -current, time, time])
    assert [column.role for column in record.columns] == ["voltage", "current", "time", "time"]
    assert (record.title, record.device, record.warnings) == ("Reservoir", "a, b", ())
    assert record.parameters["DataDisplay_Mode"] == ("x(meas1)_y(meas2)",)


@pytest.mark.parametrize("cell", ["1.2.3", "1-2", "1E", "5 6", "0x10", "1_0"])
def test_a_bad_cell_in_a_long_table_is_named(read, cell):
    rows = ["0.123456789, 1.23456789E-06"] * 5000
    rows[3000] = f"0.5, {cell}"
    with pytest.raises(ReadError, match=r"a\.csv, line 3008: .* is not a number"):
        read(tagged(rows))


def test_records_come_oldest_first_and_only_true_copies_go(read):
    records = read(
        tagged(["1, 2"], "parent", "01/02/2020 10:00:00"),
        tagged(
            ["1.0, 2.0"],
            "copy",
            "01/02/2020 10:00:00",
            parent=False,
            extra=["TestParameter, Channel.IName, Flow"],
        ),
        tagged(["3, 4"], "tie", "01/02/2020 10:00:00", parent=False),
        tagged(["1, 2"], "same numbers", "12/31/2019 10:00:00"),
    )
    assert [record.title for record in records] == ["same numbers", "tie", "parent"]
    assert records[-1].columns[1].role == "current"
    assert records[-1].recorded == datetime(2020, 1, 2, 10)


def test_empty_and_dummy_cells_keep_their_rows(read):
    (record,) = read(tagged(["1, ", "2, 199.999E+99", "3, 5"], shape=(10, 1)))
    np.testing.assert_array_equal(record.columns[1].values, [np.nan, np.nan, 5])
    assert "3 of 10 rows" in record.warnings[-1]


def test_a_row_cut_short_is_left_out(read):
    (record,) = read(tagged(["1.25, 2", "2.25, 3", "3.2"]))
    assert record.rows == 2
    assert "Line 10" in record.warnings[0]


def test_secondary_sweep_without_a_column(read):
    settings = {"Channel.VName": "Top, Gate", "Channel.Mode": "V, V", "Channel.Func": "VAR1, VAR2"}
    settings |= {"Measurement.Secondary.Start": -1, "Measurement.Secondary.Step": 0.5}
    extra = [f"TestParameter, {key}, {value}" for key, value in settings.items()]
    (record,) = read(tagged(["0, 1", "1, 2", "0, 3", "1, 4", "0, 5"], extra=extra, shape=(2, 3)))
    assert record.secondary == "Gate"
    assert record.blocks == (SweepStep(-1, 0, 2), SweepStep(-0.5, 2, 4), SweepStep(0, 4, 5))


def test_units_are_matched_by_name(read):
    datum = "AnalysisSetup, Analysis.Setup.Vector.List.Datum"
    (record,) = read(tagged(["1, 2"], extra=[f"{datum}.Name, Flow, Top", f"{datum}.Unit, mA, V"]))
    assert [(c.role, c.si_values[0]) for c in record.columns] == [("voltage", 1), ("current", 2e-3)]


@pytest.mark.parametrize(
    "resave",
    [
        lambda line: line.replace(", ", ",") + ",,,",
        lambda line: line.replace(", ", "\t"),
        lambda line: line.replace(", ", ";").replace("0.", "0,"),
        lambda line: ",".join(f'"{cell}"' for cell in line.split(", ")),
        lambda line: f'"{line}";;',
        lambda line: line + "\n",
    ],
)
def test_exports_saved_again_by_a_spreadsheet(read, resave):
    text = tagged(["0.5, 0.25", "0.75, "])
    assert summarise(read("My notes", *map(resave, text.split("\n")))) == summarise(read(text))


def test_a_second_table_below_the_first(read):
    first, second = read(tagged(["1, 2"]), "", "Vth,gm", "0.5,3")
    assert (first.rows, [column.name for column in second.columns]) == (1, ["Vth", "gm"])


def test_a_header_without_readings(read):
    with pytest.raises(ReadError, match="no rows of numbers"):
        read(tagged([]))
    assert [record.rows for record in read(tagged([], key="other"), tagged(["1, 2"]))] == [1, 0]


def test_untagged_records(read):
    def untagged(time, value):
        return (
            f'Setup title,"Set, then reset"\nTest date,3/2/2020\nTest time,{time}\nDevice ID,7\nCount,2\n'
            f"Channel.IName,Flow\nChannel.VName,Top\nTop,Flow\n0,{value}\n1,\n"
        )

    old, new = read(untagged("1:05:00 PM", 2), untagged("12:05:00 PM", 1))
    assert (old.title, old.device, old.rows) == ("Set, then reset", "7", 2)
    assert (new.recorded, new.columns[1].values[0]) == (datetime(2020, 3, 2, 13, 5), 2)
    assert [column.role for column in new.columns] == ["voltage", "current"]
