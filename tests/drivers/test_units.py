import math

import pytest

from drivers.units import si


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (1.0451e-4, "A", "104.5 µA"),
        (-0.99999e-3, "V", "-1 mV"),
        (0.0, "s", "0 s"),
        (2e9, "Ω", "2 GΩ"),
        (1234.56, "", "1235"),
        (1e-10, "A²", "1e-10 A²"),
        (1e-30, "W", "1e-30 W"),
        (None, "A", "–"),
        (math.inf, "A", "–"),
    ],
)
def test_a_value_takes_the_prefix_that_suits_its_unit(value, unit, text):
    assert si(value, unit) == text
