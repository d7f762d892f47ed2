"""The properties of a serial core. Its memory may hold any words, so they speak only of the multiplier's pipeline.

While step k of the program is at stage s of that pipeline, the counter `step` shows k + s + 1.
"""

from __future__ import annotations

from itertools import accumulate, pairwise

from posreal.datapath.design import Design
from posreal.datapath.program import Program

from ..microcode import ACCUMULATE, COMBINE, MULTIPLY, WRITE, instructions
from .nodes import NodeClaims
from .properties import Properties, number
from .streams import TAKEN, stream_claims


def serial_properties(design: Design, program: Program) -> Properties:
    properties = Properties()
    is_last_step = f"step == {design.latency - 1}"
    _sequence(properties, design, program)
    _pipeline_ranges(properties, design, program)
    _pipeline_is_exact(properties, design, program)

    rails = {row.result: f"rail{position}" for position, row in enumerate(program.rails)}
    nodes = NodeClaims(properties, design, [], rails)
    _rail_ranges(properties, design, program, nodes)
    for index in design.graph.outputs:
        nodes.claims_for(index, is_last_step)
    stream_claims(properties, design, "(step != 0) + m_axis_tvalid", is_last_step, nodes)
    properties.cover("the last step is reached", is_last_step)
    return properties


def _sequence(properties: Properties, design: Design, program: Program) -> None:
    last = design.latency - 1
    following = f"rst || step == {last} ? 1'd0 : step + (step != 0 || {TAKEN})"
    shadow = properties.shadow("step", last.bit_length() + 1, following)
    properties.invariant("the steps follow one another", f"step == {shadow} && step <= {last}")
    properties.invariant("a result never lands on one that is waiting", "step == 0 || !m_axis_tvalid")
    for time, word in enumerate(instructions(design, program)[:-1]):
        fields = " && ".join(f"op_{name} == {number(value)}" for name, value in word.items())
        properties.invariant(f"word {time} of the program is as designed", f"step != {time + 1} || ({fields})")


def _pipeline_ranges(properties: Properties, design: Design, program: Program) -> None:
    graph = design.graph
    sums = program.sum_highs(graph, design.input)
    for time, step in enumerate(program.steps):
        operand = program.operand_high(step, graph, design.input)
        partials = program.partial_highs(step, graph, design.input)
        partials_fit = " && ".join(f"partial{limb} <= {number(high)}" for limb, high in enumerate(partials))
        bounds = (
            (MULTIPLY, "operand", f"operand <= {number(operand)}"),
            (COMBINE, "partial products", partials_fit or "1"),
            (ACCUMULATE, "product", f"product <= {number(sum(partials))}"),
            (WRITE, "sum", f"accumulator <= {number(sums[time])}"),
        )
        for stage, what, bound in bounds:
            condition = f"step != {time + stage + 1} || ({bound})"
            properties.invariant(f"the {what} of step {time} stays in range", condition, hard=stage == COMBINE)


def _pipeline_is_exact(properties: Properties, design: Design, program: Program) -> None:
    format = program.format
    greatest_sum = max(program.sum_highs(design.graph, design.input), default=0)
    wide = max(greatest_sum.bit_length() + 2, format.word + program.coefficient_bits + 1)
    partials = " + ".join(f"partial{limb}" for limb in range(len(program.limbs)))
    registers = (
        ("product", ACCUMULATE, partials or "1'd0"),
        ("accumulator", WRITE, "op_first ? product : accumulator + product"),
    )
    for name, stage, value in registers:
        shadow = properties.shadow(name, wide, value)
        busy = f"step > {stage} && step <= {stage + len(program.steps)}"
        properties.invariant(f"{name} does not wrap", f"!({busy}) || {name} == {shadow}")

    if program.stored:
        fits = f"states_write_data == accumulator >> {format.accumulator - format.word}"
        given = [claim.wire for claim in properties.invariants]
        properties.lemma("a state is stored whole", f"step == 0 || clearing || !op_store || {fits}", given)


def _rail_ranges(properties: Properties, design: Design, program: Program, nodes: NodeClaims) -> None:
    """A finished rail enters the last register, and moves down by one as each later one is finished."""
    rails = program.rails
    rows_end = list(accumulate(len(row.steps) for row in program.stored + rails))
    arrivals = [end + WRITE + 1 for end in rows_end[len(program.stored) :]]
    for latest, (start, end) in enumerate(pairwise([*arrivals, design.latency])):
        for rail, row in enumerate(rails[: latest + 1]):
            position = len(rails) - 1 - (latest - rail)
            fits = f"rail{position} <= {number(design.graph.nodes[row.result].high)}"
            claim = properties.invariant(f"rail {rail} is in its range", f"step < {start} || step >= {end} || {fits}")
            nodes.support[row.result] = [claim]
