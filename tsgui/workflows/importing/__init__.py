"""Bringing a lab's files into a session."""
