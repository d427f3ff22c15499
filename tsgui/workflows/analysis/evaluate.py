"""Scoring the training plan, and ordering the measurements that it lacks."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sessions.store import Record
from tsgui.science.arrays import BoolArray
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings, feature_problem, source_rows
from tsgui.science.methods import TS, TS_CALIBRATED, rows_needed, with_role
from tsgui.science.plan import DeviceSet, Plan
from tsgui.science.problem import Examples
from tsgui.science.progress import Progress, no_progress
from tsgui.science.transfer.coverage import Verdict, range_verdict
from tsgui.science.transfer.evaluation import Evaluation, evaluate
from tsgui.workflows.analysis.closed_loop import closed_loop
from tsgui.workflows.analysis.looked_up import explained, stream_orders
from tsgui.workflows.analysis.pools import plan_pool
from tsgui.workflows.analysis.stamps import says_simulated
from tsgui.workflows.analysis.states import States, session_states, stamp
from tsgui.workflows.measuring.queue import Order, place_orders, queued_orders
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.fingerprint import fingerprint
from tsgui.workflows.session.session import Session


@dataclass(frozen=True, eq=False)
class Result:
    """`verdict` is None where a device has no dI(t1)."""

    states: States
    plan: Plan
    evaluation: Evaluation
    verdict: Verdict | None

    @cached_property
    def id(self) -> str:
        """Stands for the traces and settings behind the scores, whatever the devices are called."""
        states, plan = self.states, asdict(self.plan)
        if states.experiment is None:
            return fingerprint(states.id, plan)
        sets = [[states.devices[name].number for name in names] for names in self.plan.sets]
        checksums = [[record.crc for record in found.values()] for found in self.records.values()]
        return fingerprint(
            states.experiment.id, states.bank.features.to_json(), plan | {"train": sets, "test": 0}, checksums
        )

    @property
    def records(self) -> dict[tuple[int, str], Mapping[int, Record]]:
        """The traces of the plan's devices, by (channel, device) and segment."""
        keys = (key for names in self.plan.sets for key in enumerate(names))
        return {key: self.states.records.get(key, {}) for key in keys}

    @property
    def scored(self) -> bool:
        return TS.key in self.evaluation.results

    @property
    def stamp(self) -> str:
        return stamp(self.states.origins_of(name for names in self.plan.sets for name in names))

    def to_json(self) -> dict[str, Any]:
        return {
            "metric": self.evaluation.metric,
            "scores": self.evaluation.scores,
            "classical_by_set": self.evaluation.classical_by_set,
            "in_range": None if self.verdict is None else self.verdict.in_range,
            "not_scored": self.evaluation.missing,
            "train": self.plan.train,
            "test": self.plan.test,
            "calibration": self.plan.calibration,
            "shared_devices": self.plan.shared_devices,
            "simulated": says_simulated(self.stamp),
            "looked_up": self.states.looked_up,
        }


def evaluate_plan(states: States, plan: Plan, progress: Progress = no_progress) -> Result:
    evaluation = evaluate(states.bank, plan, closed_loop=closed_loop(states, plan.test), progress=progress)
    if states.experiment and states.experiment.bits:
        trials = {name: states.trials[name] for names in plan.sets for name in names}
        evaluation = explained(evaluation, states.experiment.bits, trials)
    return Result(states, plan, evaluation, range_verdict(states.bank.indicator, plan.train, plan.test))


def evaluate_session(session: Session, progress: Progress = no_progress) -> Result:
    choices = session.choices
    states = session_states(session, progress, choices)
    plan = choices.plan(session.devices)
    kept = session.cache("result").get(plan)
    if kept is None or kept.states is not states:
        kept = evaluate_plan(states, plan, progress)
        session.caches["result"] = {plan: kept}
    return kept


def first_scores(session: Session, states: States, progress: Progress = no_progress) -> Result | None:
    """The headline method alone, to show while the others are worked out. None where all are quick.

    Nothing is lost by it, since the bank keeps the readouts.
    """
    if not isinstance(states.bank.problem, Examples):
        return None
    plan = session.choices.plan(session.devices)
    return Result(
        states,
        plan,
        evaluate(states.bank, plan, methods=[TS_CALIBRATED if plan.calibration else TS], progress=progress),
        None,
    )


def plan_orders(session: Session, states: States | None = None) -> list[Order]:
    """Everything that the session's plan needs measured, whether it has been or not.

    With its `states`, a segment that lacks a reading is ordered anew.
    """
    choices, experiment = session.choices, session.experiment
    if experiment is None:
        return []
    plan = choices.plan(session.devices)
    if experiment.bits:
        names = dict.fromkeys(name for names in plan.sets for name in names)
        return stream_orders(session, experiment.bits, map(session.devices.named, names))
    problem = feature_problem(experiment.dataset.problem, choices.features)
    methods = None if choices.training.baselines else [*with_role("switch"), *with_role("refit")]
    orders = orders_for(session, experiment, choices.features, rows_needed(problem, plan, methods))
    return with_spoiled_again(orders, states) if states else orders


def with_spoiled_again(orders: list[Order], states: States) -> list[Order]:
    def renewed(order: Order) -> Order:
        key = order.channel, order.device.name
        spoiled = states.spoiled.get(key, ()) if order.source is states.experiment and not order.check else ()
        again = {each: states.records[key][each].version + 1 for each in spoiled if each in order.versions}
        return replace(order, versions=order.versions | again)

    return list(map(renewed, orders))


def order_spoiled_again(session: Session) -> None:
    """Queue each queued segment again whose stored trace lacks a reading."""
    if session.experiment and not session.choices.bank:
        place_orders(session, with_spoiled_again(queued_orders(session), session_states(session)))


def pool_orders(session: Session) -> list[Order]:
    """Every segment on every device of the plan's pool and on every channel, as studies need."""
    experiment = session.experiment
    if experiment is None:
        return []
    if experiment.bits:
        return stream_orders(session, experiment.bits, plan_pool(session))
    segments = dict.fromkeys(range(experiment.segment_count), 1)
    return [
        Order(device, experiment, channel, segments)
        for device in plan_pool(session)
        for channel in range(experiment.channels)
    ]


def orders_for(
    session: Session, experiment: Experiment, features: FeatureSettings, rows: Mapping[DeviceSet, BoolArray]
) -> list[Order]:
    """A device that serves several sets on one channel is measured once."""
    wanted: dict[tuple[str, int], BoolArray] = {}
    for names, mask in rows.items():
        for channel, name in enumerate(names):
            wanted[name, channel] = np.logical_or(mask, wanted.get((name, channel), False))
    orders = []
    for (name, channel), mask in wanted.items():
        segments = experiment.segments_holding(source_rows(mask, experiment.dataset.problem, features))
        orders.append(Order(session.devices.named(name), experiment, channel, dict.fromkeys(segments, 1)))
    return orders


def require_score(result: Result) -> Result:
    if not result.scored:
        raise InputError(result.evaluation.obstacle)
    return result
