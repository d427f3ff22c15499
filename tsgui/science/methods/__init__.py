"""The ways of training a readout, by key. A new one is a module with a `Method`, and one entry here."""

from collections.abc import Container, Iterable

from tsgui.science.arrays import BoolArray
from tsgui.science.fitting.splits import is_closed_loop, splits
from tsgui.science.methods.calibrated import calibrated
from tsgui.science.methods.classical import CLASSICAL
from tsgui.science.methods.ensemble import ENSEMBLE
from tsgui.science.methods.few_shot import with_shots
from tsgui.science.methods.method import Method, Role
from tsgui.science.methods.no_device import NO_DEVICE
from tsgui.science.methods.no_memory import NO_MEMORY
from tsgui.science.methods.retrained import RETRAINED
from tsgui.science.methods.ridge_cv import RIDGE_CV
from tsgui.science.methods.self_trained import SELF_TRAINED
from tsgui.science.methods.state_average import STATE_AVERAGE
from tsgui.science.methods.temporal_switch import TS
from tsgui.science.plan import DeviceSet, Plan
from tsgui.science.problem import Problem

TS_CALIBRATED, CLASSICAL_CALIBRATED = calibrated(TS, "TS"), calibrated(CLASSICAL, "Classical")

#: In the order shown.
METHODS: dict[str, Method] = {
    method.key: method
    for method in (
        CLASSICAL,
        TS,
        TS_CALIBRATED,
        SELF_TRAINED,
        CLASSICAL_CALIBRATED,
        RETRAINED,
        ENSEMBLE,
        STATE_AVERAGE,
        RIDGE_CV,
        NO_DEVICE,
        NO_MEMORY,
        with_shots(TS, "TS"),
        with_shots(CLASSICAL, "Classical"),
    )
}


def headline(scored: Container[str]) -> Method:
    """The method that a result is judged by, given the keys of those that have a score."""
    return TS_CALIBRATED if TS_CALIBRATED.key in scored else TS


def with_role(role: Role) -> list[Method]:
    return [method for method in METHODS.values() if method.role == role]


def applicable(plan: Plan, methods: Iterable[Method] | None = None) -> list[Method]:
    """Those of `methods`, or of all, that the plan asks for."""
    return [method for method in (METHODS.values() if methods is None else methods) if method.applies(plan)]


def rows_needed(
    problem: Problem, plan: Plan, methods: Iterable[Method] | None = None
) -> dict[DeviceSet, BoolArray]:
    """The rows of each set that must be measured before `methods` have a score.

    A closed loop makes its own test rows, so they are not asked for.
    """
    needed: dict[DeviceSet, BoolArray] = {}
    for method in applicable(plan, methods):
        for split in splits(problem) if method.role != "control" else ():
            tested = [] if is_closed_loop(problem) else [(plan.test, split.test)]
            for devices, rows in (*method.rows(problem, plan, split.train), *tested):
                needed[devices] = rows | needed.get(devices, False)
    return needed
