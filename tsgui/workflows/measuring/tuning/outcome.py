"""What a search or a sweep has found, and making its winner the session's waveform."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from tsgui.science.encoding import TUNED, fit_encoding
from tsgui.science.errors import InputError
from tsgui.science.problem import Examples
from tsgui.science.tuning.candidates import Candidate
from tsgui.science.tuning.excerpt import with_tuning_folds_untested
from tsgui.science.tuning.trials import TuningTrial, with_role
from tsgui.workflows.analysis.evaluate import plan_orders
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.measuring.queue import place_orders
from tsgui.workflows.measuring.tuning.records import Tuning, stored_tunings
from tsgui.workflows.session.choices import Slots, TrainingChoices
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.session import Session

# A gain under this share of the error is within what one measurement differs from the next.
_WORTHWHILE = 0.02


@dataclass(frozen=True, eq=False)
class Outcome:
    """`leader` is the best candidate's first trial, and `confirmed` its fresh one."""

    tuning: Tuning
    trials: list[TuningTrial]
    leader: TuningTrial | None
    confirmed: TuningTrial | None
    finished: bool

    @property
    def before(self) -> TuningTrial | None:
        """The waveform that a search started from."""
        first = next((trial for trial in with_role(self.trials, "try") if trial.number == 0), None)
        return first if self.tuning.request.bounds else None

    @property
    def gains(self) -> bool:
        """Whether the winner is confirmed, and clearly better than any start."""
        after, before = self.confirmed, self.before
        if after is None or after.fault or self.leader is before:
            return False
        if before is None:
            return True
        less_accurate = self.metric == "accuracy" and after.score < before.score
        return not (less_accurate or after.error > (1 - _WORTHWHILE) * before.error)

    @property
    def metric(self) -> str:
        return "accuracy" if isinstance(self.tuning.base.dataset.problem, Examples) else "nrmse"

    @property
    def stamp(self) -> str:
        return stamp(trial.origin for trial in self.trials)


def outcome_of(tuning: Tuning) -> Outcome:
    trials = tuning.trials()
    own = [trial for trial in trials if trial.role != "check"]
    finished = tuning.strategy.next_step(own, lambda _: 0.0) is None
    finished = finished and not any(tuning.checks_lacking(trials, other) for other in tuning.others)
    confirmed = next(iter(with_role(trials, "confirm")), None)
    return Outcome(tuning, trials, tuning.strategy.leader(own), confirmed, finished)


def tuned_experiment(tuning: Tuning, candidate: Candidate) -> Experiment:
    """The candidate on all the data."""
    base, settings = tuning.base, candidate.settings
    if base.mask_file or isinstance(base.dataset.problem, Examples):
        # So that Generate keeps these masks, and leaves the examples that tuning saw untested.
        settings = replace(settings, mask_values=TUNED)
    dataset = with_tuning_folds_untested(base.dataset)
    return replace(
        base, dataset=dataset, encoding=fit_encoding(dataset, settings, candidate.masks), mask_file=""
    )


def use_candidate(tuning: Tuning, candidate: Candidate) -> None:
    """Make it the waveform, carry the plan over to its channels, and queue what the plan then needs."""
    session, experiment = tuning.session, tuned_experiment(tuning, candidate)
    settings = experiment.encoding.settings
    session.devices.families[tuning.device.family].check(settings.low_volts, settings.high_volts)
    choices = _carried_over(session.choices, tuning, experiment.channels)
    session.use_experiment(experiment, choices)
    with suppress(InputError):
        place_orders(session, plan_orders(session))


def _carried_over(choices: TrainingChoices, tuning: Tuning, channels: int) -> TrainingChoices:
    """Each set's devices take the channels in turn. A waveform tuned on one device needs calibration."""

    def spread(slots: Slots) -> Slots:
        return tuple(slots[channel % len(slots)] for channel in range(channels))

    test = spread(choices.test)
    train = [slots for slots in map(spread, choices.train) if any(slots) and slots != test]
    if not train and tuning.request.device not in test:
        train = [spread((tuning.request.device,))]
    training = replace(choices.training, calibrate=True)
    return replace(choices, train=tuple(train), test=test, training=training, features=tuning.features)


def source_of_waveform(session: Session, among: list[Tuning] | None = None) -> Outcome | None:
    """The latest search or sweep that tried the waveform in use, other than as its starting point."""
    if (experiment := session.experiment) is None:
        return None
    for tuning in reversed(stored_tunings(session) if among is None else among):
        if tuning.base is not experiment and tuning.base.task == experiment.task:
            outcome = outcome_of(tuning)
            if any(is_in_use(session, trial.candidate) for trial in outcome.trials):
                return outcome
    return None


def is_in_use(session: Session, candidate: Candidate) -> bool:
    if (experiment := session.experiment) is None:
        return False
    encoding = experiment.encoding
    alike = replace(candidate.settings, mask_values=encoding.settings.mask_values) == encoding.settings
    return alike and np.array_equal(candidate.masks, encoding.masks)


def tuned_on_test_device(session: Session) -> str:
    """A warning, if the test set was later given a device that the waveform was tuned on."""
    suspects = [each for each in stored_tunings(session) if each.request.device in session.choices.test]
    if (source := source_of_waveform(session, suspects)) is None:
        return ""
    return (
        f"The waveform was tuned on device {source.tuning.device.name}, so it is not an unseen test device."
    )
