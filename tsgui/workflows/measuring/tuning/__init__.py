"""Searching and sweeping waveforms on a training device."""
