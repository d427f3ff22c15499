"""A trial of pulse streams as one table of reads, whether it was measured here or imported."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from drivers.signals import Trace
from tsgui.science.errors import InputError
from tsgui.science.streams import bits_of, pattern_names
from tsgui.workflows.analysis.trial_checks import at_limit
from tsgui.workflows.session.protocols import StreamProtocol

StoredTrace = tuple[Trace, Mapping[str, Any]]

_PATTERNS_NAMED = 4


def table_of_reads(traces: Mapping[int, StoredTrace]) -> StoredTrace:
    """`current` and `flags` are (pattern, read), as in an imported trial. `traces` go by number."""
    first, meta = next(iter(traces.values()))
    if first.current.ndim == 2:
        return first, meta
    protocol = StreamProtocol.from_json(meta["protocol"])
    steps = np.arange(protocol.stimulus().levels.size)[protocol.read_steps]
    current = np.full((protocol.traces_per_trial, steps.size), np.nan)
    flags = np.zeros(current.shape, dtype=np.uint8)
    for number, (trace, _) in traces.items():
        current[protocol.pattern_of(number)] = trace.current[steps]
        flags[protocol.pattern_of(number)] = 0 if trace.flags is None else trace.flags[steps]
    return Trace(current, flags=flags), {**meta, "condition": f"{protocol.bits} bits"}


def stream_values(table: Trace) -> dict[str, float]:
    """Raises InputError unless every pattern has a true final read."""
    final = table.current[:, -1]
    limited = at_limit(table).reshape(table.current.shape)[:, -1]
    for faulty, problem in (
        (limited, "the current was at its limit"),
        (~np.isfinite(final), "there is no read"),
    ):
        if faulty.any():
            names = np.array(pattern_names(bits_of(final.size)))[faulty]
            more = f" and {names.size - _PATTERNS_NAMED} more" * (names.size > _PATTERNS_NAMED)
            raise InputError(f"{problem} after {', '.join(names[:_PATTERNS_NAMED])}{more}")
    return {
        "stream_mean": float(final.mean()),
        "stream_rise": float(final[1] - final[0]),
        "stream_span": float(np.ptp(final)),
        "stream_closest": float(np.diff(np.sort(final)).min()),
    }
