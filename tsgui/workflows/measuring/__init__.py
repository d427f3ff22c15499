"""Ordering measurements, and carrying them out safely."""
