"""What the operator is told before the outputs are armed."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from drivers.errors import InstrumentError
from drivers.families import Family
from drivers.instrument import Instrument, Timing
from drivers.signals import Stimulus, Sweep, Waveform
from drivers.units import duration
from tsgui.workflows.analysis.characterize import Characterization, characterize
from tsgui.workflows.measuring.queue import Order
from tsgui.workflows.measuring.resistor_checks import last_resistor_check
from tsgui.workflows.measuring.time_scales import memory_seconds, rest_warning, step_time_warning
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.session import Session

#: The trials or segments still to be measured of each order.
Work = Mapping[Order, Sequence[int]]

_LINES_OF_DEVICES, _NAMES_PER_LINE = 6, 10
# Where nothing says how long devices remember: a reservoir is useless unless it spans many steps.
_STEPS_REMEMBERED = 20


def segments_timing(instrument: Instrument, experiment: Experiment, segments: Iterable[int]) -> Timing:
    """Without the rests."""
    step_seconds = experiment.encoding.settings.step_seconds
    each = [
        instrument.waveform_timing(steps, steps * step_seconds) for steps in map(experiment.steps, segments)
    ]
    return Timing(sum(one.bias_seconds for one in each), sum(one.total_seconds for one in each))


def order_timing(session: Session, instrument: Instrument, order: Order, numbers: Sequence[int]) -> Timing:
    """The total includes the rest before each trace."""
    if isinstance(order.source, Experiment):
        bias, total = segments_timing(instrument, order.source, numbers)
    else:
        played = order.source.stimulus()
        one = (
            Timing(played.seconds, played.seconds)
            if isinstance(played, Sweep)
            else instrument.waveform_timing(played.levels.size, played.seconds)
        )
        bias, total = len(numbers) * one.bias_seconds, len(numbers) * one.total_seconds
    return Timing(bias, total + len(numbers) * session.devices.families[order.device.family].rest_seconds)


def arming_statement(session: Session, instrument: Instrument, work: Work) -> str:
    """For a connected instrument. Raises InstrumentError if it cannot play the work."""
    stimuli = _longest_stimuli(instrument, work)
    timings = {order: order_timing(session, instrument, order, numbers) for order, numbers in work.items()}
    bias: Counter[Device] = Counter()
    for order, timing in timings.items():
        bias.update({order.device: timing.bias_seconds})
    low, high = min(order.volt_range[0] for order in work), max(order.volt_range[1] for order in work)
    families = dict.fromkeys(session.devices.families[device.family] for device in bias)
    rests = ", ".join(f"{duration(family.rest_seconds)} for {family.label}" for family in families)
    total = duration(sum(timing.total_seconds for timing in timings.values()))
    check = last_resistor_check(instrument)
    warnings = _range_warnings(session, instrument, stimuli)
    warnings += _time_scale_warnings(session, instrument, stimuli)
    if not check.passed:
        warnings.append(
            "Gain, sign and wiring are unverified. The resistor check is in the connection dialog."
        )
    plays_waveforms = not all(isinstance(each, Sweep) for each in stimuli.values())
    paragraphs = (
        f"{instrument.description} will apply from {low:+g} V to {high:+g} V.",
        "\n".join(["Time under bias:", *_bias_lines(bias)]),
        f"Total time: about {total}, with a rest before each trace ({rests})."
        + " Flat out, an emulator skips the waiting." * (instrument.origin == "emulated"),
        f"Wiring: {instrument.wiring}.\nResistor check: {check.text}.",
        instrument.waveform_caution * plays_waveforms,
        *(f"Warning: {warning}" for warning in warnings),
    )
    return "\n\n".join(filter(None, paragraphs))


def _bias_lines(bias: Mapping[Device, float]) -> list[str]:
    """Longest first. Devices with the same time share a line, so that a large pool still fits."""
    groups: dict[str, list[str]] = {}
    for device in sorted(bias, key=lambda device: -bias[device]):
        groups.setdefault(duration(bias[device]), []).append(device.name)
    lines = []
    for time, names in list(groups.items())[:_LINES_OF_DEVICES]:
        more = f" and {len(names) - _NAMES_PER_LINE} more" * (len(names) > _NAMES_PER_LINE)
        who = "device" if len(names) == 1 else "each of devices"
        lines.append(f"    {time} on {who} {', '.join(names[:_NAMES_PER_LINE])}{more}")
    return lines + ["    less on the others"] * (len(groups) > _LINES_OF_DEVICES)


def playable(instrument: Instrument, label: str, stimulus: Stimulus) -> Stimulus:
    try:
        return instrument.playable(stimulus)
    except InstrumentError as error:
        raise InstrumentError(f"{label} cannot be played on the {instrument.description}. {error}") from error


def longest_waveform(experiment: Experiment, channel: int = 0) -> Waveform:
    return experiment.waveform(channel, max(range(experiment.segment_count), key=experiment.steps))


def split_warning(
    instrument: Instrument, waveform: Waveform, family: Family, measured: Characterization
) -> str | None:
    """`measured` holds the family's devices."""
    memory = memory_seconds(family, measured) or _STEPS_REMEMBERED * float(waveform.durations.min())
    return instrument.memory_warning(waveform, memory)


def _longest_stimuli(instrument: Instrument, work: Work) -> dict[Order, Stimulus]:
    """One for each family and each protocol or experiment, as it will be played."""
    stimuli = {}
    for order in {(order.device.family, id(order.source)): order for order in work}.values():
        source = order.source
        if isinstance(source, Experiment):
            stimuli[order] = playable(instrument, "The waveform", longest_waveform(source, order.channel))
        else:
            stimuli[order] = playable(instrument, f"“{order.label}”", order.stimulus(work[order][0]))
    return stimuli


def _range_warnings(session: Session, instrument: Instrument, work: Mapping[Order, Stimulus]) -> list[str]:
    """By the current that a lab stated for its family. A sweep has a compliance of its own."""
    warnings = []
    for order, stimulus in work.items():
        amps = session.devices.families[order.device.family].typical_amps
        if amps and isinstance(stimulus, Waveform):
            warnings += instrument.range_advice(float(stimulus.durations.min()), amps)[1]
    return list(dict.fromkeys(warnings))


def _time_scale_warnings(
    session: Session, instrument: Instrument, work: Mapping[Order, Stimulus]
) -> list[str]:
    """A device not yet characterized is judged by the others of its family."""
    decays = characterize(session, kinds=["decay"])
    warnings = []
    for family in dict.fromkeys(order.device.family for order in work):
        measured = decays.only(device for device in decays.devices if device.family == family)
        steps = {
            order.source.encoding.settings.step_seconds
            for order in work
            if order.device.family == family and isinstance(order.source, Experiment)
        }
        warnings += [step_time_warning(step, measured) for step in steps]
        for order, stimulus in work.items():
            if order.device.family == family and isinstance(stimulus, Waveform):
                warnings.append(
                    split_warning(instrument, stimulus, session.devices.families[family], measured)
                )
        warnings.append(rest_warning(session.devices.families[family], measured))
    return list(dict.fromkeys(filter(None, warnings)))
