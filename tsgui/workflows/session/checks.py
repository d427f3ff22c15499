"""The list of checks. Each measures a device set anew for a readout, in series of traces of its own."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass

from tsgui.workflows.session.session import Session

_MARK = "-check"


@dataclass(frozen=True)
class Check:
    """`devices` holds a number for each channel. Checks are compared when `readout` and `data` agree too.

    `experiment` is tested, `stretch` calibrates, and `in_use` was the session's when the check was ordered.
    `adopted` is when the operator took its calibration into use.
    """

    number: int
    readout: str
    devices: list[int]
    data: str
    experiment: str
    stretch: str | None
    in_use: str | None
    adopted: str = ""


def check_series(series: str, check: int) -> str:
    """Check 0 is none: the session's ordinary traces."""
    return f"{series}{_MARK}{check}" if check else series


def stored_checks(session: Session) -> list[Check]:
    """Oldest first."""
    return [Check(**each) for each in session.document("checks").get("checks", ())]


def store_checks(session: Session, checks: Iterable[Check]) -> None:
    session.update_document("checks", checks=list(map(asdict, checks)))


def is_checked(session: Session, device: int) -> bool:
    if not any(device in check.devices for check in stored_checks(session)):
        return False
    return any(number == device and _MARK in series for number, series in session.traces.all_series())


def next_check(session: Session) -> int:
    """By the traces too, so that a lost list cannot pass old ones off as new."""
    marked = (series.partition(_MARK)[2].split("-")[0] for _, series in session.traces.all_series())
    listed = (check.number for check in stored_checks(session))
    return max([0, *listed, *(int(number) for number in marked if number)]) + 1


def open_check(session: Session) -> int | None:
    """The one that may still be measured: the last, until the operator turns to another waveform."""
    last = stored_checks(session)[-1:]
    return next((check.number for check in last if check.in_use == session.choices.experiment), None)
