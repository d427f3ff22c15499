"""What a session holds: its devices, protocols, waveforms and training choices."""
