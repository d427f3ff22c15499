"""The Characterize tab."""
