"""Readouts and the analysis of how they transfer between devices. docs/analysis.md has the definitions."""

from tsgui.science.transfer.coverage import (
    Suggestion,
    Verdict,
    coverage_warning,
    range_verdict,
    suggest,
    verdict_at,
)
from tsgui.science.transfer.evaluation import (
    ClosedLoop,
    Evaluation,
    MethodResult,
    apply_readout,
    evaluate,
    train_readout,
)
from tsgui.science.transfer.metrics import better_sign
from tsgui.science.transfer.online import OnlineChunk, online_training
from tsgui.science.transfer.readout import Readout, decide
from tsgui.science.transfer.rows import rows_needed, rows_tested, rows_used, training_shares
from tsgui.science.transfer.study import BASELINES, SET_COUNTS, RangeTest, Study, run_study
from tsgui.science.transfer.surveys import (
    DeviceScores,
    OrderEffect,
    TransferMatrix,
    device_scores,
    leave_one_out,
    order_effect,
    transfer_matrix,
)

__all__ = [
    "BASELINES",
    "SET_COUNTS",
    "ClosedLoop",
    "DeviceScores",
    "Evaluation",
    "MethodResult",
    "OnlineChunk",
    "OrderEffect",
    "RangeTest",
    "Readout",
    "Study",
    "Suggestion",
    "TransferMatrix",
    "Verdict",
    "apply_readout",
    "better_sign",
    "coverage_warning",
    "decide",
    "device_scores",
    "evaluate",
    "leave_one_out",
    "online_training",
    "order_effect",
    "range_verdict",
    "rows_needed",
    "rows_tested",
    "rows_used",
    "run_study",
    "suggest",
    "train_readout",
    "training_shares",
    "transfer_matrix",
    "verdict_at",
]
