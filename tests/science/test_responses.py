import numpy as np
import pytest

from tsgui.science.errors import InputError
from tsgui.science.responses import decay_reads, pulse_rises


@pytest.mark.parametrize("sign", [1, -1])
def test_pulses_are_found_through_noise_edges_and_overshoot(sign):
    pulse = [0.5] * 10 + [1.2, 2.2, 3.25] + [3.0] * 20 + [1.9]
    voltage = sign * (np.array(pulse * 3) + np.random.default_rng(0).normal(0, 0.005, 102))
    assert pulse_rises(voltage, np.ones(102)) == [(13, 32), (47, 66), (81, 100)]


def test_a_flat_voltage_has_no_pulse():
    with pytest.raises(InputError, match="no pulse"):
        pulse_rises(np.full(50, 2.0), np.ones(50))


def test_reads_are_the_ends_of_read_pulses_or_a_whole_steady_level():
    pulsed = np.array([3.0] * 5 + [0.5, 0.5, 2, 2] * 8)
    reads, write_end = decay_reads(np.arange(pulsed.size, dtype=float), pulsed)
    assert (reads.tolist(), write_end) == (list(range(8, 37, 4)), 4)
    steady = np.array([0.1] * 3 + [2.0] * 5 + [1.0] + [0.1] * 60 + [0.0] * 2)
    assert decay_reads(np.arange(steady.size, dtype=float), steady)[0].tolist() == list(range(9, 69))
