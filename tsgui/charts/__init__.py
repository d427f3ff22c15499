"""Figures, tables and sentences as data, for the window and the reports alike."""
