"""Fitting and scoring one ridge readout on chosen rows of a state bank. It knows no method by name."""
