"""Formal properties of a core, as Verilog that goes inside its module and reads its signals by name."""

from posreal.datapath.design import Design

from .parallel import parallel_properties
from .properties import TRUE, Claim, Properties
from .serial import serial_properties
from .streams import output_width_is_proven

__all__ = ["Claim", "Properties", "output_width_is_proven", "properties_of"]


def properties_of(design: Design, *, is_ready_in_reset: bool = False) -> Properties:
    """The Verilog of the first revision `is_ready_in_reset`."""
    is_awake = TRUE if is_ready_in_reset else "!rst"
    if design.program:
        return serial_properties(design, design.program, is_awake)
    return parallel_properties(design, is_awake)
