"""Voltage in, current out: the instrument interface and what implements it."""
