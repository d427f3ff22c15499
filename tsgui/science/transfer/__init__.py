"""Readouts and the analysis of how they transfer between devices. docs/analysis.md has the definitions."""

from tsgui.science.transfer.evaluation import (
    ClosedLoop,
    Evaluation,
    MethodResult,
    apply_readout,
    evaluate,
    train_readout,
)
from tsgui.science.transfer.readout import Readout, decide
from tsgui.science.transfer.rows import rows_needed, rows_tested, training_shares

__all__ = [
    "ClosedLoop",
    "Evaluation",
    "MethodResult",
    "Readout",
    "apply_readout",
    "decide",
    "evaluate",
    "rows_needed",
    "rows_tested",
    "train_readout",
    "training_shares",
]
