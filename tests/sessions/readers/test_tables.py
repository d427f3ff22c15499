import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sessions.errors import ReadError
from sessions.readers import AmbiguousFileError, ReadOptions, read_file
from sessions.readers.text_encoding import decode
from sessions.readers.units import role_of, scale_of, unit_in

CLEAN = "Time (ms),V,I (µA)\n0.5,1.25,-3\n1.5,2.5,4.5e-1\n"
IN_SI = [[0.5e-3, 1.5e-3], [1.25, 2.5], [-3e-6, 0.45e-6]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("Messung é") / "表.csv"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(path, ReadOptions(**options))

    return read


def values(record):
    return [column.values.tolist() for column in record.columns]


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        *(CLEAN.replace("µ", "μ").encode(name) for name in ("gbk", "cp932", "cp950")),
        CLEAN.replace("Time", "时间").replace("V", "电压").replace("I (µA)", "电流（μA）").encode("gbk"),
        CLEAN.encode() + b"\xff",
        *(CLEAN.replace("\n", end) for end in ("\r", "\r\n", "\r\r\n", ",,,\n", "\n,,\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", "   ", ", ")),
        *(CLEAN.replace(",", mark).replace(".", ",") for mark in ("\t", ";", " ")),
        "\n".join(",".join(f'"{c}"' for c in row.split(",")) for row in CLEAN.split("\n")).replace(".", ","),
        "Run 7, wafer 2\nPoints,2\nTemperature,300\n\n" + CLEAN + "End of data\n",
        "sep=,\n# " + CLEAN.replace("\n1.5", "\n# moved the probe\n1.5"),
        CLEAN.replace("Time (ms),V,I (µA)", "Time,V,I\nms,V,µA\n-----"),
        CLEAN.replace("-3", "−3") + "\0" * 500,
        "," + CLEAN.replace("\n", "\n,"),
    ],
)
def test_files_as_people_save_them(read, content):
    (record,) = read(content)
    np.testing.assert_allclose([column.si_values for column in record.columns], IN_SI)
    assert [column.role for column in record.columns] == ["time", "voltage", "current"]


@given(
    table=st.lists(st.lists(st.floats(-1e30, 1e30), min_size=3, max_size=3), min_size=1, max_size=6),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    copies=st.sampled_from([1, 3000]),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
)
def test_numbers_survive_exactly_in_short_and_long_tables(read, table, marks, copies, encoding):
    delimiter, decimal = marks
    rows = "".join(delimiter.join(f"{x:+.16e}".replace(".", decimal) for x in row) + "\n" for row in table)
    (record,) = read((delimiter.join("abc") + "\n" + rows * copies).encode(encoding))
    np.testing.assert_array_equal(np.transpose(values(record)), table * copies)


@pytest.mark.parametrize(
    ("content", "answers"),
    [
        ("a\tb\n1,234\t5,678\n", {".": [[1234], [5678]], ",": [[1.234], [5.678]]}),
        ("1,5\n2,7\n", {".": [[1, 2], [5, 7]], ",": [[1.5, 2.7]]}),
    ],
)
def test_an_ambiguous_comma_is_asked_about(read, content, answers):
    with pytest.raises(AmbiguousFileError, match=r"表\.csv, line \d") as caught:
        read(content)
    assert (caught.value.option, set(caught.value.choices)) == ("decimal", set(answers))
    for choice, expected in answers.items():
        assert values(read(content, decimal=choice)[0]) == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("V,I\n1,5\n2,7\n", [[1, 2], [5, 7]]),
        ("I\n1,5\n2,7\n", [[1.5, 2.7]]),
        ("1.234;2.345\n", [[1.234], [2.345]]),
        ("1.234,2.345\n", [[1.234], [2.345]]),
        ("a;b\n1.234,5;0,5\n", [[1234.5], [0.5]]),
        ("a\tb\n1,5\t8.2E-6\n2,5\t9.2E-6\n", [[1.5, 2.5], [8.2e-6, 9.2e-6]]),
    ],
)
def test_marks_that_the_file_settles(read, content, expected):
    assert values(read(content)[0]) == expected


def test_a_code_page_is_reported_and_can_be_chosen(read):
    content = "Ток,U\n1.5,2\n".encode("cp1251")
    assert "not Unicode" in read(content)[0].warnings[0]
    assert read(content, encoding="cp1251")[0].columns[0].name == "Ток"


def test_text_columns_and_missing_readings(read):
    (record,) = read(
        'When,Note,I\n2025-01-01 10:00,"a,\nb",1\n2025-01-01 10:01,dev 3,#N/A\n2025-01-02,,9.91e37\n'
    )
    np.testing.assert_array_equal(values(record), [[np.nan] * 3, [np.nan] * 3, [1, np.nan, np.nan]])


def test_headerless_and_repeated_tables(read):
    assert [column.name for column in read("1.5 2\n3 4\n")[0].columns] == ["Column 1", "Column 2"]
    assert [record.rows for record in read(CLEAN + "\n" + CLEAN + "1,2,3\n")] == [2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("V,I\nabout 1,2.5\n2,3.5\n3,4.5\n", "line 2: 'about 1' in column 'V' is not a number"),
        ("V,I\n1.5,2\n2,3,4\n3.5,4\n4.5,5\n", "line 3: the row has 3 cells"),
        ("1.5 2 3\n4 5\n6 7 8\n9 1 2\n", "line 2: the row has 2 cells"),
        ("V,I\n1.5,2\n2,3,x\n3.5,4\n", "line 3: the row has 3 cells"),
        ("V,I\n", "no rows of numbers"),
        ("", "empty"),
        (bytes(range(256)) * 4, "not text"),
        ("1.5," * 3000, "2,000 columns"),
        ("1" * 200_000, "characters in a line"),
        ("\n" * 5_000_001, "5,000,000 lines"),
    ],
    ids=range(10),
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(ReadError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("name", "role", "scale"),
    [
        ("I [nA]", "current", 1e-9),
        ("current_mA", "current", 1e-3),
        ("t/us", "time", 1e-6),
        ("TIME (MS)", "time", 1e-3),
        ("Time in min", "time", 60),
        ("I (1e-6 A)", "current", 1e-6),
        ("Smu1.V[1][1]", "voltage", 1),
        ("G (mS)", None, 1e-3),
        ("Id (mA/mm)", None, 1),
        ("device_A", None, 1),
        ("Item", None, 1),
    ],
)
def test_units_and_roles_in_names(name, role, scale):
    assert (role_of(name, unit_in(name)), scale_of(unit_in(name))) == (role, scale)


@pytest.mark.parametrize("ends", list(itertools.product(("\r\n", "\r", "\n"), repeat=3)))
def test_line_ends_in_any_mixture(ends):
    content = "".join(line + end for line, end in zip("abc", ends, strict=True))
    assert decode(content.encode(), None)[0] == "a\nb\nc\n"
