"""What a graph takes in hardware, roughly. No part of the promise rests on this."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import astuple, dataclass
from typing import assert_never

from .banks import Bank, banks_of
from .beats import Beats
from .graph import Graph, Node, Op, Role, dial_of
from .kept_bits import kept_bits
from .packet import WORD_BITS, Packet, field_bits
from .ports import MAX_OUTPUT_BITS, Port
from .program import DSP_BITS, Program, is_held_already, program_stage
from .ram import LEAST_BLOCK_RAM_DEPTH, LEAST_BLOCK_ROM_DEPTH, is_in_ram, ram_blocks
from .timing import Timing
from .tuned_program import fine_bits

# In logic cells, so that the optimizer avoids a multiplier, and a second or third DSP block for it.
MULTIPLIER_COST = 60.0
# An iCE40 HX8K has this many logic cells for each block of RAM.
RAM_BLOCK_COST = 240.0
# The bits of a serial core's instruction beside its coefficient and its two addresses, about.
CONTROL_BITS = 4


@dataclass(frozen=True)
class Cost:
    adders: int = 0
    adder_bits: int = 0
    register_bits: int = 0
    multipliers: int = 0  # of 16 by 16 bits
    logic_cells: int = 0  # each a four-input table with a carry and a flip-flop; the multipliers come on top
    ram_blocks: int = 0  # of 4,096 bits

    @property
    def total(self) -> float:
        return self.logic_cells + MULTIPLIER_COST * self.multipliers + RAM_BLOCK_COST * self.ram_blocks

    def __add__(self, other: Cost) -> Cost:
        return Cost(*(ours + theirs for ours, theirs in zip(astuple(self), astuple(other), strict=True)))

    def to_dict(self) -> dict[str, int]:
        return {
            "adders": self.adders,
            "adder_bits": self.adder_bits,
            "register_bits": self.register_bits,
            "multipliers": self.multipliers,
            "cells": self.logic_cells,
            "ram_blocks": self.ram_blocks,
        }


def counter_cells(period: int) -> int:
    """A counter's own bits, the test for its last value, and a flag."""
    bits = (period - 1).bit_length()
    return bits + math.ceil(bits / 3) + 1 if bits else 0


def parallel_cost(graph: Graph, beats: Beats) -> Cost:
    output = beats.result
    tally = _Tally(graph, beats.channels)
    for node, bits in zip(graph.nodes, kept_bits(graph, output), strict=True):
        tally.count(node, bits)
    if not graph.ends_in_sums:
        for index in graph.outputs:
            tally.count_register(index, output.bits)
    tally.count_counter(graph.block)
    tally.count_counter(beats.stride // graph.block)
    around = _channels_cost(graph, beats.channels, with_states=True) + _clip_cost(beats)
    return tally.cost() + around + _dials_cost(graph, list(graph.dials.values()))


def _dials_cost(graph: Graph, in_registers: list[Node]) -> Cost:
    """Each bit is held twice: as it arrives, and as it is in force."""
    if not graph.dials:
        return Cost()
    bits = 2 * sum(map(field_bits, in_registers))
    return Cost(register_bits=bits, logic_cells=bits + len(in_registers) + counter_cells(Packet(graph).length + 1))


def _channels_cost(graph: Graph, channels: int, *, with_states: bool) -> Cost:
    """The banks, and the counters of the channels and of the banks' addresses."""
    banks = banks_of(graph, channels, with_states=with_states)
    places = {place for bank in banks if bank.is_in_ram for place in (bank.read_at, bank.stored_at)}
    counters = Cost(logic_cells=(1 + len(places)) * counter_cells(channels))
    return sum(map(bank_cost, banks), counters)


def bank_cost(bank: Bank) -> Cost:
    if bank.is_in_ram:
        return Cost(register_bits=bank.bits, logic_cells=bank.bits, ram_blocks=ram_blocks(bank.depth, bank.bits))
    register_bits = (bank.channels - 1) * bank.bits
    return Cost(register_bits=register_bits, logic_cells=register_bits)


def _clip_cost(beats: Beats) -> Cost:
    result, output = beats.result, beats.output
    can_overflow = result.low < output.low or result.high > output.high
    return Cost(logic_cells=output.lanes * output.bits if can_overflow else 0)


class _Tally:
    def __init__(self, graph: Graph, channels: int) -> None:
        self._channels = channels
        self._nodes = graph.nodes
        self._driver = graph.driver
        self._readers = Counter(map(self._driver, graph.outputs))
        for node in graph.nodes:
            if node.role is not Role.WIRING:
                self._readers.update(map(self._driver, node.args))
        self._adder_widths: list[int] = []
        self._register_bits = 0
        self._loose_register_bits = 0  # those that take a logic cell of their own
        # The register ahead of a split subtraction holds its word inverted.
        split = graph.split_subtractions
        self._inverted = {split[index][1] if index in split else operand for index, operand in graph.inverted.items()}
        self._rings: set[tuple[int, int]] = set()  # lines of one length and stage share their addresses
        self._multipliers = 0
        self._ram_blocks = 0

    def cost(self) -> Cost:
        adder_bits = sum(self._adder_widths)
        inverters = sum(self._nodes[index].bits for index in self._inverted if not self._is_absorbed(index))
        logic_cells = adder_bits + self._loose_register_bits + inverters
        adders = len(self._adder_widths)
        return Cost(adders, adder_bits, self._register_bits, self._multipliers, logic_cells, self._ram_blocks)

    def count(self, node: Node, bits: int) -> None:
        match node.op:
            case Op.INPUT | Op.POSITIVE | Op.NEGATIVE | Op.CODE | Op.CONSTANT | Op.UPDATED | Op.EARLY | Op.SHIFT:
                pass
            case Op.STATE | Op.PIPE:
                self.count_register(node.args[0], bits)
            case Op.PRODUCT:
                operand_bits = self._nodes[node.args[0]].bits
                self._multipliers += _blocks(operand_bits) * _blocks(node.value.bit_length())
            case Op.ADD:
                self._count_adder(bits - max(map(self._low_zeros, node.args)))
            case Op.SUBTRACT | Op.DIFFERENCE:
                self._count_adder(bits - self._low_zeros(node.args[1]))
            case Op.DELAY:
                self._count_line(node)
            case Op.WINDOW:
                self._adder_widths += [node.bits, node.bits]
                self._register_bits += node.bits
            case Op.BLOCK_SUM:
                self._adder_widths.append(node.bits)
                self._register_bits += node.bits
            case Op.CIC:
                # A comb has a second adder and register, for what it holds.
                widths = node.cic.widths(node.bits)
                widths += widths[node.cic.order :]
                self._adder_widths += widths
                self._register_bits += sum(widths)
            case Op.BLEND:
                dial = dial_of(node)
                top_bits = node.bits - dial.fine
                self._adder_widths += [top_bits, dial.places, node.bits]
                self._count_multiplier(top_bits, dial.magnitude_bits)
            case Op.TAP:
                dial = dial_of(node)
                self._count_multiplier(dial.places, dial.magnitude_bits)
                self._loose_register_bits += dial.places if dial.has_sign else 0  # the cells that complement it
            case Op.TRIM:
                pass
            case _:
                assert_never(node.op)

    def count_register(self, source: int, bits: int) -> None:
        self._register_bits += bits
        if not self._is_absorbed(source):
            self._loose_register_bits += bits

    def count_counter(self, period: int) -> None:
        self._count_loose(counter_cells(period))

    def _count_multiplier(self, bits: int, other_bits: int) -> None:
        cost = _multiplier_cost(bits, other_bits)
        self._multipliers += cost.multipliers
        self._adder_widths += [2 * DSP_BITS] * cost.adders

    def _count_line(self, node: Node) -> None:
        length = node.longest * self._channels
        if node.dial:
            # It has a counter of its words, and two addresses.
            self._count_loose(2 * node.bits + 3 * counter_cells(length))
            self._ram_blocks += ram_blocks(length, node.bits)
            return
        if not is_in_ram(length, node.bits):
            self._count_loose(length * node.bits)
            return
        # One word is in a register after the RAM. The address that is written is the one that was read last.
        words = length - 1
        self._count_loose(node.bits)
        if (words, node.stage) not in self._rings:
            self._rings.add((words, node.stage))
            self._count_loose((words - 1).bit_length())
            self.count_counter(words)
        self._ram_blocks += ram_blocks(words, node.bits)

    def _count_loose(self, bits: int) -> None:
        self._register_bits += bits
        self._loose_register_bits += bits

    def _count_adder(self, bits: int) -> None:
        self._adder_widths.append(max(0, bits))

    def _low_zeros(self, index: int) -> int:
        """Low bits that are always 0 need no adder."""
        node = self._nodes[index]
        if node.role is not Role.WIRING:
            return 0
        if node.args:
            return max(node.value, 0)
        if node.value == 0:
            return 2 * MAX_OUTPUT_BITS  # more than any word has
        return (node.value & -node.value).bit_length() - 1

    def _is_absorbed(self, index: int) -> bool:
        """An adder's logic cells can also register or invert its result, if nothing else reads it."""
        driver = self._driver(index)
        return self._nodes[driver].role is Role.ADDER and self._readers[driver] == 1


def serial_cost(graph: Graph, program: Program, beats: Beats) -> Cost:
    front = _front_cost(graph, beats.channels) + _channels_cost(graph, beats.channels, with_states=False)
    counters = Cost(logic_cells=counter_cells(graph.block) + counter_cells(beats.stride // graph.block))
    memories = _memories_cost(graph, program, Timing.of(graph, program, beats.stride).kept, beats.channels)
    unit = _tuned_unit_cost if graph.dials else _program_cost
    return front + counters + memories + unit(graph, program, beats.input, beats.result) + _clip_cost(beats)


def _tuned_unit_cost(graph: Graph, program: Program, input: Port, output: Port) -> Cost:
    packet = Packet(graph)
    format = program.format
    top_bits = format.word - fine_bits(program)
    accumulator = max(format.accumulator, program.rail_bits(graph, output))
    register_bits = input.bits + 3 * format.word + top_bits + 2 * accumulator + output.bits
    adder_bits = 2 * top_bits + 2 * accumulator
    parts = [min(WORD_BITS, packet.factor_bits - low) for low in range(0, packet.factor_bits, WORD_BITS)]
    blocks = sum(ram_blocks(2 * len(packet.factors), bits) for bits in parts)
    unit = Cost(4, adder_bits, register_bits, 0, adder_bits + register_bits, blocks)
    in_registers = [node for node in graph.dials.values() if node.role is not Role.MULTIPLIER]
    return unit + _multiplier_cost(top_bits, packet.factor_bits) + _dials_cost(graph, in_registers)


def _multiplier_cost(bits: int, other_bits: int) -> Cost:
    """With the adders that join its blocks."""
    blocks = _blocks(bits) * _blocks(other_bits)
    adder_bits = 2 * DSP_BITS * (blocks - 1)
    return Cost(adders=blocks - 1, adder_bits=adder_bits, multipliers=blocks, logic_cells=adder_bits)


def _memories_cost(graph: Graph, program: Program, instructions: int, channels: int) -> Cost:
    """A serial core's states and its program."""
    depth = program.memory_depth(graph)
    words = depth * channels
    blocks = ram_blocks(words, program.format.word) if words >= LEAST_BLOCK_RAM_DEPTH else 0
    if instructions >= LEAST_BLOCK_ROM_DEPTH:
        blocks += ram_blocks(instructions, program.coefficient_bits + 2 * depth.bit_length() + CONTROL_BITS)
    return Cost(ram_blocks=blocks)


def _front_cost(graph: Graph, channels: int) -> Cost:
    """All that comes ahead of a serial core's program."""
    stage = program_stage(graph)
    tally = _Tally(graph, channels)
    for index, node in enumerate(graph.nodes):
        is_ahead = node.working_stage < stage or node.role is Role.LINE
        if is_ahead and not is_held_already(graph, index):
            tally.count(node, node.bits)
    return tally.cost()


def _program_cost(graph: Graph, program: Program, input: Port, output: Port) -> Cost:
    format = program.format
    stage = program_stage(graph)
    multipliers = sum(_blocks(format.word - limb.skip) for limb in program.limbs)
    partial_bits = [format.word - limb.skip + limb.bits + limb.places for limb in program.limbs]

    accumulator = program.accumulator_bits(graph, input, output) if program.signed else format.accumulator
    adder_widths = [accumulator, *partial_bits[1:]]
    # A limb on several DSP blocks needs adders to join them.
    adder_widths += [2 * DSP_BITS] * (multipliers - len(program.limbs))
    for node, bits in zip(graph.nodes, kept_bits(graph, output), strict=True):
        is_after_the_program = node.role is Role.ADDER and node.stage > stage
        if is_after_the_program:
            adder_widths.append(bits if node.has_range else output.bits)

    held_samples = 0 if stage else input.lanes * input.bits
    held = held_samples + format.word + format.rail * len(program.rails)
    register_bits = held + sum(partial_bits) + 2 * accumulator + output.lanes * output.bits
    # The operand's own logic cells choose between a state and an input. Other sources need more.
    choosing = format.word * max(0, len(program.selectors(graph)) - len(graph.inputs))
    logic_cells = sum(adder_widths) + held + format.word + accumulator + choosing
    return Cost(len(adder_widths), sum(adder_widths), register_bits, multipliers, logic_cells)


def _blocks(bits: int) -> int:
    return math.ceil(bits / DSP_BITS)
