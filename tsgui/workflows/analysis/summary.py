"""What a session holds, in brief."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sessions.errors import DamagedFileError
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows.analysis.characterize import QUANTITIES, characterize
from tsgui.workflows.analysis.stamps import says_simulated, stamp
from tsgui.workflows.measuring.demo import demo_is_unfinished
from tsgui.workflows.measuring.queue import pending_count
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.session import Session

_PAPER_QUANTITIES = ("delta_i1", "delta_i2", "tau")


def summarise_session(session: Session) -> dict[str, Any]:
    """The JSON of `tsgui info`."""
    measured = characterize(session)
    variation = {}
    for family in list(measured.by_family().values())[:1]:
        for quantity in (key for key, each in QUANTITIES.items() if each.main):
            with suppress(InputError):
                found = family.variation(quantity)
                variation[quantity] = {"p": found.p, "icc": found.icc, "icc_interval": found.icc_interval}
    series = [key.series for key, _ in session.traces.all_current() if not key.series.endswith("-rejected")]
    missing = pending_count(session)
    return {
        "format": session.store.header["format"],
        "segments": sum(name.startswith("waveform-") for name in series),
        "traces": len(series),
        "missing": missing,
        "complete": not missing and not demo_is_unfinished(session),
        "simulated": says_simulated(stamp(session_origins(session))),
        "devices": [
            {"name": device.name, "family": device.family, "group": device.group}
            | {quantity: measured.mean(device, quantity) for quantity in _PAPER_QUANTITIES}
            for device in measured.devices
        ],
        "variation": variation,
        "damaged": session.losses(),
    }


def session_origins(session: Session) -> set[str]:
    origins = {bank["origin"] or "imported" for bank in session.document("banks").values()}
    return origins | {record.origin for _, record in session.traces.all_current()}


def segments_measured(session: Session, device: Device) -> int:
    """Of the waveform in use."""
    experiment = session.experiment
    if experiment is None:
        return 0
    return sum(
        len(session.traces.in_series(device.number, experiment.series(c))) for c in range(experiment.channels)
    )


@dataclass(frozen=True)
class TraceLog:
    """`counts` is by (origin, instrument, program)."""

    counts: Counter[tuple[str, str, str]]
    times: list[str]
    warnings: list[str]


def trace_log(session: Session, progress: Progress = no_progress) -> TraceLog:
    """What the stored traces say of themselves."""
    records = [record for _, record in session.traces.all_current()]
    log, warnings = TraceLog(Counter(), [], []), Counter[str]()
    for done, record in enumerate(records):
        progress(done, len(records))
        with suppress(DamagedFileError):
            meta = session.traces.description(record)
            file = f"{meta['source']['name']} (device {meta['device']}): " if "source" in meta else ""
            warnings.update(file + text for text in meta["warnings"])
            if "rejected" in meta:
                warnings[f"Set aside on device {meta['device']}: {meta['rejected']}"] += 1
            log.counts[record.origin, meta["instrument"], meta["program"]] += 1
            log.times.append(meta["time"])
    log.warnings.extend(
        text if number == 1 else f"{text} ({number:,} traces)" for text, number in warnings.items()
    )
    return log
