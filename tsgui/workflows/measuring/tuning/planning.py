"""Before a search or a sweep: what to suggest, what to refuse, and how long it will take."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.signals import Waveform
from drivers.units import in_units
from tsgui.families import FAMILIES
from tsgui.science.encoding import EncodingSettings
from tsgui.science.errors import InputError
from tsgui.science.problem import Examples
from tsgui.science.tuning.candidates import Bounds, Candidate, round_step
from tsgui.science.tuning.search import FEWEST_IN_A_LIMIT, Budget
from tsgui.science.tuning.trials import TuningTrial
from tsgui.workflows.analysis.characterize import Characterization
from tsgui.workflows.measuring.arming import longest_waveform, playable
from tsgui.workflows.measuring.time_scales import fitted_taus
from tsgui.workflows.measuring.tuning.records import Request, Tuning, next_number
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.session import Session, now

# From a frame that the device remembers many times over, to one step that it nearly forgets.
_STEPS_IN_TAUS = 1 / 40, 1.0
_BLIND_FACTOR = 30
_STEP_LIMITS = 1e-8, 100.0
# Every trace on an instrument costs a rest, so there are fewer of them.
_TRIALS_ON_PROBES, _MINUTES_ON_PROBES, _CHANNELS_ON_PROBES = 40, 60, 5
_FRAMES_ON_PROBES, _EXAMPLES_ON_PROBES, _EXAMPLES = (320, 160), (80, 40), 200


def tuning_devices(session: Session) -> list[Device]:
    """The training devices, or while there are none any device. Never one of the test set."""
    choices = session.choices
    allowed = {device.number: device for device in session.devices if device.number not in choices.test}
    placed = dict.fromkeys(number for slots in choices.train for number in slots if number in allowed)
    return [allowed[number] for number in placed or allowed if number]


def first_tuning_device(session: Session) -> Device:
    if devices := tuning_devices(session):
        return devices[0]
    raise InputError("Tuning needs a device that is not in the test set. Add one first.")


def suggested_steps(
    session: Session, device: Device, measured: Characterization | None
) -> tuple[float, float, str]:
    """The shortest and longest step time worth trying, and the reason."""
    family, own = session.devices.families[device.family], None
    if measured:
        # The test device must have no say, so this is the tuning device's τ or its fellow trainers'.
        alike = [each for each in tuning_devices(session) if each.family == device.family]
        own = fitted_taus(measured.only([device])) or fitted_taus(measured.only(alike))
    built_in = [model.tau for model in FAMILIES[family.name].pool] if family.name in FAMILIES else []
    if own or family.time_scale_seconds or built_in:
        tau = median(own) if own else family.time_scale_seconds or median(built_in)
        whose = "the fitted τ" if own else "the family's usual τ"
        ends, reason = [tau * share for share in _STEPS_IN_TAUS], f"{whose}, {in_units(tau, 's')}"
    else:
        step = _waveform(session).encoding.settings.step_seconds
        ends, reason = [step / _BLIND_FACTOR, step * _BLIND_FACTOR], "the present one, since no τ is fitted"
    shortest, longest = (round_step(float(np.clip(end, *_STEP_LIMITS))) for end in ends)
    return shortest, longest, f"The step times are suggested by {reason}."


def suggested_request(
    session: Session, instrument: Instrument, device: Device, measured: Characterization | None
) -> Request:
    """Only for virtual devices on the simulator is the window wider than the present one."""
    experiment = _waveform(session)
    settings, family = experiment.encoding.settings, session.devices.families[device.family]
    low, high = settings.low_volts, settings.high_volts
    probes = instrument.has_probes or device.virtual is None
    if not probes:
        limit = family.max_volts if abs(high) >= abs(low) else family.min_volts
        low, high = min(low, limit, round(limit / 6, 2)), max(high, limit, round(limit / 6, 2))
    shortest, longest, _ = suggested_steps(session, device, measured)
    shortest = _first_playable(instrument, shortest, low, high)
    steps = min(settings.channels * settings.nodes, 2000)
    bounds = Bounds(low, high, shortest, max(longest, shortest), steps)
    examples = isinstance(experiment.dataset.problem, Examples)
    budget = Budget(size=_EXAMPLES if examples else Budget.size, seed=session.seed)
    if not probes:
        return Request(device.number, budget, bounds)
    bounds = replace(bounds, most_channels=max(_CHANNELS_ON_PROBES, settings.channels))
    # A slow device gets less data, and then the time that a useful number of trials needs.
    usual = replace(settings, step_seconds=max(bounds.shortest_step, bounds.longest_step / 10))
    dataset = experiment.dataset
    size_of_segment = 1 if examples else dataset.problem.rows / len(dataset.segments)
    frames = round(fmean(map(len, dataset.segments)))
    seconds = (
        usual.channels * _trace_seconds(instrument, usual, frames, family.rest_seconds) / size_of_segment
    )
    for size in _EXAMPLES_ON_PROBES if examples else _FRAMES_ON_PROBES:
        if (minutes := FEWEST_IN_A_LIMIT * seconds * size / 60) <= _MINUTES_ON_PROBES:
            break
    minutes = min(max(_MINUTES_ON_PROBES, 30 * math.ceil(minutes / 30)), 100_000)
    return Request(
        device.number, replace(budget, trials=_TRIALS_ON_PROBES, minutes=minutes, size=size), bounds
    )


def _first_playable(instrument: Instrument, step: float, low: float, high: float) -> float:
    for longer in map(round_step, np.exp(np.arange(np.log(step), np.log(_STEP_LIMITS[1]), 0.1)).tolist()):
        with suppress(InstrumentError):
            instrument.playable(Waveform(np.array([low, high]), np.full(2, longer)))
            return longer
    return step


def candidate_refusal(instrument: Instrument, played: Experiment) -> str:
    """Why the instrument cannot play it, if so."""
    label = f"A trial with steps of {in_units(played.encoding.settings.step_seconds, 's')}"
    try:
        playable(instrument, label, longest_waveform(played))
    except InstrumentError as error:
        return str(error)
    return ""


def plan_tuning(session: Session, request: Request, instrument: Instrument | None = None) -> Tuning:
    """Not yet stored. Raises for whatever could not be measured, so nothing is sent for it."""
    allowed, choices = tuning_devices(session), session.choices
    if request.device not in [device.number for device in allowed]:
        name = session.devices[request.device].name
        raise InputError(f"Tuning may only see training devices, and device {name} is not one.", "device")
    others = [device.number for device in allowed if device.number != request.device]
    trains = any(any(slots) for slots in choices.train)
    tuning = Tuning(
        session,
        next_number(session),
        request,
        _waveform(session),
        choices.features,
        choices.training.ridge_or_none,
        tuple(others) if request.budget.check_others and trains else (),
        now(),
    )
    check_tuning(tuning, instrument)
    return tuning


def check_tuning(tuning: Tuning, instrument: Instrument | None) -> None:
    """Also before resuming: the limits, the test set or the instrument may have changed."""
    session = tuning.session
    devices = [session.devices[number] for number in (tuning.request.device, *tuning.others)]
    for device in devices:
        if device.removed or device.number in session.choices.test:
            state = "removed" if device.removed else "in the test set"
            raise InputError(f"Device {device.name} is now {state}, so tuning may not use it.", "device")
        if instrument and instrument.origin != "measured" and device.virtual is None:
            raise InputError(
                f"Device {device.name} is real, so it needs a real instrument. Without one, export a sweep "
                "and import its responses."
            )
    extremes = tuning.strategy.extremes()
    low = min(each.settings.low_volts for each in extremes)
    high = max(each.settings.high_volts for each in extremes)
    for device in devices:
        session.devices.families[device.family].check(low, high)
    for played in map(tuning.played, extremes):
        if instrument and (reason := candidate_refusal(instrument, played)):
            raise InstrumentError(reason)


def trial_seconds(tuning: Tuning, instrument: Instrument, candidate: Candidate) -> float:
    settings, rest = candidate.settings, tuning.session.devices.families[tuning.device.family].rest_seconds
    lengths = Counter(map(len, tuning.excerpt.segments))
    each = (count * _trace_seconds(instrument, settings, frames, rest) for frames, count in lengths.items())
    return settings.channels * sum(each)


def _trace_seconds(instrument: Instrument, settings: EncodingSettings, frames: int, rest: float) -> float:
    steps = frames * settings.nodes
    return instrument.waveform_timing(steps, steps * settings.step_seconds).total_seconds + rest


class Outlook(NamedTuple):
    """What is still to come: as is likely, and if the slowest candidates turn out to be the best."""

    trials: int
    seconds: float
    most_seconds: float


def outlook(tuning: Tuning, instrument: Instrument, trials: list[TuningTrial]) -> Outlook:
    cost, request = partial(trial_seconds, tuning, instrument), tuning.request
    coming = tuning.strategy.typical(cost if instrument.has_probes else lambda _: 0.0)
    each = [cost(candidate) for candidate in coming]
    own, checks = each[len(trials) :], 2 * len(tuning.others)
    if not request.bounds:
        seconds = sum(own) + checks * fmean(each)
        return Outlook(len(own) + checks, seconds, seconds)
    most = len(own) * max(each)
    if request.budget.minutes and instrument.has_probes:
        # However short the time, there is the start, one rival and the confirmation.
        fewest = max(3 - len(trials), 1)
        left = 60 * request.budget.minutes - sum(trial.seconds for trial in trials)
        own = own[: max(int(np.searchsorted(np.cumsum(own), left, "right")), fewest)]
        most = min(most, max(left, fewest * max(each)))
    return Outlook(len(own) + checks, sum(own) + checks * fmean(each), most + checks * max(each))


def _waveform(session: Session) -> Experiment:
    if session.experiment is None:
        raise InputError("There is no waveform to start from. Choose a task and generate one first.")
    return session.experiment.require_waveform()
