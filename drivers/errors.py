"""Failures whose text is written for the operator."""


class InstrumentError(Exception):
    """The instrument or the link to it failed. The message names the cause and the remedy."""


class UnsafeVoltageError(InstrumentError):
    """A stimulus leaves the device family's limits. Nothing was sent."""


class OutputsMayBeLiveError(InstrumentError):
    """The outputs could not be confirmed off."""


class Stopped(Exception):
    """The operator stopped the measurement."""
