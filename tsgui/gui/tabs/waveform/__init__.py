"""The Waveform tab."""
