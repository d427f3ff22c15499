import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import Qt

from tsgui.science.encoding import EncodingSettings
from widgets.form import SettingsForm
from widgets.quantity import QuantityField, format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("20 us", "s", 2e-5),
        ("20µ", "s", 2e-5),
        ("20 μs", "s", 2e-5),
        (" 2e-5 ", "s", 2e-5),
        ("2,5 V", "V", 2.5),
        ("0,125", "V", 0.125),
        ("−.5v", "V", -0.5),
        ("２０ｍＶ", "V", 0.02),
        ("1e-16", "A²", 1e-16),
        ("1e-16 A^2", "A²", 1e-16),
        ("4.7 kohm", "Ω", 4700),
        ("3 m", "m", 3),
        ("3 mm", "m", 3e-3),
        ("1.5 1/V", "1/V", 1.5),
    ],
)
def test_reads_what_people_type(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("20 mV", "s", "unit here is s"),
        ("20 mS", "s", "unit here is s"),
        ("1 µA²", "A²", "plain number in A²"),
        ("1k", "", "plain number"),
        ("1,000", "V", "1.000 or 1000"),
        ("1 000", "V", "000"),
        ("", "V", "Enter a number"),
        ("nan", "V", "Enter a number"),
        ("1.2.3", "V", "Enter a number"),
        ("1e999", "V", "too large"),
    ],
)
def test_says_why_it_refuses(text, unit, message):
    with pytest.raises(ValueError, match=message):
        parse_quantity(text, unit)


def test_formats_with_a_prefix_only_where_one_is_safe():
    cases = {(2e-5, "s"): "20 µs", (1e-6, "A²"): "1e-6 A²", (0.001, ""): "0.001", (-0.0, "V"): "0 V"}
    assert {case: format_quantity(*case) for case in cases} == cases
    assert format_quantity(0.99996e-3, "A", digits=4) == "1 mA"


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["", "s", "Ω", "A²", "%", "m", "F"]))
def test_round_trip_loses_nothing(value, unit):
    assert parse_quantity(format_quantity(value, unit), unit) == value


def test_field_commits_on_enter_and_recovers_from_a_wrong_unit(qtbot):
    field, seen = QuantityField("s", 1e-3), []
    qtbot.addWidget(field)
    field.setToolTip("Step time")
    field.edited.connect(seen.append)
    field.setText("2 V")
    qtbot.keyClick(field, Qt.Key.Key_Return)
    with pytest.raises(ValueError):
        field.read()
    assert "unit here is s" in field.toolTip()
    field.selectAll()
    qtbot.keyClicks(field, "20u")
    assert seen == []
    qtbot.keyClick(field, Qt.Key.Key_Return)
    assert (seen, field.text(), field.toolTip()) == ([2e-5], "20 µs", "Step time")


@pytest.mark.parametrize(
    ("unit", "shown", "typed", "value"),
    [
        ("s", 2e-5, "50", 5e-5),
        ("s", 2e-5, "2,5", 2.5e-6),
        ("s", 2e-5, "5e1", 5e-5),
        ("s", 2e-5, "50 s", 50),
        ("s", 2e-5, "50m", 0.05),
        ("s", 2e-5, "5e-5", 5e-5),
        ("V", 0.5, "300", 0.3),
        ("V", 0.0, "2", 2),
        ("A", 1e-4, "10", 1e-5),
        ("Ω", 1e4, "4.7", 4700),
    ],
)
def test_a_bare_number_takes_the_unit_that_was_shown(qtbot, unit, shown, typed, value):
    field = QuantityField(unit, shown)
    qtbot.addWidget(field)
    for text in ("nonsense", typed):
        field.setText(text)
        qtbot.keyClick(field, Qt.Key.Key_Return)
    assert (field.read(), field.text()) == (value, format_quantity(value, unit))


def test_a_form_reads_a_bare_number_in_the_shown_unit_even_before_it_is_committed(qtbot):
    form = SettingsForm(EncodingSettings())
    qtbot.addWidget(form)
    form.editor("step_seconds").setText("50")
    assert form.value().step_seconds == 5e-5
