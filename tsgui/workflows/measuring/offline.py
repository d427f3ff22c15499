"""Handing a plan to a lab that measures from EasyEXPERT: waveform files and a checklist."""

from contextlib import suppress
from pathlib import Path

from drivers.signals import Waveform
from sessions import waveform_files
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows.analysis.characterize import trial_records
from tsgui.workflows.analysis.evaluate import plan_orders, pool_orders
from tsgui.workflows.measuring.queue import Order, pending
from tsgui.workflows.session.session import Session


def export_waveforms(session: Session, folder: Path, progress: Progress = no_progress) -> Path:
    """For the training plan, or for every device while there is none. Returns the checklist."""
    experiment = session.experiment
    if experiment is None:
        raise InputError("There is no waveform yet. Generate one first.")
    experiment.require_waveform()
    orders = pool_orders(session)
    if not orders:
        raise InputError("Add the devices first, so that the voltages can be held against their limits.")
    with suppress(InputError):
        orders = plan_orders(session)
    for order in orders:
        session.devices.families[order.device.family].check(*order.volt_range)
    segments = {(order.channel, number) for order in orders for number in order.versions}
    folder.mkdir(parents=True, exist_ok=True)
    remarks: dict[str, None] = {}
    for done, (channel, number) in enumerate(sorted(segments)):
        progress(done, len(segments))
        remarks |= write_waveform(
            folder, _segment_name(channel, number), experiment.waveform(channel, number)
        )
    for family in {order.device.family for order in orders}:
        pulses = session.protocols(family, "pulse")[0].waveform()
        session.devices.families[family].check(*pulses.volt_range)
        remarks |= write_waveform(folder, _pulse_name(family), pulses)
    lines = [
        waveform_files.CHECKLIST_HEAD.format(
            label=experiment.label,
            session=session.name,
            before_each_run="Let the device come to rest before each run.",
        ),
        *remarks,
        *_items(session, orders),
    ]
    checklist = folder / "checklist.txt"
    checklist.write_text("\n".join(lines) + "\n", encoding="utf-8-sig")
    return checklist


def _items(session: Session, orders: list[Order]) -> list[str]:
    lines = []
    for device in dict.fromkeys(order.device for order in orders):
        family, stem = session.devices.families[device.family], waveform_files.safe_file_name(device.name)
        lines += ["", f"Device {device.name} ({family.label}: drive the {family.driven_electrode} electrode)"]
        lines.append(
            _item(bool(trial_records(session, device, "pulse")), _pulse_name(device.family), f"{stem}_pulse")
        )
        for order in (order for order in orders if order.device == device):
            lacking = set(pending(session, order))
            names = {number: _segment_name(order.channel, number) for number in order.versions}
            lines += [_item(number not in lacking, name, f"{stem}_{name}") for number, name in names.items()]
    return lines


def _item(measured: bool, waveform: str, result: str) -> str:
    return f"  [{'x' if measured else ' '}] play {waveform:<14} save as {result}.csv"


def _segment_name(channel: int, segment: int) -> str:
    return f"Mask{channel + 1}Seg{segment + 1}"


def _pulse_name(family: str) -> str:
    return f"Pulses-{waveform_files.safe_file_name(family)}"


def write_waveform(folder: Path, name: str, waveform: Waveform) -> dict[str, None]:
    """Returns the reason, if any, why the Pattern Editor cannot take the waveform."""
    files = {}
    remarks: dict[str, None] = {}
    try:
        files[f"waveforms/{name}.csv"] = waveform_files.two_column_text(waveform)
        files |= {
            f"pattern-editor/{name}_drive.txt": waveform_files.pattern_editor_text(waveform),
            f"pattern-editor/{name}_ground.txt": waveform_files.ground_channel_text(waveform),
            f"pattern-editor/{name}_events.txt": waveform_files.measurement_event_text(waveform),
        }
    except ValueError as error:
        if not files:
            raise InputError(str(error)) from error
        remarks[f"No Pattern Editor tables for some waveforms. {error}"] = None
    for relative, text in files.items():
        (folder / relative).parent.mkdir(exist_ok=True)
        (folder / relative).write_bytes(text.encode("ascii"))
    return remarks
