"""Reading a folder of data files, where one bad file must not stop the rest."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from sessions.errors import ReadError
from sessions.readers.download import PublicData
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress

_Content = TypeVar("_Content")


def find_files(data: str, suffixes: Collection[str], kind: str) -> tuple[Path, list[Path]]:
    """The folder, and its files at any depth, in the same order on every system. `kind` names them."""
    if not data.strip():
        raise InputError(f"Choose a folder of {kind}.", "data")
    folder = Path(data).expanduser()
    try:
        if not folder.is_dir():
            raise InputError(f"{data} {'is not a folder' if folder.exists() else 'does not exist'}.", "data")
        paths = [
            path
            for path in folder.rglob("*")
            if path.suffix.lower() in suffixes and path.is_file() and not _hidden(path.relative_to(folder))
        ]
    except OSError as error:
        raise InputError(f"{data} cannot be opened: {error.strerror}.", "data") from error
    if not paths:
        raise InputError(f"{data} holds no {kind} ({', '.join(suffixes)}).", "data")
    return folder, sorted(paths, key=Path.as_posix)


def read_each(
    folder: Path, paths: Sequence[Path], read: Callable[[Path], _Content], progress: Progress
) -> tuple[dict[Path, _Content], list[str]]:
    """What each file holds, and a line for each that was skipped because `read` raised a ReadError."""
    contents, skipped = {}, []
    for done, path in enumerate(paths):
        progress(done, len(paths))
        try:
            contents[path] = read(path)
        except ReadError as error:
            place = "" if path.parent == folder else f" in {relative_name(folder, path.parent)}"
            skipped.append(f"Skipped{place}: {error}")
    progress(len(paths), len(paths))
    if not contents:
        raise InputError(f"No file in {folder} can be used. {skipped[0]}", "data")
    return contents, skipped


@contextmanager
def mentioning(skipped: Sequence[str]) -> Iterator[None]:
    """Add the skipped files to an InputError: they may be why too few examples remain."""
    try:
        yield
    except InputError as error:
        if not skipped:
            raise
        more = f" (And {len(skipped) - 1} more.)" if len(skipped) > 1 else ""
        raise InputError(f"{error} {skipped[0]}{more}", error.field) from error


def relative_name(folder: Path, path: Path) -> str:
    return path.relative_to(folder).as_posix()


def folder_credit(folder: Path, public: PublicData | None = None) -> str:
    """Credit the public set only where the folder holds all of its files."""
    if public and all((folder / name).is_file() for name in public.files):
        return f"{public.credit} ({public.licence})."
    return f"Files in the folder {folder.resolve().name}."


def _hidden(relative: Path) -> bool:
    # macOS leaves ._ twins of files on shared drives, and Excel a ~$ twin of an open workbook.
    return any(part.startswith((".", "~$")) for part in relative.parts)
