"""Fetching the public data sets, when the user asks for one."""

import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from sessions.errors import ReadError

_TIMEOUT_SECONDS = 15
_CHUNK_BYTES = 1 << 16
_LARGEST_BYTES = 200_000_000


@dataclass(frozen=True)
class PublicData:
    """`url` is a .zip that holds `files` at any depth, or else the folder that holds them.

    `name` is the folder that a download makes, and `size_bytes` roughly what it transfers.
    """

    name: str
    title: str
    credit: str
    licence: str
    size_bytes: int
    url: str
    files: tuple[str, ...]


FSDD = PublicData(
    name="fsdd",
    title="Free Spoken Digit Dataset (500 recordings of five speakers)",
    credit="Free Spoken Digit Dataset, by Zohar Jackson and contributors",
    licence="CC BY-SA 4.0",
    size_bytes=16_000_000,
    url="https://github.com/Jakobovski/free-spoken-digit-dataset/archive/refs/tags/v1.0.10.zip",
    files=tuple(
        f"{digit}_{speaker}_{take}.wav"
        for digit in range(10)
        for speaker in ("george", "jackson", "lucas", "nicolas", "theo")
        for take in range(10)
    ),
)

MITDB = PublicData(
    name="mitdb",
    title="MIT-BIH Arrhythmia Database (records 106, 119, 208 and 233)",
    credit="MIT-BIH Arrhythmia Database, by George Moody and Roger Mark, from PhysioNet",
    licence="Open Data Commons Attribution License 1.0",
    size_bytes=7_830_000,
    url="https://physionet.org/files/mitdb/1.0.0/",
    files=tuple(f"{record}.{kind}" for record in (106, 119, 208, 233) for kind in ("hea", "atr", "dat")),
)


def download(
    data: PublicData, folder: Path, progress: Callable[[int, int], None], url: str | None = None
) -> Path:
    """Make `folder / data.name`, whole or not at all, and return it. A complete one is left as it is.

    `progress` gets (bytes so far, bytes expected); raise from it to cancel. `url` replaces the public one.
    """
    target = folder / data.name
    if all((target / name).is_file() for name in data.files):
        return target
    try:
        if target.exists() and any(target.iterdir()):
            raise ReadError(f"{target} already holds other files. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".download-", dir=folder) as scratch:
            staged = Path(scratch, data.name)
            staged.mkdir()
            _fill(staged, data, url or data.url, progress)
            if target.exists():
                target.rmdir()
            staged.rename(target)
    except OSError as error:
        raise ReadError(f"The download cannot be saved in {folder}: {error.strerror}.") from error
    return target


def _fill(staged: Path, data: PublicData, url: str, progress: Callable[[int, int], None]) -> None:
    archive = staged.with_name("archive.zip")
    zipped = url.endswith(".zip")
    sources = (
        {archive: url} if zipped else {staged / name: f"{url.rstrip('/')}/{name}" for name in data.files}
    )
    done = 0
    progress(done, data.size_bytes)
    for path, address in sources.items():
        with path.open("wb") as stream, closing(_chunks(address)) as chunks:
            for chunk in chunks:
                done += stream.write(chunk)
                if done > _LARGEST_BYTES:
                    raise ReadError(f"{address} is far larger than the data set should be.")
                progress(done, max(done, data.size_bytes))
    if zipped:
        _extract(archive, data.files, staged)
    note = f"{data.title}\n{data.credit}\nLicence: {data.licence}\nSource: {url}\n"
    (staged / "CREDIT.txt").write_text(note, encoding="utf-8")
    progress(done, done)


def _chunks(address: str) -> Generator[bytes, None, None]:
    from http.client import HTTPException, IncompleteRead
    from urllib.error import HTTPError
    from urllib.request import urlopen

    try:
        with urlopen(address, timeout=_TIMEOUT_SECONDS) as response:
            if response.headers.get_content_type() == "text/html":
                raise ReadError(f"{address} gave a web page, not data. The network may need you to sign in.")
            while chunk := response.read1(_CHUNK_BYTES):
                yield chunk
            if response.length:
                raise IncompleteRead(b"")
    except HTTPError as error:
        error.close()
        raise ReadError(f"The server refused {address}: {error.code} {error.reason}.") from error
    except HTTPException as error:
        raise ReadError(f"The download of {address} broke off. Try again.") from error
    except OSError as error:
        raise ReadError(
            f"Cannot reach {address} ({getattr(error, 'reason', error)}). Check the internet connection, "
            "or fetch the data on another computer and choose its folder."
        ) from error


def _extract(archive: Path, names: tuple[str, ...], folder: Path) -> None:
    """Files are written under our own names, so no path in the archive can lead out of the folder."""
    try:
        with zipfile.ZipFile(archive) as zipped:
            members = {PurePosixPath(member.filename).name: member for member in zipped.infolist()}
            if missing := [name for name in names if name not in members]:
                raise ReadError(f"The downloaded archive lacks {missing[0]}.")
            if sum(members[name].file_size for name in names) > _LARGEST_BYTES:
                raise ReadError("The downloaded archive is far larger than the data set should be.")
            for name in names:
                (folder / name).write_bytes(zipped.read(members[name]))
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ReadError("The downloaded archive is damaged. Try again.") from error
