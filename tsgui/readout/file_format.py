"""The readout file: HDF5, followed by its checksum. docs/formats.md has the layout."""

import io
import json
import zlib
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from tsgui.readout.deployed import DeployedReadout
from tsgui.science.dataset import Dataset
from tsgui.science.encoding import Encoding
from tsgui.science.features import FeatureSettings
from tsgui.science.fitting.calibration import Calibration
from tsgui.science.fitting.readout import Readout

READOUT_FORMAT = 2
_KIND = "tsgui readout"
# After the last byte that HDF5 looks at, so that damage is found before anything is parsed.
_SEAL = b"\ntsgui crc32 "
_SEAL_LENGTH = len(_SEAL) + 8
_CALIBRATION_ARRAYS = ("mean", "spread", "teacher", "offsets")
# Format 1 names its family but not the limits. These are the ones that release 1.0.0 came with.
_FORMAT_1_LIMITS = {"tiox": (-1.0, 3.0), "nbox": (0.0, 4.0)}


class ReadError(Exception):
    """A file is missing, damaged, not a readout, or from a newer release."""


def readout_bytes(deployed: DeployedReadout) -> bytes:
    import h5py

    arrays, meta = readout_to_arrays(deployed.readout)
    experiment = dict(deployed.task)
    for name, part in (("dataset", deployed.dataset), ("encoding", deployed.encoding)):
        own, experiment[name] = part.to_arrays()
        arrays |= {f"experiment/{name}/{key}": values for key, values in own.items()}
    if deployed.covers is not None:
        arrays["covers"] = deployed.covers
    if (calibration := deployed.calibration) and deployed.stretch is not None:
        own, meta["calibration"] = readout_to_arrays(calibration.readout)
        own |= {name: getattr(calibration, name) for name in _CALIBRATION_ARRAYS} | {"rows": deployed.stretch}
        arrays |= {f"calibration/{key}": values for key, values in own.items()}
    meta |= {
        "kind": _KIND,
        "format": READOUT_FORMAT,
        "features": deployed.features.to_json(),
        "cutoff": deployed.cutoff,
        "volt_limits": deployed.volt_limits,
        "experiment": experiment,
        "about": dict(deployed.about),
    }
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.attrs["meta"] = json.dumps(meta)
        file.update(arrays)
    return _sealed(buffer.getvalue())


def readout_to_arrays(readout: Readout) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    arrays = {"weights": readout.weights, "intercept": readout.intercept}
    return arrays, {
        "ridge": readout.ridge,
        "threshold": readout.threshold,
        "units": {"ridge": "A^2", "weights": "1/A"},
    }


def is_readout(path: Path) -> bool:
    """Also true of a damaged one, so that loading it can say so."""
    import h5py

    try:
        with path.open("rb") as raw:
            raw.seek(-_SEAL_LENGTH, io.SEEK_END)
            if raw.read().startswith(_SEAL):
                return True
        with h5py.File(path, "r") as file:
            return _KIND in str(file.attrs.get("meta", ""))
    except OSError:
        return False


def load_readout(path: str | PathLike[str]) -> DeployedReadout:
    """Raises ReadError, naming the cause, for anything but a whole readout file."""
    import h5py

    path = Path(path)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ReadError(f"{path}: {error.strerror}.") from error
    damaged = ReadError(f"{path.name} is damaged: it fails its checksum. Copy or export it again.")
    has_seal = content[-_SEAL_LENGTH:].startswith(_SEAL)
    if has_seal and content != _sealed(content[:-_SEAL_LENGTH]):
        raise damaged
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            meta = json.loads(file.attrs["meta"])
            if meta["kind"] != _KIND:
                raise KeyError("kind")
            if meta["format"] > READOUT_FORMAT:
                raise ReadError(
                    f"{path.name} has readout format {meta['format']}, from a newer tsgui. Update tsgui."
                )
            if meta["format"] > 1 and not has_seal:
                raise damaged
            deployed = _deployed(file, meta)
        features, nodes = deployed.features, deployed.encoding.settings.nodes
        width = deployed.channels * nodes * (features.previous_frames + 1) * max(features.time_bins, 1)
        if len(deployed.readout.weights) != width:
            raise ReadError(
                f"{path.name} has {len(deployed.readout.weights)} weights, but its waveform gives {width}."
            )
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise ReadError(f"{path.name} is not a tsgui readout, or it is damaged.") from error
    return deployed


def _sealed(content: bytes) -> bytes:
    return content + _SEAL + b"%08x" % zlib.crc32(content)


def _deployed(file: Any, meta: dict[str, Any]) -> DeployedReadout:
    def group(name: str) -> dict[str, np.ndarray]:
        return {key: values[()] for key, values in file[name].items()}

    task = dict(meta["experiment"])
    calibration = stretch = None
    if "calibration" in meta:
        own = group("calibration")
        calibration = Calibration(
            _readout(own, meta["calibration"]), *(own[name] for name in _CALIBRATION_ARRAYS)
        )
        stretch = own["rows"]
    limits = meta["volt_limits"] if meta["format"] > 1 else _format_1_limits(meta["about"])
    return DeployedReadout(
        readout=_readout(file, meta),
        dataset=Dataset.from_arrays(group("experiment/dataset"), task.pop("dataset")),
        encoding=Encoding.from_arrays(group("experiment/encoding"), task.pop("encoding")),
        task=task,
        features=FeatureSettings.from_json(meta["features"]),
        covers=file["covers"][()] if "covers" in file else None,
        cutoff=meta["cutoff"],
        volt_limits=limits and (limits[0], limits[1]),
        about=meta["about"],
        calibration=calibration,
        stretch=stretch,
    )


def _readout(arrays: Any, meta: dict[str, Any]) -> Readout:
    threshold = meta["threshold"] and (meta["threshold"][0], meta["threshold"][1])
    return Readout(arrays["weights"][()], arrays["intercept"][()], meta["ridge"], threshold)


def _format_1_limits(about: dict[str, Any]) -> tuple[float, float] | None:
    """Widened to the pulses that the devices took, since a lab may have raised its limits."""
    if about["family"] not in _FORMAT_1_LIMITS:
        return None
    tolerated = [*_FORMAT_1_LIMITS[about["family"]], about["pulse_protocol"]["pulse_volts"]]
    return min(tolerated), max(tolerated)
