"""What has been ordered for measuring. It is stored, so a run can resume after any interruption."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from drivers.signals import Stimulus
from sessions.traces import TraceKey
from tsgui.science.errors import InputError
from tsgui.workflows.session.checks import check_series, open_check
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.protocols import PROTOCOLS, Protocol
from tsgui.workflows.session.session import Session


@dataclass(frozen=True, eq=False)
class Order:
    """Trials of a protocol, or segments of an experiment's channel, on one device.

    `versions` maps each trial or segment to the version of its trace that fulfils the order.
    The traces of a `check` are stored apart, so that they change no other result.
    """

    device: Device
    source: Protocol | Experiment
    channel: int
    versions: dict[int, int]
    check: int = 0

    @cached_property
    def series(self) -> str:
        source = self.source
        return check_series(
            source.series if isinstance(source, Protocol) else source.series(self.channel), self.check
        )

    @property
    def label(self) -> str:
        label = self.source.label if isinstance(self.source, Protocol) else f"Mask {self.channel + 1}"
        return f"Check {self.check}: {label}" if self.check else label

    def key(self, number: int) -> TraceKey:
        return TraceKey(self.device.number, self.series, number)

    def stimulus(self, number: int) -> Stimulus:
        if isinstance(self.source, Protocol):
            return self.source.stimulus_of(number)
        return self.source.waveform(self.channel, number)

    def strength(self, number: int) -> float:
        return self.source.strength_of(number) if isinstance(self.source, Protocol) else 1.0

    @cached_property
    def volt_range(self) -> tuple[float, float]:
        if isinstance(self.source, Protocol):
            return self.source.stimulus().volt_range
        return self.source.encoding.settings.low_volts, self.source.encoding.settings.high_volts


def order_protocol(session: Session, devices: Sequence[Device], protocol: Protocol) -> list[Order]:
    """Order the trials not yet measured, in place of those of any other protocol of this kind."""
    orders = [Order(device, protocol, 0, dict.fromkeys(range(protocol.traces), 1)) for device in devices]
    _check_limits(session, orders)
    for family in {device.family for device in devices}:
        session.use_protocol(family, protocol, ordered=True)
    return place_orders(session, orders)


def order_again(session: Session, orders: Sequence[Order]) -> list[Order]:
    """Order a new version of everything in `orders` but checks. The old versions stay."""

    def next_version(key: TraceKey) -> int:
        return max((record.version for record in session.traces.versions(key)), default=0) + 1

    if orders and all(order.check for order in orders):
        raise InputError("A check stays as it was measured. “Check now” in Deploy makes a new one.")
    orders = [order for order in orders if not order.check]
    if session.choices.earlier_traces:
        session.choices = replace(session.choices, earlier_traces=())
    again = [replace(each, versions={n: next_version(each.key(n)) for n in each.versions}) for each in orders]
    return place_orders(session, again)


def place_orders(session: Session, orders: Sequence[Order]) -> list[Order]:
    """Merge them into the queue, and return them. A protocol that is new to its family comes into force."""
    _check_limits(session, orders)
    for order in orders:
        family, source = order.device.family, order.source
        if isinstance(source, Protocol) and not order.check and not _is_latest(session, family, source):
            session.use_protocol(family, source, ordered=True)
    _save(session, merged_orders([*_stored_orders(session), *orders]))
    return list(orders)


def cancel_orders(session: Session, orders: Iterable[Order]) -> None:
    """Take what is still to be measured out of these orders."""
    dropped = {(order.device.number, order.series) for order in orders}
    kept = _stored_orders(session)
    for order in kept:
        if (order.device.number, order.series) in dropped:
            for number in pending(session, order):
                del order.versions[number]
                if record := session.traces.current(order.key(number)):
                    order.versions[number] = record.version
    _save(session, [order for order in kept if order.versions])


def queued_orders(session: Session) -> list[Order]:
    """Done or not. What a later protocol or waveform replaced is left out: its voltages were given up."""
    experiment = session.experiment

    def in_force(order: Order) -> bool:
        if order.check:
            return True
        if isinstance(order.source, Protocol):
            return order.series == session.latest_protocol(order.device.family, order.source.kind).series
        return order.source is experiment

    return [order for order in _stored_orders(session) if not order.device.removed and in_force(order)]


def by_device(orders: Iterable[Order]) -> dict[Device, list[Order]]:
    """So that each device is contacted once."""
    grouped: dict[Device, list[Order]] = {}
    for order in orders:
        grouped.setdefault(order.device, []).append(order)
    return grouped


def pending(session: Session, order: Order) -> list[int]:
    """A damaged trace counts as not measured."""
    device, series = order.device.number, order.series
    records = ((n, session.traces.current(TraceKey(device, series, n))) for n in sorted(order.versions))
    return [number for number, record in records if record is None or record.version < order.versions[number]]


def pending_count(session: Session, orders: Iterable[Order] | None = None) -> int:
    """Of these orders, or of the whole queue."""
    return sum(
        len(pending(session, order)) for order in (queued_orders(session) if orders is None else orders)
    )


def _is_latest(session: Session, family: str, protocol: Protocol) -> bool:
    kind = protocol.kind
    return (
        session.has_protocol(family, kind) and session.latest_protocol(family, kind).series == protocol.series
    )


def _check_limits(session: Session, orders: Iterable[Order]) -> None:
    for order in orders:
        session.devices.families[order.device.family].check(*order.volt_range)


def _stored_orders(session: Session) -> list[Order]:
    orders, in_use, checks = [], session.experiment, (0, open_check(session))
    for entry in session.document("queue").get("orders", ()):
        source: Protocol | Experiment
        device, channel = entry["device"], entry.get("channel", 0)
        if (check := entry.get("check", 0)) not in checks:
            continue
        if "protocol" in entry:
            source = PROTOCOLS[entry["kind"]].from_json(entry["protocol"])
        elif session.store.newest_intact("experiments", entry["experiment"]):
            source = session.stored_experiment(entry["experiment"])
            if in_use and not check and channel < in_use.channels:
                alike = session.same_traces(device, in_use.series(channel), source.series(channel))
                source = in_use if alike else source
        else:
            continue
        versions = dict(zip(entry["numbers"], entry["versions"], strict=True))
        orders.append(Order(session.devices[device], source, channel, versions, check))
    return merged_orders(orders)


def merged_orders(orders: Iterable[Order]) -> list[Order]:
    """One order for each device and series, asking for the highest version that any did."""
    merged: dict[tuple[int, str], Order] = {}
    for order in orders:
        key = order.device.number, order.series
        earlier = merged[key].versions if key in merged else {}
        versions = {
            number: max(version, earlier.get(number, 1)) for number, version in order.versions.items()
        }
        merged[key] = replace(order, versions=earlier | versions)
    return list(merged.values())


def _save(session: Session, orders: Iterable[Order]) -> None:
    session.update_document("queue", orders=[_to_json(order) for order in orders])


def _to_json(order: Order) -> dict[str, Any]:
    source: dict[str, Any]
    if isinstance(order.source, Protocol):
        source = {"kind": order.source.kind, "protocol": order.source.to_json()}
    else:
        source = {"experiment": order.source.id, "channel": order.channel}
    source |= {"check": order.check} if order.check else {}
    numbers, versions = list(order.versions), list(order.versions.values())
    return {"device": order.device.number, **source, "numbers": numbers, "versions": versions}
