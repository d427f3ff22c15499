import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st

from drivers.virtual import RunningDevice
from tsgui.families import family_record
from tsgui.workflows.session.own_families import NewFamily
from tsgui.workflows.session.protocols import PROTOCOLS, default_protocol
from tsgui.workflows.session.recipes import Recipe


@given(st.floats(-10, 0), st.floats(0, 10), st.floats(-10, -1.7), st.floats(-6, 3))
def test_any_described_family_starts_inside_its_limits_and_near_its_time_scale(low, high, amps, seconds):
    assume(max(high, -low) >= 0.05)
    family = NewFamily("Mine", low, high, "top", 10**amps, 10**seconds).family()
    for kind in PROTOCOLS:
        waveform = default_protocol(family, kind).waveform()
        family.check(waveform.levels.min(), waveform.levels.max())
        assert np.abs(RunningDevice(family_record(family).pool[0]).respond(waveform)).max() < 5 * 10**amps
    encoding = Recipe.from_preset("henon", "standard", family).encoding
    family.check(encoding.low_volts, encoding.high_volts)
    assert 0.09 < encoding.step_seconds / 10**seconds < 0.11
