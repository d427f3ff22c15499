"""An exported readout, as a lab's own script uses it.

It imports only `tsgui.science`, because the script may lie beside a `drivers.py` or `sessions.py` of its own.
"""

from tsgui.readout.deployed import DeployedReadout
from tsgui.readout.file_format import ReadError, is_readout, load_readout, readout_bytes, readout_to_arrays

__all__ = ["DeployedReadout", "ReadError", "is_readout", "load_readout", "readout_bytes", "readout_to_arrays"]
