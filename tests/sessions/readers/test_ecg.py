import numpy as np
import pytest

from sessions.errors import ReadError
from sessions.readers.ecg import read_ecg
from tests.synthetic_data import make_ecg


@pytest.fixture
def header(tmp_path):
    folder = make_ecg(tmp_path / "plain", records=["r"], beats=4, rate=250)
    return folder.rename(tmp_path / "心电 [1].v2") / "r.hea"


@pytest.mark.parametrize(("asked", "lead", "peak"), [("v1", "V1", -1.2), ("aVF", "MLII", 1.2)])
def test_reads_the_lead_asked_for_or_else_the_first(header, asked, lead, peak):
    record = read_ecg(header, asked)
    assert (record.lead, record.rate, record.symbols) == (lead, 250, tuple("NVNV"))
    assert record.seconds.tolist() == [1, 2, 3, 4]
    assert record.signal[250] == pytest.approx(peak, abs=0.1)


@pytest.mark.parametrize(
    ("suffix", "content", "cause"),
    [
        (".atr", None, "r.atr is missing"),
        (".dat", None, "signal file that is missing"),
        (".dat", b"\0" * 10, "damaged"),
        (".hea", b"", "damaged"),
        (".hea", b"<html>", "damaged"),
        (".atr", b"\1", "damaged"),
    ],
)
def test_a_bad_record_is_named_with_its_cause(header, suffix, content, cause):
    header.with_suffix(suffix).unlink()
    if content is not None:
        header.with_suffix(suffix).write_bytes(content)
    with pytest.raises(ReadError, match=f"r.hea.*{cause}"):
        read_ecg(header, "MLII")


def test_a_real_record_starts_at_the_value_in_its_header(shared_data):
    record = read_ecg(shared_data / "mitdb" / "106.hea", "MLII")
    assert (record.signal.size, record.signal[0]) == (650_000, pytest.approx((962 - 1024) / 200))
    assert np.all(np.diff(record.seconds) >= 0)
