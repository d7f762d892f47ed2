"""The properties of a serial core. Its memory may hold any words, so they speak only of the multiplier's pipeline."""

from __future__ import annotations

from posreal.datapath.design import Design
from posreal.datapath.program import Program

from ..serial import ACCUMULATE, COMBINE, MULTIPLY, WRITE, instructions
from .properties import TAKEN, Nodes, Properties, number, stream_claims


def serial_properties(design: Design, program: Program) -> Properties:
    properties, last = Properties(), program.cycles - 1
    step = properties.shadow(
        "step", last.bit_length() + 1, f"rst || step == {last} ? 1'd0 : step + (step != 0 || {TAKEN})"
    )
    properties.invariant("the steps follow one another", f"step == {step} && step <= {last}")
    properties.invariant("a result never lands on one that is waiting", "step == 0 || !m_axis_tvalid")
    words = instructions(design, program)
    for time, word in enumerate(words[:-1]):
        fields = " && ".join(f"op_{name} == {number(value)}" for name, value in word.items())
        properties.invariant(f"word {time} of the program is as designed", f"step != {time + 1} || ({fields})")
    _arithmetic(properties, design, program)

    nodes = Nodes(properties, design, [], {row.result: f"rail{k}" for k, row in enumerate(program.rails)})
    time = sum(len(row.steps) for row in program.stored)
    ends = [(time := time + len(row.steps)) + WRITE + 1 for row in program.rails]
    for done, (start, end) in enumerate(zip(ends, [*ends[1:], last + 1], strict=False)):
        for k, row in enumerate(program.rails[: done + 1]):
            held = f"rail{len(ends) - 1 - done + k} <= {number(design.graph.nodes[row.result].high)}"
            nodes.support[row.result] = [
                properties.invariant(f"rail {k} is in its range", f"step < {start} || step >= {end} || {held}")
            ]
    for index in design.graph.outputs:
        nodes.claims_for(index, f"step == {last}")
    stream_claims(properties, design, "(step != 0) + m_axis_tvalid", f"step == {last}", nodes)
    properties.cover("the last step is reached", f"step == {last}")
    return properties


def _arithmetic(properties: Properties, design: Design, program: Program) -> None:
    """While step k is at stage s, the counter shows k + s + 1."""
    graph, input, format = design.graph, design.input, program.format
    limbs, sums = format.limbs(program.coefficient_bits), program.sum_highs(graph, input)
    wide = max(sums, default=0).bit_length() + 2
    for k, step in enumerate(program.steps):
        partials = program.partial_highs(step, graph, input)
        bounds = " && ".join(f"partial{j} <= {number(high)}" for j, high in enumerate(partials)) or "1"
        for stage, meaning, bound in (
            (MULTIPLY, "operand", f"operand <= {number(program.operand_high(step, graph, input))}"),
            (COMBINE, "partial products", bounds),
            (ACCUMULATE, "product", f"product <= {number(sum(partials))}"),
            (WRITE, "sum", f"accumulator <= {number(sums[k])}"),
        ):
            properties.invariant(
                f"the {meaning} of step {k} stays in range",
                f"step != {k + stage + 1} || ({bound})",
                hard=stage == COMBINE,
            )

    def exact(name: str, stage: int, value: str) -> None:
        shadow = properties.shadow(name, max(wide, format.word + program.coefficient_bits + 1), value)
        busy = f"step > {stage} && step <= {stage + len(program.steps)}"
        properties.invariant(f"{name} does not wrap", f"!({busy}) || {name} == {shadow}")

    exact("product", ACCUMULATE, " + ".join(f"partial{j}" for j in range(len(limbs))) or "1'd0")
    exact("accumulator", WRITE, "op_first ? product : accumulator + product")
    if program.stored:
        fits = f"states_write_data == accumulator >> {format.accumulator - format.word}"
        given = [claim.wire for claim in properties.invariants]
        properties.lemma("a state is stored whole", f"step == 0 || clearing || !op_store || {fits}", given)
