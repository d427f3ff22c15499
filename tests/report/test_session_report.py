import html
import subprocess
import sys
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from pypdf import PdfReader

from tests.lab import AWKWARD_NAMES, measure, order_characterization
from tsgui.charts import judgement
from tsgui.charts.chart import Chart
from tsgui.report.digest import with_digest
from tsgui.report.document import Text
from tsgui.report.session_report import SECTION_TITLES, compose_report, write_report
from tsgui.science.methods import METHODS
from tsgui.science.transfer.evaluation import Evaluation, MethodResult
from tsgui.workflows.analysis import history
from tsgui.workflows.analysis.characterize import characterize, set_excluded
from tsgui.workflows.analysis.evaluate import evaluate_session, pool_orders
from tsgui.workflows.analysis.studies import StudySettings, make_study
from tsgui.workflows.measuring.queue import place_orders
from tsgui.workflows.session.session import Session


@pytest.fixture
def session(measured_folder):
    with Session.open(measured_folder) as session:
        session.devices.update(
            *(
                replace(session.devices.named(old), name=new)
                for old, new in zip("91682", AWKWARD_NAMES, strict=True)
            )
        )
        history.set_notes(session, "Wafer <7>\n=SUM(A1)")
        set_excluded(session, characterize(session).trials[1][1:2], True, "probe slipped")
        yield session


def test_the_pdf_answers_the_question_on_page_one(session, tmp_path):
    place_orders(session, pool_orders(session))
    measure(session)
    make_study(session, StudySettings(cases=30))
    write_report(session, tmp_path / "r.pdf")
    pages = [" ".join(page.extract_text().split()) for page in PdfReader(tmp_path / "r.pdf").pages]
    scores = evaluate_session(session).evaluation.scores
    for text in (
        "The readout transfers",
        "In range",
        *AWKWARD_NAMES[:4],
        *(f"{score:.3f}" for key, score in scores.items() if METHODS[key].main),
    ):
        assert text in pages[0]
    assert all(f"{score:.3f}" in " ".join(pages) for score in scores.values())
    assert all("Simulated data" in page for page in pages)
    for text in (
        *SECTION_TITLES,
        AWKWARD_NAMES[4],
        "probe slipped",
    ):
        assert text in " ".join(pages)
    for text in ("Wafer <7>", "Mann-Whitney", "Usable trials: I-V loop", "NRMSE is the"):
        assert text in " ".join(pages[:2])
    charts = [
        block
        for each in compose_report(session).sections
        for block in each.blocks
        if isinstance(block, Chart)
    ]
    assert all(chart.caption for chart in charts)
    assert len({chart.title for chart in charts}) == len(charts)


def test_a_section_that_is_refused_gives_the_reason_and_the_rest_is_written(session):
    session.update_document("deployment", readout="lost")
    titles = ["Summary", "Saved readout on a new device", "Transfer and studies"]
    _, studies, empty = compose_report(session, titles).sections
    assert studies.blocks[0].text.startswith("No study of random")
    assert empty.blocks[0].rows == ((titles[1], "The stored readout is damaged. Load it again."),)


def test_warnings_are_brought_forward_and_many_are_counted():
    others = {"Notes": [Text(f"Warning {n}.", "warning") for n in range(5)], "Tuning": [Text("word " * 200)]}
    lead, warnings, brief = with_digest([Text("It works.", "lead")], others, ["Tuning"])
    assert warnings.text.splitlines()[2:] == ["Warning 2.", "See “Notes” for 2 more warnings."]
    [(title, finding)] = brief.rows
    assert (lead.style, title, finding[-6:]) == ("lead", "Tuning", "word …") and len(finding) < 450


def test_info_and_reports_load_no_slow_library_and_leave_the_session_as_it_is(measured_folder, tmp_path):
    def files():
        return {path: path.stat().st_mtime_ns for path in measured_folder.rglob("*")}

    before = files()
    code = (
        "import sys; from tsgui.cli import main; _, session, out = sys.argv; "
        "assert main(['info', session]) == 0; "
        "assert [main(['report', session, '--out', out + kind]) for kind in ('.html', '.pdf')] == [0, 0]; "
        "print({'scipy', 'matplotlib', 'numba'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, measured_folder, tmp_path / "r"])
    assert printed.splitlines()[-1] == b"set()" and files() == before


def test_the_page_is_self_contained_and_keeps_text_as_text(session, tmp_path):
    write_report(session, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<b>7u" not in page and 'src="http' not in page and "<svg" in page
    assert all(name in html.unescape(page) for name in AWKWARD_NAMES)


def test_the_workbook_holds_the_numbers_and_no_formula(session, tmp_path):
    write_report(session, tmp_path / "r.xlsx")
    cells = [
        cell
        for sheet in openpyxl.load_workbook(tmp_path / "r.xlsx")
        for row in sheet.iter_rows()
        for cell in row
    ]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert {*AWKWARD_NAMES, "τ (s)"} <= {cell.value for cell in cells}
    numbers = np.array([cell.value for cell in cells if isinstance(cell.value, float)])
    result = evaluate_session(session).evaluation.results["ts"]
    assert all(
        np.isclose(numbers, value, rtol=1e-12).any() for value in (result.score, *result.outputs[::100, 0])
    )


def test_every_figure_of_simulated_data_is_stamped(session):
    sections = compose_report(session, set(SECTION_TITLES) - {"Waveform and training timeline"}).sections
    assert {block.stamp for section in sections for block in section.blocks if isinstance(block, Chart)} == {
        "Simulated data"
    }


def test_characterization_alone_and_an_empty_session_give_short_reports(tmp_path):
    with Session.create(tmp_path / "s") as session:
        *shown, empty = compose_report(session).sections
        assert [section.title for section in shown] == ["Summary", "Provenance"]
        reasons = {title: why for titles, why in empty.blocks[0].rows for title in titles.split("\n")}
        assert reasons.keys() == {*SECTION_TITLES} - {"Summary", "Provenance"}
        assert "no task yet" in reasons["Predictions"]
        session.devices.add_virtual("nbox")
        order_characterization(session)
        measure(session)
        sections = compose_report(session).sections
    assert [section.title for section in sections[:-1]] == [
        "Summary",
        "Devices and their variation",
        "Provenance",
    ]
    assert "4 devices characterized" in sections[0].blocks[0].text


@pytest.mark.parametrize(
    ("classical", "ts", "own", "lead"),
    [
        (0.27, 0.175, 0.16, "The readout transfers."),
        (0.17, 0.175, 0.16, "The readout transfers."),
        (0.2, 0.3, 0.16, "The readout transfers in part."),
        (0.9, 0.33, 0.16, "The readout does not transfer well."),
        (90.0, 1.4, 0.16, "The readout does not transfer."),
        (1.0, 0.99, 0.98, "The task is not learnt"),
    ],
)
def test_the_answer_follows_the_scores(classical, ts, own, lead):
    scores = {"classical": classical, "ts": ts, "self": own}
    results = {
        method: MethodResult(score, 0, 0, np.empty(0), np.empty(0)) for method, score in scores.items()
    }
    assert judgement.answer(Evaluation("nrmse", results, {}))[0].startswith(lead)
