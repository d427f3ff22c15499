import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import f_oneway

from tsgui.science.errors import InputError
from tsgui.science.variation import analyse_variation, find_strays, spread_of


@given(
    st.lists(st.integers(2, 12), min_size=2, max_size=8),
    st.integers(0, 999),
    st.sampled_from([1e-9, 1e-4, 1]),
)
def test_anova_agrees_with_scipy_at_any_scale_and_trial_count(counts, seed, scale):
    random = np.random.default_rng(seed)
    samples = [scale * random.normal(100 + random.normal(), 1, count) for count in counts]
    found, expected = analyse_variation(samples), f_oneway(*samples)
    assert (found.f, found.p) == pytest.approx((expected.statistic, expected.pvalue), rel=1e-6)
    assert found.icc_interval[0] < found.icc_interval[1] <= 1


def test_icc_and_its_interval_match_shrout_and_fleiss():
    # Psychological Bulletin 86, 420 (1979), table 2: ICC(1,1) = 0.17, with limits -0.13 and 0.72.
    ratings = np.array([[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]])
    found = analyse_variation(list(ratings.astype(float)))
    assert (found.icc, *found.icc_interval) == pytest.approx((0.17, -0.13, 0.72), abs=0.006)


def test_unequal_counts_recover_the_true_share():
    random = np.random.default_rng(0)
    samples = [random.normal(random.normal(0, 2), 1, random.integers(1, 30)) for _ in range(2000)]
    assert analyse_variation(samples).icc == pytest.approx(0.8, abs=0.015)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ([[1, 2, 3]], "at least two"),
        ([[1], [2], [3]], "Too few trials"),
        ([[1, 1.01, 1.02], [2], [3]], "Too few trials"),
        ([[1, 1], [2, 2]], "identical"),
    ],
)
def test_too_little_is_said_so(samples, cause):
    with pytest.raises(InputError, match=cause):
        analyse_variation([np.array(values, dtype=float) for values in samples])


def test_devices_with_one_trial_do_not_move_the_icc():
    repeated = [np.array([1.0, 2, 3]), np.array([2.0, 3, 5])]
    assert analyse_variation([*repeated, np.array([900.0])]) == analyse_variation(repeated)


def test_the_spread_parts_devices_from_cycles():
    found = spread_of([np.array([-1.0, -3]), np.array([-4.0, -6, -8]), np.array([-10.0])])
    assert (found.devices, found.trials, found.mean, found.device_sd) == (3, 6, -6, 4)
    assert (found.cycle_sd**2, found.cv(found.device_sd)) == pytest.approx((10 / 3, 2 / 3))
    assert np.isnan([spread_of([np.ones(1)] * 2).cycle_sd, spread_of([np.ones(3)]).device_sd]).all()


def test_the_net_spread_recovers_that_of_the_devices():
    random = np.random.default_rng(0)
    found = spread_of([random.normal(random.normal(9, 1), 2, random.integers(1, 6)) for _ in range(40_000)])
    assert (found.net_device_sd, found.cycle_sd) == pytest.approx((1, 2), rel=0.04) and found.device_sd > 1.5


def test_a_device_with_one_trial_has_no_say_in_the_cycle_to_cycle_cv():
    assert spread_of([np.array([9.0, 10, 11]), np.array([3000.0])]).cycle_cv == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("means", "strays"),
    [((1, 2, 3, 40), "d"), ((-1, -2, -3, -0.1), "d"), ((1, 2, 3, 20), ""), ((0.01, 1, 2, 100), "")],
)
def test_strays_are_far_from_the_median_and_few(means, strays):
    assert find_strays(dict(zip("abcd", means, strict=True))) == [*strays]
