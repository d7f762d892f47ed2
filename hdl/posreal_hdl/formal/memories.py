"""The claims about a serial core's RAMs. They follow one arbitrary address, and so hold for each."""

from __future__ import annotations

from typing import NamedTuple

from posreal.datapath.design import Design
from posreal.datapath.packet import WORD_BITS, Packet, field_of
from posreal.datapath.program import Program

from .dials import WORD_TAKEN
from .properties import Properties, implies, lookup, number
from .sequencer import Steps


class Access(NamedTuple):
    """What a RAM must do in each clock, in Verilog. The addresses are as wide as the RAM's."""

    read_data: str  # the core's wire that gives the word a clock later
    read_address: str
    writes: str
    write_address: str
    write_data: str


def _is_a_ram(properties: Properties, name: str, depth: int, bits: int, access: Access) -> str:
    """Gives the address that is watched."""
    properties.arrays[name] = depth
    watched = properties.anything(f"{name}_watched", max(1, (depth - 1).bit_length()))
    is_written = f"{access.writes} && {access.write_address} == {watched}"
    kept = properties.shadow(f"{name}_kept", bits, f"{is_written} ? {access.write_data} : {name}[{watched}]")
    is_there = f"{properties.clocked} && {watched} < {number(depth)}"
    properties.invariant(
        f"each word of {name} is the last that was written there",
        implies(is_there, f"{name}[{watched}] == {kept}"),
        hard=True,
    )
    read = properties.shadow(f"{name}_read", bits, f"{name}[{access.read_address}]")
    is_read = implies(properties.clocked, f"{access.read_data} == {read}")
    properties.invariant(f"{name} gives the word that the program names", is_read, hard=True)
    return watched


def state_memory_claims(properties: Properties, design: Design, program: Program, steps: Steps) -> None:
    """After a reset each state gets its reset value, in the stated time. Then the ring turns once for each frame."""
    graph = design.graph
    depth = program.memory_depth(graph)
    ring_bits = (depth - 1).bit_length()
    address_bits = (design.reset_cycles - 1).bit_length()

    def address(name: str, offset: str, place: str = "pointer") -> str:
        in_ring = properties.wire(f"{name}_in_ring", ring_bits, f"{place} + {offset}")
        return properties.wire(name, address_bits, f"{{channel, {in_ring}}}" if design.channels > 1 else in_ring)

    cleared = properties.register("cleared", address_bits + 1)
    all_words = number(design.reset_cycles)
    properties.drive(cleared, f"rst ? 1'd0 : {cleared} + ({cleared} != {all_words})")
    sweep = address("sweep", "1'd1", place="~pointer")
    is_clearing = f"{cleared} <= {all_words} && clearing == ({cleared} != {all_words})"
    is_clearing += " && " + implies("clearing", f"step == 0 && {cleared} == {sweep}")
    properties.invariant(
        f"the core clears its states in the first {design.reset_cycles} clocks after a reset or power-up", is_clearing
    )
    turns = f"clearing || ({steps.finishes} && {steps.in_block.is_due} && {steps.in_frame.is_last})"
    properties.takes("pointer", ring_bits, f"rst ? 1'd0 : pointer - ({turns})", "one step back for each frame")

    # The word of the program that a reset cuts off goes to a place that is cleared later, or that holds no state.
    is_idle = implies(f"step == 0 && {cleared} != 0", "!op_store && op_target == 0")
    properties.invariant("the program stores nothing between two samples", is_idle)
    values = {
        place: graph.nodes[state].value % (1 << program.format.word)
        for state, place in program.addresses(graph).read.items()
    }
    holds_a_state = lookup("pointer", [int(place in values) for place in range(depth)])
    value = lookup("pointer", [values.get(place, values[max(values)]) for place in range(depth)])
    properties.invariant(
        "each state is given its reset value", implies(f"clearing && {holds_a_state}", f"states_write_data == {value}")
    )

    read, written = address("read_address", "op_source"), address("write_address", "op_target")
    access = Access("read_port_data", read, "(clearing || op_store)", written, "states_write_data")
    _is_a_ram(properties, "states", design.reset_cycles, program.format.word, access)


def factor_memory_claims(properties: Properties, design: Design, enters: str) -> str:
    """A packet fills the half that is not in force, and then the halves change places. Gives the field that is read."""
    packet = Packet(design.graph)
    fields = [field_of(design.graph.dials[dial]) for dial in packet.factors]
    address_bits = (len(fields) - 1).bit_length()
    properties.takes("factors_half", 1, f"factors_half ^ {enters}", "each whole packet between two samples")

    def address(name: str, half: str, factor: str) -> str:
        return properties.wire(
            name,
            address_bits + 1,
            f"({half} ? {number(1 << address_bits)} : 1'd0) | ({factor} & {number((1 << address_bits) - 1)})",
        )

    part_bits = (packet.words_of_factor - 1).bit_length()
    read = address("factor_read", "factors_half", "op_coefficient")
    written = address("factor_written", "!factors_half", f"(config_count >> {part_bits})")
    parts = []
    for part, low in enumerate(range(0, packet.factor_bits, WORD_BITS)):
        name = f"factors{part}"
        bits = min(WORD_BITS, packet.factor_bits - low)
        is_its_word = f"(config_count & {number(packet.words_of_factor - 1)}) == {part}"
        writes = f"({WORD_TAKEN} && config_count < {number(len(fields) << part_bits)} && {is_its_word})"
        access = Access(f"{name}_read_port_data", read, writes, written, "s_axis_config_tdata")
        watched = _is_a_ram(properties, name, 2 << address_bits, bits, access)
        at_power_up = lookup(watched, [(field >> low) % (1 << bits) for field in fields])
        is_new = f"!{properties.clocked} && {watched} < {number(len(fields))}"
        properties.invariant(
            f"{name} powers up with the first setting", implies(is_new, f"{name}[{watched}] == {at_power_up}")
        )
        parts.append(access.read_data)
    return properties.wire("field", packet.factor_bits, "{" + ", ".join(reversed(parts)) + "}")
