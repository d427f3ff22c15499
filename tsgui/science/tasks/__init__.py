"""Generators and signal processing that make the input of each task."""
