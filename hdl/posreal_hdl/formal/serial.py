"""The properties of a serial core: that it carries out its program, and stays in range whatever its memory holds.

While step k of the program is at stage s of the multiplier's pipeline, the counter `step` shows start + k + s + 1,
where `start` is that of its `Timing`.
"""

from __future__ import annotations

from itertools import accumulate, pairwise

from posreal.datapath.design import Design
from posreal.datapath.graph import Role
from posreal.datapath.packet import Packet
from posreal.datapath.program import Program, program_stage
from posreal.datapath.timing import Timing

from ..microcode import ACCUMULATE, COMBINE, MULTIPLY, WRITE, instructions
from .dials import dial_claims
from .memories import factor_memory_claims, state_memory_claims
from .nodes import NodeClaims
from .properties import Properties, implies, number
from .sequencer import front_claims, step_claims
from .serial_unit import ends_of_unit_claims, product_claims
from .streams import stream_claims
from .tuned_serial import tuned_unit_claims


def serial_properties(design: Design, program: Program, is_awake: str) -> Properties:
    """The core takes no beat unless it `is_awake`."""
    properties = Properties()
    timing = Timing.of(design.graph, program, design.decimate)
    rails = {row.result: f"rail{position}" for position, row in enumerate(program.rails)}
    nodes = NodeClaims(properties, design, _samples(design), rails)

    steps = step_claims(properties, timing, design.channels, clears=bool(program.stored))
    front_claims(properties, design, steps, nodes)
    _program_is_as_designed(properties, design, program)
    _takes_each_sample(properties, design, program, is_awake)
    if program.stored:
        state_memory_claims(properties, design, program, steps)

    ends_of_unit_claims(properties, design, program, nodes)
    if design.tunable:
        tuned_unit_claims(properties, design, program, timing, _settings(properties, design, is_awake))
    else:
        if not program.signed:
            _pipeline_ranges(properties, design, program, timing, nodes)
            _pipeline_is_exact(properties, design, program, timing)
        product_claims(properties, design, program)
    if not program.signed:
        _states_are_stored_whole(properties, program)
        _rail_ranges(properties, design, program, timing, nodes)

    for index in design.graph.outputs:
        nodes.claims_for(index, steps.delivers)
    stream_claims(properties, design, "(step != 0) + m_axis_tvalid", steps.delivers, nodes, steps.skips)
    properties.cover("the last step is reached", steps.delivers)
    return properties


def _takes_each_sample(properties: Properties, design: Design, program: Program, is_awake: str) -> None:
    is_free = "step == 0 && !clearing" if program.stored else "step == 0"
    is_ready = f"{is_free} && (m_axis_tready || !m_axis_tvalid) && {is_awake}"
    properties.lemma("the core is ready as soon as it has finished a sample", f"s_axis_tready == ({is_ready})", [])
    if program_stage(design.graph):
        return
    input = design.input
    for lane, sample in enumerate(_samples(design)):
        offered = f"s_axis_tdata[{lane * input.lane_bits} +: {input.bits}]"
        taken = properties.shadow(sample, input.bits, f"step == 0 ? {offered} : {sample}")
        properties.invariant(f"{sample} is the sample that was taken", implies("step != 0", f"{sample} == {taken}"))


def _settings(properties: Properties, design: Design, is_awake: str) -> str:
    """Gives the field that the program reads."""
    graph = design.graph
    enters = "(config_pending && step == 0)"
    in_registers = sorted(graph.dials.keys() - set(Packet(graph).factors))
    dial_claims(properties, graph, in_registers, enters, [enters] * graph.stages, f"!config_pending && {is_awake}")
    return factor_memory_claims(properties, design, enters)


def _samples(design: Design) -> list[str]:
    """A front with stages reads the port, and any other the sample that the core holds."""
    input = design.input
    if program_stage(design.graph):
        return [f"s_axis_tdata[{lane * input.lane_bits} +: {input.bits}]" for lane in range(input.lanes)]
    return [f"sample{lane}" for lane in range(input.lanes)]


def _program_is_as_designed(properties: Properties, design: Design, program: Program) -> None:
    for time, word in enumerate(instructions(design, program)[:-1]):
        fields = " && ".join(f"op_{name} == {number(value)}" for name, value in word.items())
        properties.invariant(f"word {time} of the program is as designed", f"step != {time + 1} || ({fields})")


def _pipeline_ranges(
    properties: Properties, design: Design, program: Program, timing: Timing, nodes: NodeClaims
) -> None:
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
            condition = f"step != {timing.start + time + stage + 1} || ({bound})"
            claim = properties.invariant(f"the {what} of step {time} stays in range", condition, hard=stage == COMBINE)
            # The range of a state or an input is all that its bits can hold, or follows from them at once.
            if stage == MULTIPLY and graph.nodes[step.source].role not in (Role.STATE, Role.INPUT):
                properties.needs[claim] = nodes.claims_for(step.source)[-1:]


def _pipeline_is_exact(properties: Properties, design: Design, program: Program, timing: Timing) -> None:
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
        first = timing.start + stage
        busy = f"step > {first} && step <= {first + len(program.steps)}"
        properties.invariant(f"{name} does not wrap", f"!({busy}) || {name} == {shadow}")


def _states_are_stored_whole(properties: Properties, program: Program) -> None:
    format = program.format
    if program.stored:
        fits = f"states_write_data == accumulator >> {format.accumulator - format.word}"
        given = [claim.wire for claim in properties.invariants]
        properties.lemma("a state is stored whole", f"step == 0 || clearing || !op_store || {fits}", given)


def _rail_ranges(properties: Properties, design: Design, program: Program, timing: Timing, nodes: NodeClaims) -> None:
    """A finished rail enters the last register, and moves down by one as each later one is finished."""
    rails = program.rails
    rows_end = list(accumulate(len(row.steps) for row in program.stored + rails))
    arrivals = [timing.start + end + WRITE + 1 for end in rows_end[len(program.stored) :]]
    for latest, (start, end) in enumerate(pairwise([*arrivals, timing.kept])):
        for rail, row in enumerate(rails[: latest + 1]):
            position = len(rails) - 1 - (latest - rail)
            fits = f"rail{position} <= {number(design.graph.nodes[row.result].high)}"
            claim = properties.invariant(f"rail {rail} is in its range", f"step < {start} || step >= {end} || {fits}")
            nodes.support[row.result] = [claim]
