"""The C signatures of Keysight's B1530A library, without their WGFMU_ prefix."""

import ctypes
from ctypes import POINTER, c_char, c_char_p, c_double, c_int
from typing import Any

# The library is stdcall, which only Windows has.
_function = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)
_ints, _doubles = POINTER(c_int), POINTER(c_double)

_ARGUMENTS: dict[str, tuple[Any, ...]] = {
    "openSession": (c_char_p,),
    "closeSession": (),
    "initialize": (),
    "clear": (),
    "setTimeout": (c_double,),
    "getChannelIdSize": (_ints,),
    "getChannelIds": (_ints, _ints),
    "connect": (c_int,),
    "disconnect": (c_int,),
    "setOperationMode": (c_int, c_int),
    "setForceVoltageRange": (c_int, c_int),
    "setMeasureMode": (c_int, c_int),
    "setMeasureCurrentRange": (c_int, c_int),
    "createPattern": (c_char_p, c_double),
    "addVectors": (c_char_p, _doubles, _doubles, c_int),
    "setMeasureEvent": (c_char_p, c_char_p, c_double, c_int, c_double, c_double, c_int),
    "addSequence": (c_int, c_char_p, c_double),
    "execute": (),
    "abort": (),
    "getStatus": (_ints, _doubles, _doubles),
    "getMeasureValueSize": (c_int, _ints, _ints),
    "getMeasureValues": (c_int, c_int, _ints, _doubles, _doubles),
    "getErrorSummarySize": (_ints,),
    "getErrorSummary": (POINTER(c_char), _ints),
}

PROTOTYPES = {name: _function(c_int, *arguments) for name, arguments in _ARGUMENTS.items()}
