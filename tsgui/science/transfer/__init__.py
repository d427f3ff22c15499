"""How readouts transfer between devices. docs/analysis.md has the definitions."""
