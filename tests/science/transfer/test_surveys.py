from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from tests.science.transfer.banks import (
    KINDS,
    PLAN,
    all_states,
    forecast_bank,
    joined,
    series_bank,
    with_states,
)
from tsgui.science.errors import InputError
from tsgui.science.fitting.splits import splits
from tsgui.science.methods import METHODS
from tsgui.science.plan import Plan
from tsgui.science.transfer.evaluation import evaluate
from tsgui.science.transfer.online import online_training
from tsgui.science.transfer.surveys import device_scores, leave_one_out, order_effect, transfer_matrix

every_kind = pytest.mark.parametrize("kind", KINDS)


@every_kind
def test_transfer_matrix(kind):
    bank = KINDS[kind]()
    states = all_states(bank)
    states[1, 1] = np.nan
    matrix = transfer_matrix(with_states(bank, states), 1e-11).scores
    expected = evaluate(
        bank, Plan((("1", "1"),), ("3", "3"), ridge=1e-11), methods=[METHODS["classical"], METHODS["self"]]
    ).scores
    assert (matrix[0, 2], matrix[2, 2]) == (expected["classical"], expected["self"])
    assert np.isnan(matrix[1]).all() and np.isnan(matrix[:, 1]).all() and np.isnan(matrix).sum() == 7


def test_leave_one_out():
    bank = series_bank(channels=1)
    found = leave_one_out(bank, 2, 1e-11)
    assert (
        found.scores["ts"][1] == evaluate(bank, Plan((("1",), ("3",), ("4",)), ("2",), 2, 1e-11)).scores["ts"]
    )
    assert [verdict.in_range for verdict in found.verdicts] == [False, True, True, False]
    with pytest.raises(InputError, match="needs 3 fully measured"):
        leave_one_out(series_bank(devices=2))


@every_kind
def test_device_scores_cover_the_devices_that_do_not_train(kind):
    bank = KINDS[kind](devices=5)
    found, expected = (
        device_scores(bank, PLAN),
        evaluate(bank, PLAN, methods=[METHODS["classical"], METHODS["ts"]]).scores,
    )
    assert found.devices == ("4", "5")
    assert {method: scores[0] for method, scores in found.scores.items()} == expected


@every_kind
def test_order_matters_in_mode_one_only(kind):
    assert np.ptp(order_effect(KINDS[kind](), replace(PLAN, mode=2)).scores) < 1e-9
    if kind == "series":
        assert np.ptp(order_effect(KINDS[kind](), PLAN).scores) > 1e-3


def test_orders_are_capped_and_start_with_the_plans():
    plan = Plan(tuple((str(number),) for number in range(1, 7)), ("7",))
    orders = order_effect(series_bank(channels=1, devices=7), plan).orders
    assert len(set(orders)) == 120 and orders[0] == tuple(range(6))


def test_a_closed_loop_has_no_matrix():
    with pytest.raises(InputError, match="closed-loop"):
        transfer_matrix(forecast_bank())


@every_kind
@pytest.mark.parametrize("ridge", [0, 1e-11, None])
def test_rls_ends_at_the_batch_readout(kind, ridge):
    bank, plan = KINDS[kind](), replace(PLAN, ridge=ridge)
    chunks, batch = (
        list(online_training(bank, plan)),
        METHODS["ts"].train(bank, plan, splits(bank.problem)[0].train),
    )
    last = chunks[-1]
    np.testing.assert_allclose(last.readout.weights, batch.weights, atol=1e-6 * np.abs(batch.weights).max())
    np.testing.assert_allclose(last.readout.intercept, batch.intercept, atol=1e-4)
    assert last.readout.threshold == batch.threshold
    assert np.concatenate([chunk.positions for chunk in chunks]).tolist() == list(range(last.total))
    assert list(dict.fromkeys(chunk.set_index for chunk in chunks)) == [0, 1, 2]
    if len(splits(bank.problem)) == 1:
        assert last.score == pytest.approx(
            evaluate(bank, plan, methods=[METHODS["ts"]]).scores["ts"], abs=1e-6
        )


def test_rls_errors_are_those_of_refitting_before_each_row():
    bank = KINDS["hold-out"]()
    chunks = list(online_training(bank, PLAN))
    states = np.vstack([joined(bank, PLAN.train[chunk.set_index])[chunk.rows] for chunk in chunks])
    target = np.vstack([bank.problem.target[chunk.rows] for chunk in chunks])
    errors = np.vstack([chunk.errors for chunk in chunks])
    for row in range(1, len(states), 3):
        model = Ridge(PLAN.ridge).fit(states[:row], target[:row])
        np.testing.assert_allclose(errors[row], target[row] - model.predict(states[[row]])[0], atol=1e-6)
