import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import fdtrc, fdtri

from tsgui.science.f_distribution import f_tail, f_with_tail

FREEDOM = st.one_of(st.integers(1, 12), st.integers(1, 100_000))


@given(st.floats(-12, 12), FREEDOM, FREEDOM)
def test_the_tail_agrees_with_scipy(logarithm, between, within):
    f = math.exp(logarithm)
    assert f_tail(f, between, within) == pytest.approx(fdtrc(between, within, f), rel=1e-7, abs=1e-200)


@given(st.sampled_from([0.025, 0.975]), FREEDOM, FREEDOM)
def test_its_inverse_agrees_with_scipy(tail, between, within):
    assert f_with_tail(tail, between, within) == pytest.approx(fdtri(between, within, 1 - tail), rel=1e-7)


def test_the_ends():
    assert [f_tail(f, 3, 9) for f in (0, 1e-320, 1e308, math.inf)] == [1, 1, 0, 0]
    assert math.isnan(f_tail(math.nan, 3, 9))
