"""Sessions of imported files whose figures are known in closed form."""

import numpy as np

from tests.lab_files import loop, text
from tsgui.workflows.importing.scan import Batch
from tsgui.workflows.importing.store import import_candidates
from tsgui.workflows.session.session import Session

#: Each cycle's gain. Two groups of two, and a stray with no group and one cycle.
GAINS = {
    "5um_a": (1, 1.2, 1.1),
    "5um_b": (2, 2.2, 2.1),
    "9um_a": (4, 4.4),
    "9um_b": (5, 5.4),
    "stray": (900,),
}
LOOPS = {name: text("V,I", *np.hstack([loop(gain) for gain in gains])) for name, gains in GAINS.items()}


def imported_folder(parent, files=LOOPS):
    (parent / "lab").mkdir()
    for name, content in files.items():
        (parent / "lab" / f"{name}.csv").write_text(content, encoding="utf-8")
    with Session.create(parent / "imported") as session:
        batch = Batch(session)
        batch.scan([parent / "lab"])
        assert len(import_candidates(session, batch.candidates, "tiox").added) == len(files)
        batch.close()
    return parent / "imported"
