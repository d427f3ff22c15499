import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import numpy as np
import pytest

from tests.report.render.samples import document, line_chart, named_charts, pdf_pages
from tsgui.charts.chart import Axis, Bar, Box, Chart, HeatMap
from tsgui.charts.table import Table
from tsgui.report.document import Document, Section, Text
from tsgui.report.render import FORMATS, write_document
from tsgui.science.errors import InputError

every_format = pytest.mark.parametrize("suffix", FORMATS)


def test_importing_loads_no_slow_library():
    slow = "{'matplotlib', 'reportlab', 'xlsxwriter', 'jinja2', 'PySide6'}"
    code = f"import sys, tsgui.report.render.figure_file; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_an_unknown_suffix_names_the_choices(tmp_path):
    with pytest.raises(InputError, match=r"\.html, \.pdf, \.xlsx"):
        write_document(document(), tmp_path / "report.docx")


def test_a_missing_folder_is_created_and_the_suffix_may_be_capitals(tmp_path):
    path = tmp_path / "新" / "folder" / "report.PDF"
    write_document(document(), path)
    assert path.read_bytes().startswith(b"%PDF")
    assert list(path.parent.iterdir()) == [path]


def test_a_file_in_place_of_the_folder_gets_one_line(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"\ACannot write .*not a folder\.\Z"):
        write_document(document(), tmp_path / "file" / "report.html")


def test_a_locked_file_is_kept(tmp_path, monkeypatch):
    def refuse(self, target):
        raise PermissionError(13, "Access is denied")

    path = tmp_path / "report.xlsx"
    path.write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(InputError, match="open in another program"):
        write_document(document(), path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_a_file_that_a_virus_scanner_holds_briefly_is_replaced(tmp_path, monkeypatch):
    def refuse_once(self, target):
        monkeypatch.undo()
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", refuse_once)
    write_document(document(), tmp_path / "report.xlsx")
    assert [file.name for file in tmp_path.iterdir()] == ["report.xlsx"]


@every_format
def test_cancelling_at_any_step_keeps_the_old_file(tmp_path, suffix):
    class CancelledError(Exception):
        pass

    report, path, calls = document(Text("a"), line_chart([1, 2])), tmp_path / f"report{suffix}", []
    write_document(report, path, lambda *call: calls.append(call))
    assert calls == sorted(calls)
    assert calls[0][0] == 0 < calls[-1][0] == calls[-1][1]
    path.write_bytes(b"old")
    for step in calls:

        def cancel(*call, step=step):
            if call == step:
                raise CancelledError

        with pytest.raises(CancelledError):
            write_document(report, path, cancel)
        assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_threads_agree_and_leave_matplotlib_as_it_was(tmp_path):
    report, paths = document(*named_charts()[:2]), [tmp_path / f"{i}.pdf" for i in range(3)]
    with matplotlib.rc_context({"text.usetex": True}):
        before = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(lambda path: write_document(report, path), paths))
        assert matplotlib.rcParams.copy() == before
    assert pdf_pages(paths[0]) == pdf_pages(paths[1]) == pdf_pages(paths[2])


@every_format
@pytest.mark.filterwarnings("error")
def test_empty_and_broken_content_is_written_without_a_warning(tmp_path, suffix):
    bad, log, plain = np.array([np.nan, np.inf, -np.inf]), Axis("y", log=True), Axis("")
    report = document(
        Text(""),
        Text("nul\x00 escape\x1b surrogate\ud800"),
        Table("", (), ()),
        Table("No rows", ("a",), ()),
        Table("Ragged", ("a",), ((), ("b", "c"))),
        Chart("", plain, plain),
        line_chart(bad),
        line_chart([0, -1], y_axis=log),
        line_chart([1e308, -1e308, 1e-320]),
        line_chart([1, 2], y_axis=Axis("y", log=True, limits=(0, 0))),
        Chart("", plain, log, boxes=(Box(bad), Box(np.empty(0)), Box(np.array([-1.0, 0, 1])))),
        Chart("", plain, log, bars=tuple(Bar(value, "") for value in (*bad, 0.0, 1.0))),
        Chart("", plain, plain, heat_map=HeatMap(bad[None], log, "d")),
        Chart("", plain, plain, heat_map=HeatMap(np.empty((0, 0)), plain, ".2f")),
        Chart("", plain, plain, heat_map=HeatMap(np.ones((101, 100)), plain, ".2f")),
    )
    for place, each in enumerate((report, Document("", "", ()), Document("", "", (Section("", ()),)))):
        path = tmp_path / f"{place}{suffix}"
        write_document(each, path)
        assert path.read_bytes().startswith({".html": b"<!DOC", ".pdf": b"%PDF", ".xlsx": b"PK"}[suffix])
