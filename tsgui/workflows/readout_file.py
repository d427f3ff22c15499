from tsgui.readout import is_readout as is_readout
