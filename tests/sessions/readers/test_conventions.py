import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.signals import Trace
from sessions.errors import ReadError
from sessions.readers import limits, read_file, tdms, workbooks
from sessions.readers.cycles import split_loops
from tests import lab_files
from tests.lab_files import loop, text

V, AMPS = loop()
ROWS = np.arange(V.size)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "a.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(tmp_path / "a.dat")

    return read


@pytest.mark.parametrize(
    ("content", "start", "step"),
    [
        *((lab_files.lvm(V, AMPS, x=x, segments=2, decimal=","), 0, 0.05) for x in ("No", "One", "Multi")),
        (lab_files.buffer_2450(V, AMPS), 0, 0.25),
        (lab_files.rigol(V, AMPS), -2e-3, 1e-4),
        (lab_files.rigol(V, AMPS, one_row=True), -2e-3, 1e-4),
        (lab_files.tdms({"g": {"V": V, "I": AMPS}}, increment=0.02), 0, 0.02),
        (lab_files.tdms({"g": {"at": np.datetime64("2024-03-04", "ms") + ROWS * 40, "V": V}}), 0, 0.04),
    ],
    ids=range(8),
)
def test_time_is_built_from_each_instruments_fields(read, content, start, step):
    (table,) = read(content)
    [time] = (column for column in table.columns if column.role == "time" and not column.texts)
    np.testing.assert_allclose(time.si_values, start + step * ROWS, atol=1e-5 * step)
    np.testing.assert_allclose(next(each.values for each in table.columns if each.role == "voltage"), V)


def test_qcodes_gives_names_and_steps(read):
    (table,) = read(lab_files.qcodes(V, AMPS, gates=(0, 0.5)))
    assert [column.name for column in table.columns] == ["vg_set", "vsd_set", "i_meas"]
    assert (table.secondary, [(step.value, step.stop) for step in table.blocks]) == (
        "vg_set",
        [(0, 52), (0.5, 104)],
    )


def test_an_odd_sheet_is_a_warning_unless_it_is_the_only_one(read):
    odd = [["x", "y", "z"], [1, 2, 3], [1, "oops", 3], [1, 2, 3], [1, 2, 3], [1, 2, 3]]
    (table,) = read(lab_files.xlsx({"Odd": odd, "Good": [["V", "I"], [1, 2]]}))
    assert "sheet 'Odd'" in table.warnings[0] and "row 3" in table.warnings[0]
    with pytest.raises(ReadError, match="in sheet 'Odd', 'oops'"):
        read(lab_files.xlsx({"Odd": odd}))


def test_labels_that_look_like_quantities_stay_text(read):
    (table,) = read("Device,Size,T,I\n1A,5um,300K,1.5\n2A,5um,310K,2.5\n3A,9um,320K,3.5\n")
    assert [bool(column.texts) for column in table.columns] == [True, True, True, False]


@pytest.mark.parametrize(
    "content",
    [
        lab_files.lvm(V, AMPS, segments=4),
        lab_files.qcodes(V, AMPS),
        lab_files.rigol(V, AMPS),
        lab_files.buffer_2450(V, AMPS),
        lab_files.arc_one(V, AMPS),
        lab_files.tdms({"g": {"V": V, "I": AMPS}}),
        lab_files.xls({"Data": np.transpose([V, AMPS]).tolist()}),
        lab_files.xlsx({"Data": np.transpose([V, AMPS]).tolist()}, strict=True),
    ],
    ids=range(8),
)
def test_the_limit_on_cells_holds_for_every_format(read, monkeypatch, content):
    for module, name in ((limits, "MAX_CELLS"), (tdms, "MAX_CELLS"), (workbooks, "_MAX_CELLS")):
        monkeypatch.setattr(module, name, 100)
    with pytest.raises(ReadError, match="limit of 100 cells"):
        read(content)


def test_a_tdms_file_cut_short_keeps_its_readings(read):
    (table,) = read(lab_files.tdms({"g": {"V": V, "I": AMPS}})[:-80])
    assert "cut short" in table.warnings[0]
    np.testing.assert_array_equal(table.columns[1].values[:42], AMPS[:42])


def test_a_long_lvm_file(read):
    volts = np.linspace(0, 1, 30_000)
    (table,) = read(lab_files.lvm(volts, volts * 1e-3, x="No"))
    np.testing.assert_allclose(table.columns[2].values, volts * 1e-3, rtol=1e-9)


def test_only_exactly_repeated_headers_are_separate_records(read):
    assert [table.rows for table in read(text("V,I,V,I", V, AMPS, V[:9], AMPS[:9]))] == [52, 9]
    assert len(read(text("V1,I1,V2,I2", V, AMPS, V, AMPS))) == 1


@given(
    cycles=st.integers(1, 6),
    peaks=st.sampled_from([(2,), (-2,), (2, -1), (-1, 3), (0.5, -3)]),
    points=st.integers(4, 60),
    noise=st.sampled_from([0, 1e-4, 3e-3]),
    seed=st.integers(0, 99),
)
def test_every_cycle_is_found_whole(cycles, peaks, points, noise, seed):
    volts = np.tile(loop(1, peaks, points)[0], cycles)
    volts += np.random.default_rng(seed).normal(0, noise, volts.size)
    found = split_loops(Trace(volts, voltage=volts))
    assert len(found) == cycles
    for trial in found:
        assert (trial.voltage.min(), trial.voltage.max()) == pytest.approx(
            (min(0, *peaks), max(0, *peaks)), abs=0.02
        )
        assert abs(trial.voltage[[0, -1]]).max() < 0.06


def test_the_clarius_workbook(shared_data):
    tables = read_file(shared_data / "measured" / "clarius_output_curves.xls")
    assert [table.rows for table in tables] == [31] * 5
    assert {table.compliance["DrainI(7)"] for table in tables} == {0.1}
