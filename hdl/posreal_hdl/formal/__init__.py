"""Formal properties of a core, as Verilog that goes inside its module and reads its signals by name."""

from posreal.datapath.design import Design

from .parallel import parallel_properties
from .properties import Claim, Properties
from .serial import serial_properties
from .streams import output_width_is_proven

__all__ = ["Claim", "Properties", "output_width_is_proven", "properties_of"]


def properties_of(design: Design) -> Properties:
    return serial_properties(design, design.program) if design.program else parallel_properties(design)
