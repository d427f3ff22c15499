from dataclasses import replace

import numpy as np
import pytest

from drivers.signals import Flag
from sessions.errors import ReadError
from sessions.readers import Column, LabTable, read_file
from sessions.readers.conversion import to_trace
from sessions.readers.proposal import SIGN_OF_VOLTAGE, layout_key, propose
from tests.easyexpert_writer import write_wgfmu_export

RAMP = np.linspace(0, 2, 21)
LOOP = np.concatenate([RAMP, RAMP[::-1], -RAMP, -RAMP[::-1]])
PULSES = np.tile(np.repeat([2.0, 0.0], [20, 30]), 5)
DECAY = np.repeat([2.0, 0.5], [20, 200])
LEVELS = np.repeat(np.random.default_rng(0).uniform(2, 2.5, 200), 5)


def record_of(volts, **fields):
    time = Column("t (ms)", np.arange(volts.size) / 2, "ms", "time")
    return LabTable(
        "", (time, Column("V", volts, "", "voltage"), Column("I", volts * 3, "µA", "current")), **fields
    )


def only(path):
    (record,) = read_file(path)
    return propose(path, record)


def columns_of(proposal):
    return proposal.time_column, proposal.voltage_column, proposal.current_column


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("5um_4u_Mask1Seg3.csv", ("5um_4u", "5um", "reservoir", 1, 3)),
        ("8_mask02_segment_11.csv", ("8", "", "reservoir", 2, 11)),
        ("Mask1Seg3.csv", ("folder", "", "reservoir", 1, 3)),
        ("7u_Mask1Seg3 [old(2) ; 2025-10-01 17_12_33].csv", ("7u", "", "reservoir", 1, 3)),
        ("r100um_dev1A.csv", ("r100um_dev1A", "r100um", "iv", None, None)),
        ("I_V Sweep [A9_D1(12) dark; 12_4_2022 8_43_03 AM].csv", ("A9_D1", "", "iv", None, None)),
        ("# Output [(2) _#188_F_r4c1__ 8_14_2019 2_09_49 PM].csv", ("188_F_r4c1", "", "iv", None, None)),
        ("devA_pulse_03.csv", ("devA", "", "pulse", None, None)),
        ("decay_devA_2.csv", ("devA", "", "decay", None, None)),
        ("pulse_03.csv", ("folder", "", "pulse", None, None)),
        ("Ivy_3.csv", ("Ivy_3", "", "iv", None, None)),
    ],
)
def test_names(tmp_path, name, expected):
    found = propose(tmp_path / "folder" / name, record_of(LOOP))
    assert (found.device, found.group, found.kind, found.mask, found.segment) == expected


@pytest.mark.parametrize(
    ("volts", "kind"), [(LOOP, "iv"), (PULSES, "pulse"), (DECAY, "decay"), (LEVELS, "reservoir")]
)
def test_the_voltage_tells_the_kind(volts, kind):
    assert propose("a.csv", record_of(volts)).kind == kind


def test_traces_are_in_si_and_follow_corrections():
    record = record_of(LOOP)
    proposal = propose("a.csv", record)
    assert proposal.doubts == ()
    np.testing.assert_allclose(to_trace(record, proposal).current, LOOP * 3e-6)
    assert to_trace(record, proposal).time[2] == 1e-3
    np.testing.assert_allclose(
        to_trace(record, replace(proposal, sign=-1, current_scale=1)).current, -3 * LOOP
    )
    for column in (None, 3):
        with pytest.raises(ReadError, match="olumn"):
            to_trace(record, replace(proposal, current_column=column))


def test_a_wgfmu_export_gives_back_the_device_current(tmp_path):
    time = np.arange(1, LEVELS.size + 1) * 1e-6
    path = write_wgfmu_export(tmp_path / "6_Mask2Seg1.csv", time, LEVELS, LEVELS * 1e-4)
    trace = to_trace(read_file(path)[0], only(path))
    np.testing.assert_array_equal([trace.time, trace.voltage, trace.current], [time, LEVELS, LEVELS * 1e-4])
    assert only(path).doubts == ()


def test_a_voltage_channel_that_reads_noise_is_not_the_drive(tmp_path):
    found = only(write_wgfmu_export(tmp_path / "a.csv", RAMP, RAMP * 1e-4, -RAMP * 1e-6))
    assert (found.voltage_column, found.sign) == (None, 1)
    assert "noise" in found.doubts[0]


def test_headerless_columns_are_guessed_and_wait(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.column_stack([np.arange(LOOP.size) / 10, LOOP * 1e-6, LOOP]))
    assert columns_of(only(tmp_path / "a.txt")) == (0, 2, 1)
    assert "no header" in only(tmp_path / "a.txt").waits


def test_readings_at_the_compliance_are_flagged():
    declared = {"Channel.IName": ("I",), "Channel.Func": ("VAR1",), "Channel.Mode": ("V",)}
    record = record_of(RAMP, parameters=declared | {"Measurement.Primary.Compliance": ("6E-06",)})
    assert to_trace(record, propose("a.csv", record)).flags.tolist() == [0] * 20 + [Flag.COMPLIANCE]


def test_layout_key_follows_the_columns_and_not_the_data():
    record = record_of(LOOP)
    in_amps = replace(record, columns=(*record.columns[:2], replace(record.columns[2], unit="A")))
    assert layout_key(record_of(PULSES, device="b")) == layout_key(record) != layout_key(in_amps)


def test_real_loops_need_no_help(shared_data):
    found = [only(path) for path in (shared_data / "measured" / "nbsto").iterdir()]
    assert len({proposal.device for proposal in found}) == 11
    assert {proposal.group for proposal in found} == {"r10um", "r32um", "r100um"}
    assert {(p.kind, columns_of(p), p.sign, p.doubts) for p in found} == {("iv", (1, 2, 3), 1, ())}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("measured/nanowire_pulse_2V.txt", ("decay", (0, 2, 1), 1)),
        ("easyexpert/memristor_iv_plain_table.csv", ("iv", (None, 0, 1), 1)),
        ("easyexpert/wgfmu_pund_child_copy.csv", ("pulse", (3, 0, 1), -1)),
        ("easyexpert/wgfmu_pund_untagged.csv", ("pulse", (3, 2, 1), -1)),
        ("easyexpert/cv_untagged_us_date.csv", ("skip", (None, 0, 5), 1)),
    ],
)
def test_real_files(shared_data, name, expected):
    found = only(shared_data / name)
    assert (found.kind, columns_of(found), found.sign) == expected


def test_currents_too_large_for_amperes_wait(shared_data):
    found = only(shared_data / "measured" / "dynamic_memristor_exdata.mat")
    assert (found.kind, found.current_scale, found.sign) == ("iv", 1e-6, SIGN_OF_VOLTAGE)
    assert "no unit" in found.waits
