"""Finding a waveform by measuring, with no model of the device."""
