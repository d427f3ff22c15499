"""Train each method on a plan and score it on the test set."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import median_low

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.fitting import metrics
from tsgui.science.fitting.bank_cache import on_all_cores, use_one_blas_thread
from tsgui.science.fitting.readout import Readout, decide
from tsgui.science.fitting.splits import (
    examples_in,
    is_closed_loop,
    rows_tested,
    splits,
)
from tsgui.science.fitting.state_rows import StateRows, outputs_of, require_known, require_measured, target_of
from tsgui.science.methods import CLASSICAL, TS, TS_CALIBRATED, Method, applicable, headline, rows_needed
from tsgui.science.methods.calibrated import Calibrated
from tsgui.science.plan import DeviceSet, Plan
from tsgui.science.problem import Examples, TimeSeries
from tsgui.science.progress import Progress, no_progress

#: Runs the test set on a readout's own output, and returns (test row, output).
ClosedLoop = Callable[[Readout], FloatArray]

_NEEDS_LOOP = "A closed-loop forecast is scored by running virtual devices on their own output"


@dataclass(frozen=True, eq=False)
class MethodResult:
    """`outputs` and `truth` are (tested row, output), in the order of the rows.

    `cost` is the number of training rows measured for one readout, and `test_cost` those of them on the
    test set. Over several folds, each is the mean and `ridge` their median. The fields from `labels` on are
    for classification: `labels`, `predicted` and `offsets` (into `outputs`) describe the tested examples,
    `confusion` is (true, predicted), and `thresholds` holds each fold's (level, count) under the threshold
    rule.
    """

    score: float
    ridge: float
    cost: int
    outputs: FloatArray
    truth: FloatArray
    labels: IntArray | None = None
    predicted: IntArray | None = None
    offsets: IntArray | None = None
    confusion: IntArray | None = None
    precision: float | None = None
    recall: float | None = None
    f1: float | None = None
    thresholds: tuple[tuple[float, int], ...] = ()
    test_cost: int = 0


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`missing` says, for each method that applies but has no result, why not.

    `classical_by_set` is the classical score from each training set, where that has the rows.
    """

    metric: str
    results: dict[str, MethodResult]
    missing: dict[str, str]
    classical_by_set: tuple[float | None, ...] = ()
    remarks: tuple[str, ...] = ()
    #: What to try next, where the usual advice to tune the waveform does not apply.
    remedy: str = ""

    @property
    def scores(self) -> dict[str, float]:
        return {method: result.score for method, result in self.results.items()}

    @property
    def headline(self) -> Method:
        return headline(self.results)

    @property
    def obstacle(self) -> str:
        """Why there is no TS score; empty if there is one."""
        return self.missing.get(TS.key, "")


def evaluate(
    bank: StateBank,
    plan: Plan,
    *,
    methods: Iterable[Method] | None = None,
    closed_loop: ClosedLoop | None = None,
    progress: Progress = no_progress,
) -> Evaluation:
    """Score `methods`, by default all that apply, on the plan's test set."""
    problem = bank.problem
    require_known(bank, *plan.train, plan.test)
    chosen = [each for each in applicable(plan, methods) if each.role != "control" or _has_control(bank)]
    folds = splits(problem)
    results, missing = {}, {}

    def report(methods_done: int, folds_done: int) -> None:
        progress(methods_done * len(folds) + folds_done, len(chosen) * len(folds))

    use_one_blas_thread()
    for index, method in enumerate(chosen):
        try:
            needed = rows_needed(problem, plan, [method])
            if isinstance(method, Calibrated):
                require_measured(bank, rows_needed(problem, plan, [method.direct]))
                require_measured(bank, needed, "The calibration stretch is")
            require_measured(bank, needed)
            if needed:
                _require_loop(bank, closed_loop)
            train, masks = partial(method.train, bank, plan), [split.train for split in folds]
            readouts = on_all_cores(train, masks, partial(report, index))
        except InputError as error:
            missing[method.key] = str(error)
            continue
        result = (
            score_readouts(bank, readouts, plan.test, closed_loop)
            if needed
            else _score_control(bank, method, readouts)
        )
        cost = sum(method.cost(problem, plan, split.train) for split in folds)
        on_test = sum(method.cost_on_test_set(problem, plan, split.train) for split in folds)
        results[method.key] = replace(
            result, cost=round(cost / len(folds)), test_cost=round(on_test / len(folds))
        )
    report(len(chosen), 0)
    if methods is not None:
        return Evaluation(problem.metric, results, missing)
    alone = (replace(plan, train=(devices,)) for devices in plan.train)
    by_set = (evaluate(bank, each, methods=[CLASSICAL], closed_loop=closed_loop).scores for each in alone)
    classical = tuple(scores.get(CLASSICAL.key) for scores in by_set)
    remarks = TS_CALIBRATED.remarks(bank, plan, folds[0].train) if TS_CALIBRATED.key in results else ()
    return Evaluation(problem.metric, results, missing, classical, remarks)


def complete_scores(
    bank: StateBank, plan: Plan, methods: Iterable[Method], closed_loop: ClosedLoop | None = None
) -> dict[str, float]:
    """The scores of `methods`, or an InputError that says why one has none."""
    evaluation = evaluate(bank, plan, methods=methods, closed_loop=closed_loop)
    for reason in evaluation.missing.values():
        raise InputError(reason)
    return evaluation.scores


def train_readout(bank: StateBank, plan: Plan) -> Readout:
    """The TS readout that is evaluated. Of several folds the first's, which leaves that fold unseen."""
    require_known(bank, *plan.train)
    rows = splits(bank.problem)[0].train
    for devices, share in TS.rows(bank.problem, plan, rows):
        require_measured(bank, {devices: share})
    use_one_blas_thread()
    return TS.train(bank, plan, rows)


def apply_readout(
    bank: StateBank, readout: Readout, devices: DeviceSet, closed_loop: ClosedLoop | None = None
) -> MethodResult:
    """Score a finished readout on the tested rows of `devices`. Nothing is trained."""
    problem = bank.problem
    require_known(bank, devices)
    _require_loop(bank, closed_loop)
    outputs = target_of(bank).shape[1]
    if readout.weights.shape[1] != outputs:
        raise InputError(f"The readout has {readout.weights.shape[1]} outputs, but this task has {outputs}.")
    if (readout.threshold is not None) != (isinstance(problem, Examples) and problem.rule == "threshold"):
        raise InputError("The readout and this task do not use the same decision rule.")
    if not is_closed_loop(problem):
        require_measured(bank, {devices: rows_tested(problem)})
    if isinstance(problem, Examples):
        # With nothing to train, the folds are one test.
        bank = replace(bank, problem=replace(problem, folds=np.minimum(problem.folds, 0)))
    return score_readouts(bank, [readout], devices, closed_loop)


def score_readouts(
    bank: StateBank,
    readouts: Sequence[Readout],
    devices: DeviceSet | None,
    closed_loop: ClosedLoop | None = None,
) -> MethodResult:
    """Score each fold's readout on the states of `devices`, or with None on the input itself."""
    problem = bank.problem
    tested = StateRows(() if devices is None else (devices,), np.flatnonzero(rows_tested(problem)))
    truth = target_of(bank)[tested.rows]
    ridge = median_low(readout.ridge for readout in readouts)
    if isinstance(problem, Examples):
        return _classify(bank, problem, readouts, tested, ridge)
    if problem.lyapunov_frames is None:
        outputs = outputs_of(bank, readouts[0], [tested])
        return MethodResult(metrics.nrmse(outputs, truth), ridge, 0, outputs, truth)
    assert closed_loop is not None
    with np.errstate(over="ignore", invalid="ignore"):
        outputs = closed_loop(readouts[0])
    return MethodResult(metrics.valid_time(outputs, truth, problem.lyapunov_frames), ridge, 0, outputs, truth)


def _classify(
    bank: StateBank, problem: Examples, readouts: Sequence[Readout], tested: StateRows, ridge: float
) -> MethodResult:
    truth = target_of(bank)[tested.rows]
    examples, offsets = examples_in(problem, tested.rows)
    labels, folds = problem.labels[examples], problem.folds[examples]
    outputs, predicted = np.zeros_like(truth), np.zeros_like(labels)
    for fold, readout in zip(np.unique(folds), readouts, strict=True):
        own = np.repeat(folds == fold, np.diff(offsets))
        outputs[own] = outputs_of(bank, readout, [StateRows(tested.sets, tested.rows[own])])
        predicted[folds == fold] = decide(readout, outputs, offsets)[folds == fold]
    confusion = metrics.confusion_matrix(labels, predicted, len(problem.classes))
    precision, recall, f1 = metrics.precision_recall_f1(confusion, positive_only=problem.rule == "threshold")
    return MethodResult(
        score=float((labels == predicted).mean()),
        ridge=ridge,
        cost=0,
        outputs=outputs,
        truth=truth,
        labels=labels,
        predicted=predicted,
        offsets=offsets,
        confusion=confusion,
        precision=precision,
        recall=recall,
        f1=f1,
        thresholds=tuple(readout.threshold for readout in readouts if readout.threshold),
    )


def _has_control(bank: StateBank) -> bool:
    if bank.inputs is None:
        return False
    return not is_closed_loop(bank.problem) or bank.inputs.shape[1] == target_of(bank).shape[1]


def _require_loop(bank: StateBank, closed_loop: ClosedLoop | None) -> None:
    if is_closed_loop(bank.problem) and closed_loop is None:
        raise InputError(f"{_NEEDS_LOOP}, and none are at hand.")


def require_open_loop(bank: StateBank, analysis: str) -> None:
    if is_closed_loop(bank.problem):
        raise InputError(f"{_NEEDS_LOOP}, so {analysis} cannot be made from stored states.")


def _score_control(bank: StateBank, method: Method, readouts: Sequence[Readout]) -> MethodResult:
    def own_output(readout: Readout) -> FloatArray:
        assert isinstance(bank.problem, TimeSeries) and bank.inputs is not None
        frames = [bank.inputs[bank.problem.test.start]]
        for _ in bank.problem.test:
            frames.append(readout.outputs(method.expand(frames[-1]) if method.expand else frames[-1]))
        return np.array(frames[1:])

    return score_readouts(method.view(bank), readouts, None, own_output)
