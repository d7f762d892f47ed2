"""What a graph takes in hardware, roughly."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from posreal.optimize.digits import DSP_BITS, MULTIPLIER_COST

from .graph import ADDERS, Graph, Op
from .ports import Port
from .program import Program


@dataclass(frozen=True)
class Cost:
    adders: int
    adder_bits: int
    register_bits: int
    multipliers: int  # of 16 by 16 bits
    cells: int  # four-input logic cells, each with a carry and a flip-flop, beside the multipliers

    @property
    def total(self) -> float:
        return self.cells + MULTIPLIER_COST * self.multipliers


def parallel_cost(graph: Graph, output: Port) -> Cost:
    nodes = graph.nodes

    def zeros(index: int) -> int:
        node = nodes[index]
        if node.op is Op.CONSTANT:
            return (node.value & -node.value).bit_length() - 1 if node.value else 1000
        return max(node.value, 0) if node.op is Op.SHIFT else 0

    def root(index: int) -> int:
        return root(nodes[index].args[0]) if nodes[index].op is Op.SHIFT else index

    readers = Counter(root(arg) for node in nodes if node.op is not Op.SHIFT for arg in node.args)
    readers.update(map(root, graph.outputs))

    def absorbed(index: int) -> bool:
        """An adder's cells can also register or invert its result, if nothing else reads it."""
        return nodes[root(index)].op in ADDERS and readers[root(index)] == 1

    adders = [node for node in nodes if node.op in ADDERS]
    adder_bits = sum(
        max(
            0,
            (output.bits - node.value if node.op is Op.DIFFERENCE else node.bits)
            - max(map(zeros, node.args[node.op is not Op.ADD :])),
        )
        for node in adders
    )
    registers = [(node.args[0], node.bits) for node in nodes if node.op in (Op.STATE, Op.PIPE)]
    registers += [(index, output.bits) for index in graph.outputs]
    inverters = {node.args[1] for node in adders if node.op is not Op.ADD and not absorbed(node.args[1])}
    products = [(nodes[node.args[0]].bits, node.value.bit_length()) for node in nodes if node.op is Op.PRODUCT]
    loose = sum(bits for index, bits in registers if not absorbed(index)) + sum(nodes[k].bits for k in inverters)
    multipliers = sum(-(-a // DSP_BITS) * -(-b // DSP_BITS) for a, b in products)
    return Cost(len(adders), adder_bits, sum(bits for _, bits in registers), multipliers, adder_bits + loose)


def serial_cost(graph: Graph, program: Program, input: Port, output: Port) -> Cost:
    format = program.format
    limbs = format.limbs(program.coefficient_bits)
    blocks = [-(-(format.word - limb.skip) // DSP_BITS) for limb in limbs]
    partial_bits = [format.word - limb.skip + limb.bits + limb.places for limb in limbs]
    closing = [
        node.bits if node.op is Op.ADD else output.bits for node in graph.nodes if node.op in ADDERS and node.stage
    ]
    adders = [format.accumulator, *partial_bits[1:], *[2 * DSP_BITS] * (sum(blocks) - len(limbs)), *closing]
    held = input.lanes * input.bits + format.word + format.rail * len(program.rails)
    registers = held + sum(partial_bits) + 2 * format.accumulator + output.lanes * output.bits
    return Cost(len(adders), sum(adders), registers, sum(blocks), sum(adders) + held + format.word + format.accumulator)
