"""Annotated ECG records in PhysioNet's WFDB format."""

from dataclasses import dataclass
from pathlib import Path

from drivers.signals import FloatArray
from sessions.errors import ReadError


@dataclass(frozen=True, eq=False)
class EcgRecord:
    """One lead in physical units, NaN where missing, with the time and symbol of each annotation."""

    lead: str
    signal: FloatArray
    rate: float
    seconds: FloatArray
    symbols: tuple[str, ...]


def read_ecg(header: Path, lead: str) -> EcgRecord:
    """Read the record of a .hea file, with its .atr annotations. Without `lead`, its first lead is read."""
    if not header.with_suffix(".atr").is_file():
        raise ReadError(f"{header.name} has no beat annotations: {header.stem}.atr is missing.")
    import wfdb

    # Absolute, so that wfdb cannot take the name for an address.
    name = str(header.absolute().with_suffix(""))
    try:
        leads = [str(each).casefold() for each in wfdb.rdheader(name, rd_segments=True).sig_name]
        channel = leads.index(lead.casefold()) if lead.casefold() in leads else 0
        record = wfdb.rdrecord(name, channels=[channel])
        annotations = wfdb.rdann(name, "atr")
    except FileNotFoundError as error:
        raise ReadError(f"{header.name} names a signal file that is missing.") from error
    except Exception as error:  # wfdb raises anything from IndexError to a bare Exception on a bad file
        raise ReadError(f"{header.name} or its signal file is damaged, or is not a WFDB record.") from error
    if not record.fs > 0:
        raise ReadError(f"{header.name} gives no sampling rate.")
    return EcgRecord(
        lead=record.sig_name[0] or "unnamed",
        signal=record.p_signal[:, 0],
        rate=float(record.fs),
        seconds=annotations.sample / float(annotations.fs or record.fs),
        symbols=tuple(annotations.symbol),
    )
