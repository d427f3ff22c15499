"""The models of virtual devices, one module each."""
