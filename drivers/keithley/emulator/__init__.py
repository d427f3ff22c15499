"""Keithley's instruments in software. They follow the manuals, and share nothing with the driver.

Where the manuals that we could read are silent, as on most delays, they do the less convenient thing.
"""
