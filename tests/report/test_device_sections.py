import statistics

import numpy as np
import openpyxl
import pytest

from tests.imported_lab import GAINS, imported_folder
from tests.lab import measure, order_characterization
from tests.lab_files import READ_AMPS, loop, pulses, text
from tsgui.charts.table import Table
from tsgui.charts.variation_words import transfer_outlook
from tsgui.report.device_sections import device_blocks
from tsgui.report.document import Text
from tsgui.report.session_report import write_report
from tsgui.workflows.analysis.characterize import characterize, set_excluded
from tsgui.workflows.analysis.inspection import figure_key, plot_key
from tsgui.workflows.analysis.trial_pooling import set_pooling
from tsgui.workflows.importing.scan import Batch
from tsgui.workflows.importing.store import import_candidates
from tsgui.workflows.session.devices import PoolSettings
from tsgui.workflows.session.session import Session


def parts(session):
    blocks = device_blocks(session, characterize(session))
    titled = {each.title: each for each in blocks if not isinstance(each, Text)}
    return titled, " ".join(each.text for each in blocks if isinstance(each, Text))


def test_spreads_of_devices_and_groups_and_the_chosen_plots(tmp_path):
    with Session.open(imported_folder(tmp_path)) as session:
        session.update_document("view", **{figure_key("iv"): "return_current", plot_key("iv"): "loop_area"})
        titled, prose = parts(session)
        write_report(session, tmp_path / "r.xlsx")
    rows = {name: cells for name, *cells in titled["Spread of first-pass current at 1 V"].rows}
    assert list(rows) == ["All devices", "Group 5um", "Group 9um", *GAINS]
    mean, between, within = 1.6, statistics.stdev([1.1, 2.1]), 0.1
    assert [cell.value for cell in rows["Group 5um"]] == pytest.approx(
        [
            2,
            6,
            mean * READ_AMPS,
            between * READ_AMPS,
            100 * between / mean,
            within * READ_AMPS,
            100 * within / mean,
        ]
    )
    assert "Left out of this, with one trial: stray" in prose
    assert {"Return current at 1 V against loop area", "Return current at 1 V by group"} <= {*titled}
    sheet = next(
        each for each in openpyxl.load_workbook(tmp_path / "r.xlsx") if "by group" in each["A1"].value
    )
    assert {*GAINS} - {"stray"} <= {cell for row in sheet.values for cell in row}


def test_trials_are_counted_by_kind_and_an_area_of_noise_is_not_printed(measured_folder):
    with Session.open(measured_folder) as session:
        titled, prose = parts(session)
    tables = [each for title, each in titled.items() if "means of" in title]
    assert [table.texts()[0][1] for table in tables[:2]] == ["1", "3"] and "I-V loop 9, Pulses 27" in prose
    assert not any("Loop area" in each.header for each in titled.values() if isinstance(each, Table))
    assert "Cumulative distribution of ΔI(t1)" in titled
    assert "only noise" in prose and "TS alone is likely to do" in prose


@pytest.mark.parametrize("varying", ["size", "time"])
def test_a_wide_pool_needs_calibration(tmp_path, varying):
    with Session.create(tmp_path / "s") as session:
        session.devices.add_virtual("tiox", PoolSettings(count=8, spread=0.3, varying=varying))
        order_characterization(session, 3, ["pulse", "decay"])
        measure(session)
        outlook, needed = transfer_outlook(characterize(session))
    assert needed and outlook.startswith("Calibration is needed")


def test_other_pulses_give_no_indicator_and_a_table_of_their_own(tmp_path):
    files = {
        f"{name}_pulse": text("t (s),V,I", *pulses(volts))
        for name, volts in zip("ABC", (3, 2, 2), strict=True)
    }
    with Session.open(imported_folder(tmp_path, files)) as session:
        measured = characterize(session)
        assert measured.indicator() == pytest.approx({"B": 2e-6, "C": 2e-6})
        assert measured.means("ppf") == pytest.approx(dict.fromkeys("ABC", 1))
        tables = [each for each in device_blocks(session, measured) if isinstance(each, Table)]
        assert [[row[0] for row in table.rows] for table in tables] == [["B", "C"], ["A"]]
        set_pooling(session, True)
        assert len(characterize(session).indicator()) == 3


def test_facilitation_is_the_second_pulse_over_the_first(tmp_path):
    time, volts, amps = pulses()
    amps[25:] *= 1.3
    with Session.open(
        imported_folder(tmp_path, {"A_pulse": text("t (s),V,I", time, volts, amps)})
    ) as session:
        assert characterize(session).means("ppf") == pytest.approx({"A": 1.3})


def test_the_nbsto_loops_are_one_protocol_with_two_branches(shared_data, tmp_path):
    with Session.create(tmp_path / "s") as session:
        batch = Batch(session)
        batch.scan([shared_data / "measured" / "nbsto"])
        import_candidates(session, batch.candidates, "tiox")
        batch.close()
        session.update_document("protocols", read_volts=-0.5)
        measured = characterize(session)
    assert len(measured.by_protocol("iv")) == 1 and not measured.samples("set_volts")
    assert measured.means("on_off")["r10um_dev3A"] == pytest.approx(77, rel=0.01)


def test_a_series_of_cycles_is_drawn_against_its_trial_number(tmp_path):
    cycles = np.hstack([loop(gain) for gain in (1, 3, 2, 4)])
    with Session.open(imported_folder(tmp_path, {"A": text("V,I", *cycles)})) as session:
        set_excluded(session, characterize(session).trials[1][:1], True)
        assert "First-pass current at 1 V against trial number" not in parts(session)[0]
        set_excluded(session, characterize(session).trials[1][:1], False)
        [curve] = parts(session)[0]["First-pass current at 1 V against trial number"].curves
    assert curve.x.tolist() == [1, 2, 3, 4] and curve.y / READ_AMPS == pytest.approx([1, 3, 2, 4])
