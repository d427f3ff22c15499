"""Does the readout transfer, and what should be tried next? docs/analysis.md has the margins."""

from tsgui.charts.words import score
from tsgui.science.fitting.metrics import better_sign
from tsgui.science.methods import NO_DEVICE, NO_MEMORY, SELF_TRAINED, TS, TS_CALIBRATED
from tsgui.science.transfer.evaluation import Evaluation

_PHRASES = {
    "nrmse": "an NRMSE of {}",
    "accuracy": "{} accuracy",
    "valid_time": "a valid time of {} Lyapunov times",
}
# A score this near to that of always giving the same answer is no better.
_ALIKE = 0.05
_TUNE = "Next: tune the step time, window and masks in the Waveform tab."


def answer(evaluation: Evaluation) -> tuple[str, bool]:
    """The sentences, and whether the news is good: the readout transfers, and the devices add something."""
    scores, metric = evaluation.scores, evaluation.metric
    if TS.key not in scores:
        return f"There is no score yet. {evaluation.obstacle}", False
    calibrated, best = evaluation.headline is not TS, scores[evaluation.headline.key]
    reached = f"TS reaches {_PHRASES[metric].format(score(best, metric))} on the test set"
    if calibrated:
        reached += f" after calibration and {score(scores[TS.key], metric)} without"
    control, adds = _against_controls(evaluation, best)
    if SELF_TRAINED.key not in scores:
        return " ".join(
            filter(None, [f"{reached}.", control, "Next: measure the baselines to judge it."])
        ), False
    own = scores[SELF_TRAINED.key]
    shortfall, (near, far) = better_sign(metric) * (own - best), _margins(metric, own)
    transfers, advice = False, _to_transfer_better(evaluation)
    if _is_useless(evaluation, own):
        lead, advice = (
            "The task is not learnt, even on the test set's own states.",
            evaluation.remedy or _TUNE,
        )
    elif _is_useless(evaluation, best):
        lead = "The readout does not transfer."
    elif shortfall <= near:
        needed = calibrated and better_sign(metric) * (own - scores[TS.key]) > near
        lead, transfers = (
            "The readout transfers once calibrated." if needed else "The readout transfers.",
            True,
        )
        advice = "" if adds else evaluation.remedy or _TUNE
    else:
        lead = "The readout transfers in part." if shortfall <= far else "The readout does not transfer well."
    compared = f"{reached}, against {score(own, metric)} when self-trained."
    return " ".join(
        filter(None, [lead, compared, _classical_range(evaluation), control, advice])
    ), transfers and adds


def falls_behind(metric: str, value: float, reference: float) -> bool:
    """By more than a readout may and still transfer."""
    return better_sign(metric) * (reference - value) > _margins(metric, reference)[0]


def _margins(metric: str, self_trained: float) -> tuple[float, float]:
    """How far behind self-training a readout may be and still transfer, and still transfer in part."""
    if metric == "nrmse":
        return max(0.2 * self_trained, 0.02), max(self_trained, 0.05)
    return (0.05, 0.2) if metric == "accuracy" else (self_trained / 4, 2 * self_trained / 3)


def _to_transfer_better(evaluation: Evaluation) -> str:
    if TS_CALIBRATED.key in evaluation.missing:
        return evaluation.missing[TS_CALIBRATED.key]
    if evaluation.headline is TS:
        return "Next: tick “Calibrate” in the Training set tab."
    return "Next: add a training device that is more like the test device, or lengthen the stretch."


def _classical_range(evaluation: Evaluation) -> str:
    found = sorted(value for value in evaluation.classical_by_set if value is not None)
    ends = dict.fromkeys(score(value, evaluation.metric) for value in found[:1] + found[-1:])
    return f"Classical transfer from a single set gives {' to '.join(ends)}." if ends else ""


def _is_useless(evaluation: Evaluation, value: float) -> bool:
    """Hardly better than always giving the same answer."""
    confusion = evaluation.results[TS.key].confusion
    if confusion is not None:
        return value <= confusion.sum(axis=1).max() / confusion.sum() + _ALIKE
    return value >= 1 - _ALIKE if evaluation.metric == "nrmse" else value < 0.2


def _against_controls(evaluation: Evaluation, best: float) -> tuple[str, bool]:
    """A sentence, and False if the devices are shown to add nothing."""
    scores, metric = evaluation.scores, evaluation.metric
    if NO_DEVICE.key not in scores:
        return "", True

    def beats(control: str) -> bool:
        return better_sign(metric) * (best - scores[control]) > (
            0.01 if metric == "accuracy" else _ALIKE * scores[control]
        )

    alone = f"The input alone, with no device, scores {score(scores[NO_DEVICE.key], metric)}"
    if not beats(NO_DEVICE.key):
        return f"{alone}, so here the devices add nothing to it.", False
    if NO_MEMORY.key not in scores:
        return f"{alone}, so the devices add to it.", True
    meaning = (
        "so the devices' memory helps"
        if beats(NO_MEMORY.key)
        else "so the devices add to it, but no memory shows"
    )
    return f"{alone}, and with its square and cube {score(scores[NO_MEMORY.key], metric)}, {meaning}.", True
