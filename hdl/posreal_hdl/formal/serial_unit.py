"""The arithmetic unit of a serial core. Each register takes the low bits of what the program asks.

These claims hold in every clock, for any words in the memory. They need no range, and show none.
"""

from __future__ import annotations

from posreal.datapath.design import Design
from posreal.datapath.program import Limb, Program

from .nodes import NodeClaims
from .properties import Properties, number


def ends_of_unit_claims(properties: Properties, design: Design, program: Program, nodes: NodeClaims) -> None:
    """What goes into the unit, and where its sums go."""
    format = program.format
    properties.takes("operand", format.word, _operand(design, program, nodes), "the word that the program selects")
    if program.stored:
        word = properties.wire("new_state", format.word, f"accumulator >> {format.accumulator - format.word}")
        properties.lemma("a state is stored as its row's sum", f"clearing || states_write_data == {word}", [])

    # Each finished rail pushes the earlier ones along.
    bits = program.rail_bits(design.graph, design.beats.result)
    rails = [f"rail{position}" for position in range(len(program.rails))]
    sources = [*rails[1:], f"accumulator >> {format.accumulator - format.rail}"]
    for row, rail, source in zip(program.rails, rails, sources, strict=False):
        properties.takes(rail, bits, f"op_rail ? {source} : {rail}", f"the {bits} low bits of a finished sum")
        nodes.support[row.result] = []


def product_claims(properties: Properties, design: Design, program: Program) -> None:
    width = program.accumulator_bits(design.graph, design.input, design.beats.result)
    terms = [
        _partial(properties, f"partial{count}", limb, program.format.word, width)
        for count, limb in enumerate(program.limbs)
    ]
    low_bits = f"the {width} low bits of"
    properties.takes("product", width, " + ".join(terms) or "1'd0", f"{low_bits} the sum of the partial products")
    properties.takes("accumulator", width, "op_first ? product : accumulator + product", f"{low_bits} the sum so far")


def _operand(design: Design, program: Program, nodes: NodeClaims) -> str:
    operand = "read_port_data" if program.stored else "operand"
    sources = {step.source for step in program.steps}
    for index, select in program.selectors(design.graph).items():
        if index in sources:
            nodes.claims_for(index)
            padding = program.padding(design.graph.nodes[index], design.input)
            word = nodes.bits.of(index, program.format.word, -padding)
            operand = f"op_select == {number(select)} ? {word} : {operand}"
    return operand


def _partial(properties: Properties, name: str, limb: Limb, word_bits: int, width: int) -> str:
    """Add the claim about one partial product, and return it with any sign extended to `width` bits or more."""
    whole_bits = word_bits - limb.skip + limb.bits
    factors = [f"operand[{word_bits - 1}:{limb.skip}]", f"op_coefficient[{limb.low} +: {limb.bits}]"]
    if limb.signed:
        factors = [f"$signed({factor})" for factor in factors]
    whole = properties.wire(f"{name}_whole", whole_bits, " * ".join(factors))
    bits = max(1, whole_bits + limb.places)
    if limb.places > 0:
        value = f"{{{whole}, {limb.places}'d0}}"
    else:
        value = f"{whole}[{whole_bits - 1} -: {bits}]" if limb.signed else f"{whole} >> {-limb.places}"
    properties.takes(name, bits, value, f"the {bits} low bits of its part of the product", hard=True)
    return f"{{{{{width}{{{name}[{bits - 1}]}}}}, {name}}}" if limb.signed else name
