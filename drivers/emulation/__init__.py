"""What every emulator shares: a loopback server, a clock, and virtual devices under the probes."""
