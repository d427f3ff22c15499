"""Trying the queue of real devices on an emulator: every prompt and plot, but nothing stored."""

from collections.abc import Sequence
from dataclasses import replace

from drivers.instrument import Instrument
from drivers.signals import Trace
from tsgui.families import DEFAULT_FAMILY, FAMILIES, family_record
from tsgui.workflows.measuring.acquire import Acquisition, Answer, Operator, Unit
from tsgui.workflows.measuring.queue import Order, pending
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.session import Session

_NOTE = "A rehearsal: virtual devices stand in for yours, nothing is stored, and the queue stays as it is."


def is_rehearsal(session: Session, instrument: Instrument, orders: Sequence[Order]) -> bool:
    """An emulator, and only real devices to measure."""
    devices = [order.device for order in orders if pending(session, order)]
    return instrument.origin == "emulated" and bool(devices) and not any(each.virtual for each in devices)


class Rehearsal(Acquisition):
    def __init__(
        self, session: Session, instrument: Instrument, operator: Operator, orders: Sequence[Order]
    ) -> None:
        stand_ins = [replace(order, device=_stand_in(session, order.device)) for order in orders]
        super().__init__(session, instrument, operator, stand_ins)

    def _ask(self, topic: str, title: str, text: str, answers: dict[Answer, str]) -> Answer:
        return super()._ask(topic, title, f"{_NOTE}\n\n{text}", answers)

    def _store(self, unit: Unit, trace: Trace, rejected: str | None = None) -> None:
        """Simulated traces must never join a real device's."""

    def _look_for_trends(self, device: Device, units: list[Unit]) -> None:
        """They would be those of the real traces."""


def _stand_in(session: Session, device: Device) -> Device:
    pool = family_record(session.devices.families[device.family]).pool or FAMILIES[DEFAULT_FAMILY].pool
    return replace(device, virtual=pool[(device.number - 1) % len(pool)])
