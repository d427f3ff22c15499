"""Times `read_file` on a 20,000-row WGFMU export against splitting its lines with pandas."""

import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from sessions.readers import read_file
from tests.easyexpert_writer import write_wgfmu_export

ROWS = 20_000
REPEATS = 15


def split_with_pandas(path: Path) -> np.ndarray:
    lines = pd.Series(path.read_text(encoding="utf-8-sig").splitlines())
    cells = lines[lines.str.startswith("DataValue")].str.split(",", expand=True)
    return cells.iloc[:, 1:].astype(float).to_numpy()


def median_ms(read: Callable[[Path], object], path: Path) -> float:
    return 1e3 * float(np.median(timeit.repeat(lambda: read(path), number=1, repeat=REPEATS)))


def main() -> None:
    random = np.random.default_rng(0)
    time = (np.arange(ROWS) + 0.5) * 1e-6
    voltage, current = random.uniform(2.0, 2.5, ROWS), random.uniform(1e-4, 3e-4, ROWS)
    with tempfile.TemporaryDirectory() as folder:
        for label, child_copy in (("one record", False), ("with its child copy", True)):
            path = write_wgfmu_export(
                Path(folder, "export.csv"), time, voltage, current, child_copy=child_copy
            )
            (record,) = read_file(path)
            values = np.column_stack([column.values for column in record.columns])
            np.testing.assert_array_equal(values, split_with_pandas(path)[:ROWS])
            ours, theirs = median_ms(read_file, path), median_ms(split_with_pandas, path)
            print(f"{ROWS:,} rows, {label}: {ours:.1f} ms, pandas {theirs:.1f} ms, ratio {theirs / ours:.1f}")


if __name__ == "__main__":
    main()
