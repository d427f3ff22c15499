"""Temporal-switch reservoir computing on memristors, from the probe station to the report."""

__version__ = "1.0.0"
