from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.stream_files import PATTERNS, final_read
from tsgui.science.streams import fan_from_final_reads, look_up, separation


def test_the_inferred_fan_is_the_true_one_of_a_device_that_rests_in_gaps():
    fan = fan_from_final_reads(np.array([final_read(pattern) for pattern in PATTERNS]))
    np.testing.assert_allclose(fan, [[final_read(each[:slot]) for slot in range(5)] for each in PATTERNS])


@given(st.integers(0, 1000))
def test_levels_are_the_largest_set_of_patterns_that_are_all_clear(seed):
    random = np.random.default_rng(seed)
    reads = random.normal(random.uniform(0, 10, 8), random.uniform(0.05, 1, 8), (4, 8))
    means, deviations = reads.mean(axis=0), reads.std(axis=0, ddof=1)

    def clear(pair):
        return np.ptp(means[list(pair)]) > 3 * deviations[list(pair)].mean()

    sets = (each for size in range(1, 9) for each in combinations(range(8), size))
    found = separation(reads)
    assert found.levels == max(len(each) for each in sets if all(map(clear, combinations(each, 2))))
    assert found.clear_pairs == pytest.approx(np.mean([*map(clear, combinations(range(8), 2))]))


def test_one_trial_shows_no_noise():
    assert separation(np.arange(8.0)[None]) is None


@pytest.mark.parametrize(
    ("trials", "training", "testing"), [(1, {0}, {0}), (2, {0}, {1}), (5, {0, 1, 2}, {3, 4})]
)
def test_tested_images_draw_from_other_trials_where_there_are_any(trials, training, testing):
    random = np.random.default_rng(0)
    patterns, tested = random.integers(0, 16, (60, 5)), np.arange(60) % 3 == 0
    reads = 100 * np.arange(trials)[:, None] + np.arange(16)
    drawn, found = np.divmod(look_up(reads, patterns, tested, random), 100)
    np.testing.assert_array_equal(found, patterns)
    assert (set(drawn[~tested].ravel()), set(drawn[tested].ravel())) == (training, testing)
