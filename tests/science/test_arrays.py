import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsgui.science.arrays import quantile, reusing_last


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=20), st.sampled_from([0, 0.5, 0.9, 0.98, 1]))
def test_a_quantile_agrees_with_numpy_and_passes_over_gaps(values, share):
    assert quantile(np.array([np.nan, *values]), share) == pytest.approx(np.quantile(values, share), abs=1e-6)
    assert np.isnan(quantile(np.array([np.nan]), share))


def test_a_result_is_reused_only_while_the_values_are_the_same():
    calls, values = [], np.ones(3)
    total = reusing_last(lambda array, _: calls.append(1) or array.sum())
    assert [total(values, None), total(values.copy(), None), len(calls)] == [3, 3, 1]
    values[0] = 5
    assert total(values, None) == 7
