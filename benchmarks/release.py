"""Release 1.0.0 as a baseline. Needs a git clone."""

import subprocess
import tarfile
from io import BytesIO
from pathlib import Path

HERE = Path(__file__).parent.parent
_RELEASE = "603f925"


def unpack_release(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", _RELEASE], cwd=HERE)
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder
