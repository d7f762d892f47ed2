"""The multiply-accumulate unit of a signed serial core. Each register takes the low bits of what the program asks.

These claims hold in every clock, for any words in the memory. They need no range, and show none.
"""

from __future__ import annotations

from posreal.datapath.design import Design
from posreal.datapath.program import Limb, Program

from .nodes import NodeClaims
from .properties import Properties, number


def signed_pipeline_claims(properties: Properties, design: Design, program: Program, nodes: NodeClaims) -> None:
    format = program.format
    width = program.accumulator_bits(design.graph, design.input, design.beats.result)
    _takes(properties, "operand", format.word, _operand(design, program, nodes), "the word that the program selects")

    terms = [
        _partial(properties, f"partial{count}", limb, format.word, width) for count, limb in enumerate(program.limbs)
    ]
    _takes(properties, "product", width, " + ".join(terms) or "1'd0", "the sum of the partial products")
    _takes(properties, "accumulator", width, "op_first ? product : accumulator + product", "the sum so far")

    if program.stored:
        word = f"accumulator[{format.accumulator - format.word} +: {format.word}]"
        properties.lemma("a state is stored as its row's sum", f"clearing || states_write_data == {word}", [])

    # Each finished rail pushes the earlier ones along.
    bits = program.rail_bits(design.graph, design.beats.result)
    rails = [f"rail{position}" for position in range(len(program.rails))]
    sources = [*rails[1:], f"accumulator[{format.accumulator - format.rail} +: {bits}]"]
    for row, rail, source in zip(program.rails, rails, sources, strict=False):
        _takes(properties, rail, bits, f"op_rail ? {source} : {rail}", "a finished sum")
        nodes.support[row.result] = []


def _takes(properties: Properties, name: str, bits: int, value: str, meaning: str, *, hard: bool = False) -> None:
    shadow = properties.shadow(name, bits, value)
    properties.invariant(f"{name} takes the {bits} low bits of {meaning}", f"$unsigned({name}) == {shadow}", hard=hard)


def _operand(design: Design, program: Program, nodes: NodeClaims) -> str:
    operand = "read_port_data" if program.stored else "operand"
    sources = {step.source for step in program.steps}
    for index, select in program.selectors(design.graph).items():
        if index in sources:
            nodes.claims_for(index)
            padding = program.padding(design.graph.nodes[index], design.input)
            operand = (
                f"op_select == {number(select)} ? {nodes.bits.of(index, program.format.word, -padding)} : {operand}"
            )
    return operand


def _partial(properties: Properties, name: str, limb: Limb, word_bits: int, width: int) -> str:
    """Add the claim about one partial product, and return it with its sign extended to `width` bits or more."""
    whole_bits = word_bits - limb.skip + limb.bits
    factors = f"$signed(operand[{word_bits - 1}:{limb.skip}]) * $signed(op_coefficient[{limb.low} +: {limb.bits}])"
    whole = properties.wire(f"{name}_whole", whole_bits, factors)
    bits = max(1, whole_bits + limb.places)
    value = f"{{{whole}, {limb.places}'d0}}" if limb.places > 0 else f"{whole}[{whole_bits - 1} -: {bits}]"
    _takes(properties, name, bits, value, "its part of the product", hard=True)
    return f"{{{{{width}{{{name}[{bits - 1}]}}}}, {name}}}"
