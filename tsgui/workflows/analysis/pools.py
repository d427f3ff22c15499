"""Which devices are compared with each other: those of one family, with real and virtual ones apart."""

from collections import Counter
from collections.abc import Iterable

from tsgui.workflows.session.choices import TrainingChoices
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.session import Session


def pool_around(session: Session, members: Iterable[Device]) -> list[Device]:
    """These devices and their like. Any other would stretch the range that the cutoff is a share of."""
    kinds = set(map(_kind, members))
    return [device for device in session.devices if _kind(device) in kinds]


def plan_pool(session: Session, choices: TrainingChoices | None = None) -> list[Device]:
    """The pool of the devices on the timeline. While that is empty, the one that is most measured."""
    choices = choices or session.choices
    placed = [number for slots in (*choices.train, choices.test) for number in slots if number]
    members = [session.devices[number] for number in placed if number in session.devices]
    return pool_around(session, members or _most_measured(session, choices))


def _most_measured(session: Session, choices: TrainingChoices) -> list[Device]:
    """A device of the pool with the most devices that played the waveform, or else that have any trace."""
    devices = list(session.devices)
    with_traces = {number for number, _ in session.traces.all_series()}
    series = session.stored_experiment(choices.experiment).series(0) if choices.experiment else ""
    candidates = (
        [device for device in devices if series and session.traces.numbers(device.number, series)]
        or [device for device in devices if device.number in with_traces]
        or devices
    )
    sizes = Counter(map(_kind, candidates))
    return sorted(candidates, key=lambda device: -sizes[_kind(device)])[:1]


def _kind(device: Device) -> tuple[str, bool]:
    return device.family, device.virtual is None
