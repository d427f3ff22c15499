"""The window: it shows state and calls workflows."""
