import io
import json
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from sessions.errors import ReadError
from sessions.readers import mat_npy, read_file
from sessions.readers.conversion import to_trials
from sessions.readers.json_summary import summarise
from sessions.readers.measurements import measurements_in
from sessions.readers.proposal import propose
from tests import lab_files
from tests.easyexpert_writer import write_wgfmu_export
from tests.lab_files import loop

TABLE = np.array([[0.1, 1e-6], [0.2, 3e-6], [0.3, 7e-6]])


def table_of(record):
    return np.column_stack([column.values for column in record.columns])


def workbook(rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.create_sheet("Notes").append(["nothing here"])
    for row in rows:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


def saved(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def test_workbook(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(workbook([["Wafer 3"], [], ["V", "I (mA)"], *TABLE.tolist()]))
    (record,) = read_file(tmp_path / "a.xlsx")
    np.testing.assert_array_equal(table_of(record), TABLE)
    assert (record.title, record.columns[1].scale) == ("Wafer 3", 1e-3)


@pytest.mark.parametrize("split", [lambda line: line.split(", "), lambda line: [line]])
def test_an_export_saved_as_a_workbook(tmp_path, split):
    path = write_wgfmu_export(tmp_path / "a.csv", [1e-6, 2e-6, 3e-6], *TABLE.T)
    (tmp_path / "a.xlsx").write_bytes(workbook(map(split, path.read_text("utf-8-sig").splitlines())))
    assert summarise(read_file(tmp_path / "a.xlsx")) == summarise(read_file(path))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as entry,
    ):
        for _ in range(201):
            entry.write(bytes(1_000_000))
    with pytest.raises(ReadError, match="bytes when unpacked"):
        read_file(tmp_path / "a.xlsx")


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
def test_mat_vectors_share_a_record(tmp_path, options):
    savemat(tmp_path / "a.mat", {"V": TABLE[:, 0], "I_uA": TABLE[:, 1:], "area": 25.0}, **options)
    (record,) = read_file(tmp_path / "a.mat")
    np.testing.assert_array_equal(table_of(record), TABLE)
    assert (record.columns[1].scale, record.parameters) == (1e-6, {"area": ("25.0",)})


def test_mat_structs_and_cells(tmp_path):
    cells = np.array([TABLE, "note"], dtype=object)
    savemat(tmp_path / "a.mat", {"run": {"V": TABLE[:, 0], "I": TABLE[:, 1], "by": ""}, "all": cells})
    records = read_file(tmp_path / "a.mat")
    assert [record.title for record in records] == ["all{1}", "run"]
    np.testing.assert_array_equal([table_of(record) for record in records], [TABLE, TABLE])


def test_mat_version_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["loop"] = TABLE.T
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    np.testing.assert_array_equal(table_of(read_file(tmp_path / "a.mat")[0]), TABLE)


def test_a_mat_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(mat_npy, "MAX_BYTES", 10_000)
    savemat(tmp_path / "a.mat", {"I": np.zeros(5000)}, do_compression=True)
    with pytest.raises(ReadError, match="bytes when unpacked"):
        read_file(tmp_path / "a.mat")


def test_npy(tmp_path):
    path = tmp_path / "a.npy"
    for array in (TABLE, np.rec.fromarrays(TABLE.T, names="V,I")):
        np.save(path, array)
        np.testing.assert_array_equal(table_of(read_file(path)[0]), TABLE)
    for array, message in ((np.array([{}]), "Python objects"), (np.ones((2, 2, 2)), "not a table")):
        np.save(path, array)
        with pytest.raises(ReadError, match=message):
            read_file(path)


def test_paths_that_hold_no_table(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(200_000_001)
    for name, message in (("huge.csv", "200,000,000 bytes"), ("absent.csv", "no such file"), ("", "folder")):
        with pytest.raises(ReadError, match=message):
            read_file(tmp_path / name)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    path = write_wgfmu_export(tmp_path_factory.mktemp("fuzz") / "a.mat", [1e-6, 2e-6, 3e-6], *TABLE.T)
    return path, [
        b"".join(line for line in path.read_bytes().splitlines(True) if b"Marker" not in line),
        b'Setup title,"a b"\nTest date,3/2/2020\nChannel.IName,I1\nV1,I1\n0,1E-9\n1,2E-9\n',
        b"Run 1\nt (s);V;I (mA)\n0;0,5;1\n1;1,5;2\n2;0,5;3\n",
        b"0 1.5\n1 2.5\n2 3.5\n",
        workbook(TABLE.tolist()),
        *(
            make(*loop(points=3)).encode()
            for make in (lab_files.lvm, lab_files.buffer_2450, lab_files.qcodes, lab_files.arc_one)
        ),
        lab_files.rigol(*TABLE.T).encode(),
        b"Long Name,V,I,V,I\nUnits,V,mA,V,mA\nComments,,a,,b\n,0,0 mA,0,0\n,1,1 mA,1,2\n,0,0 mA,0,0\n",
        lab_files.xls({"Data": [["AV", "AI"], *TABLE.tolist()]}),
        lab_files.tdms({"g": {"V": TABLE[:, 0], "I": TABLE[:, 1]}}, increment=0.1),
        saved(lambda stream: np.save(stream, TABLE)),
        saved(lambda stream: savemat(stream, {"run": {"V": TABLE[:, 0], "by": "me"}, "I": TABLE})),
    ]


PIECES = st.binary(max_size=3) | st.sampled_from(
    [b",", b";", b'"', b"\n", b" ", b"#", b"nan", b"1e999", b"DataName,"]
)


@settings(max_examples=600)
@given(
    st.integers(0, 14),
    st.lists(st.tuples(st.floats(0, 1), st.sampled_from([None, 0, 20]), PIECES), max_size=4),
)
def test_any_damage_gives_records_or_one_line(samples, which, edits):
    path, contents = samples
    content = bytearray(contents[which])
    for place, removed, piece in edits:
        start = int(place * len(content))
        content[start : start + (len(piece) if removed is None else removed)] = piece
    path.write_bytes(content)
    try:
        records = read_file(path)
    except ReadError as error:
        assert str(error).startswith("a.mat") and len(str(error).splitlines()) == 1
        return
    json.dumps(summarise(records), allow_nan=False)
    for table in (each for record in records for each in measurements_in(record)):
        proposal = propose(path, table)
        assert proposal.kind == "skip" or proposal.missing or to_trials(table, proposal)
