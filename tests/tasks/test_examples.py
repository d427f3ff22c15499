import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsgui.science.errors import InputError
from tsgui.tasks.building.examples import group_folds, number_classes, stratified_folds


def test_classes_come_in_natural_order():
    labels, classes = number_classes(["10", "b", "2", "A", "2"])
    assert (labels.tolist(), classes) == ([1, 3, 0, 2, 0], ("2", "10", "A", "b"))


@given(st.lists(st.integers(5, 23), min_size=2, max_size=4), st.integers(2, 5), st.integers(0, 99))
def test_folds_are_even_within_each_class_and_overall(sizes, count, seed):
    labels = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(sizes)), sizes))
    folds = stratified_folds(labels, "abcd"[: len(sizes)], count, seed)
    for members in [folds, *(folds[labels == label] for label in range(len(sizes)))]:
        assert np.ptp(np.bincount(members, minlength=count)) <= 1


def test_no_group_straddles_folds():
    folds = group_folds(np.tile([0, 1], 3), "ab", list("xxyyzz"), 2, "speaker")
    assert folds.tolist() == [0, 0, 1, 1, 0, 0]


@pytest.mark.parametrize(("groups", "cause"), [("xxxx", "two speakers"), ("xxyx", 'Class "b"')])
def test_a_split_that_hides_a_class_from_training_is_refused(groups, cause):
    with pytest.raises(InputError, match=cause):
        group_folds(np.array([0, 1, 0, 1]), "ab", list(groups), 10, "speaker")
