"""Another method, with every set calibrated on a short stretch of input that needs no labels.

Aydogan and Minayi compare such alignments, by moments and by a teacher, in simulation.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tsgui.science.arrays import BoolArray, FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.fitting.calibration import (
    Calibration,
    Response,
    alignment,
    left_out_together,
    stretch_rows,
)
from tsgui.science.fitting.readout import Readout
from tsgui.science.fitting.training import fit_readout
from tsgui.science.methods.method import Method, Use
from tsgui.science.plan import Plan
from tsgui.science.problem import Problem

if TYPE_CHECKING:
    from tsgui.science.fitting.batches import CaseBatch


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibrated(Method):
    direct: Method

    def calibration(self, bank: StateBank, plan: Plan, train: BoolArray) -> Calibration:
        """All that the training sets give. The test set has no part in it."""
        stretch = stretch_rows(bank.problem, plan.calibration, train)
        sets = [devices for devices, _ in self.direct.rows(bank.problem, plan, train)]
        responses = [Response.measured(bank, devices, stretch) for devices in sets]
        mean = np.mean([response.mean for response in responses], axis=0)
        spread = np.mean([response.spread for response in responses], axis=0)
        aligned = {
            devices: alignment(each, mean, spread) for devices, each in zip(sets, responses, strict=True)
        }
        parts = self.direct.parts(bank.problem, plan, train)
        if len(aligned) > 1:
            parts = [replace(part, alignment=aligned[part.sets[0]]) for part in parts]
        readout = fit_readout(bank, parts, plan.ridge)
        rows = [
            each.rows * aligned[devices][0] + aligned[devices][1]
            for devices, each in zip(sets, responses, strict=True)
        ]
        offsets = left_out_together(bank.problem, np.flatnonzero(stretch))
        return Calibration(readout, mean, spread, readout.outputs(np.mean(rows, axis=0)), offsets)

    def train(self, bank: StateBank, plan: Plan, train: BoolArray) -> Readout:
        stretch = stretch_rows(bank.problem, plan.calibration, train)
        return self.calibration(bank, plan, train).readout_for(Response.measured(bank, plan.test, stretch))

    def remarks(self, bank: StateBank, plan: Plan, train: BoolArray) -> tuple[str, ...]:
        response = Response.measured(bank, plan.test, stretch_rows(bank.problem, plan.calibration, train))
        if flat := self.calibration(bank, plan, train).flat_nodes(response):
            return (
                f"Calibration leaves out {flat} of the test set's nodes, which are constant or clipped on "
                "the stretch.",
            )
        return ()


def calibrated(direct: Method, name: str) -> Calibrated:
    def rows(problem: Problem, plan: Plan, train: BoolArray) -> list[Use]:
        stretch = stretch_rows(problem, plan.calibration, train)
        return [
            *((devices, own | stretch) for devices, own in direct.rows(problem, plan, train)),
            (plan.test, stretch),
        ]

    def batch(cases: "CaseBatch") -> list[FloatArray]:
        from tsgui.science.fitting.batch_calibration import calibrated_readouts

        # One set's share is the whole input.
        return [calibrated_readouts(cases, n) for n in (cases.counts if direct.role == "switch" else [1])]

    return Calibrated(
        key=f"{direct.key}_calibrated",
        label=f"{name}, calibrated",
        definition=f"{name}, then adapted to the test set from a short stretch of input, with no labels.",
        role=direct.role,
        rows=rows,
        batch=batch,
        applies=lambda plan: plan.calibration > 0,
        main=direct.role == "switch",
        direct=direct,
    )
