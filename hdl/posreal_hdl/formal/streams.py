"""The claims about the ports, which both architectures share."""

from __future__ import annotations

from posreal.datapath.design import Design
from posreal.datapath.ports import Port

from .counters import Phase, phase_of
from .modular import modulo
from .nodes import NodeClaims
from .properties import Motion, Properties, implies, number

TAKEN = "(s_axis_tvalid && s_axis_tready)"
DELIVERED = "(m_axis_tvalid && m_axis_tready)"


def stream_claims(
    properties: Properties, design: Design, in_flight: str, load: str | None, nodes: NodeClaims, skipped: str = "1'd0"
) -> None:
    """`in_flight` counts the beats inside the core, and `skipped` is when decimation drops one.

    `load` is when the output register takes a result, or None if the results are on the bus as they stand.
    """
    bits = design.latency.bit_length() + 2
    owed = properties.shadow("owed", bits, f"rst ? 1'd0 : proof_owed + {TAKEN} - {DELIVERED} - ({skipped})")
    properties.invariant(
        "each beat taken is inside the core or was delivered, once", f"{owed} == {number(0, bits)} + {in_flight}"
    )
    stalled = properties.shadow("stalled", 1, "!rst && m_axis_tvalid && !m_axis_tready")
    offered = properties.shadow("offered", design.beats.output.bus_bits, "m_axis_tdata")
    properties.invariant(
        "a stalled output beat stays as it is", f"!{stalled} || (m_axis_tvalid && m_axis_tdata == {offered})"
    )
    for lane in range(design.beats.output.lanes):
        _output_is_unaltered(properties, design, lane, load, nodes)
    properties.cover("a beat is delivered while the next is taken", f"{TAKEN} && {DELIVERED} && !rst")
    properties.cover("the output is stalled", f"{stalled} && !rst")


def last_channel_claims(properties: Properties, results: Phase) -> None:
    """`results` counts the channels of those that have reached the output register."""
    if results.period == 1:
        return
    delivered = phase_of(properties, "delivered", results.period, Motion(DELIVERED))
    in_step = f"{results.count} == {delivered.after('m_axis_tvalid').count}"
    is_marked = implies("m_axis_tvalid", f"m_axis_tlast == {delivered.is_last}")
    properties.invariant("m_axis_tlast marks the results of the last channel", f"{in_step} && {is_marked}")


def _output_is_unaltered(
    properties: Properties, design: Design, lane: int, load: str | None, nodes: NodeClaims
) -> None:
    port = design.beats.result
    index = design.graph.outputs[lane]
    # With one more bit, the shadow differs from the port if the result does not fit.
    bits = port.bits + 1 if output_width_is_proven(design) else port.bits
    value = nodes.bits.of(index, bits) if design.graph.signed else nodes[index]
    if load is None:
        result = properties.wire(f"y{lane}", bits, value)
    else:
        result = properties.shadow(f"y{lane}", bits, f"{load} ? {value} : proof_y{lane}")
    if design.clip:
        result = _clipped(properties, f"y{lane}", result, port, design.output)
        port = design.output
    padding = port.lane_bits - port.bits
    if padding:
        sign = f"{result}[{port.bits - 1}]" if port.signed else "1'd0"
        result = f"{{{{{padding}{{{sign}}}}}, {result}}}"
    on_the_bus = f"m_axis_tdata[{lane * port.lane_bits} +: {port.lane_bits}]"
    meaning = f"output {lane} is the result, {f'clipped to {port}' if design.clip else 'unaltered'}"
    condition = implies("m_axis_tvalid", f"{on_the_bus} == {result}")
    if load is None:
        properties.lemma(meaning, condition, [])
    else:
        unaltered = properties.invariant(meaning, condition)
        properties.needs[unaltered] = nodes.support[index][-1:]


def _clipped(properties: Properties, name: str, result: str, port: Port, output: Port) -> str:
    """By comparing whole numbers, where the core only looks at the upper bits."""
    bits = max(port.bits, output.bits) + 2
    whole = properties.wire(f"{name}_whole", bits, f"$signed({result})" if port.signed else result)
    low, high = (modulo(limit, bits) for limit in (output.low, output.high))
    is_below = f"$signed({whole}) < $signed({low})"
    is_above = f"$signed({whole}) > $signed({high})"
    return properties.wire(f"{name}_clipped", output.bits, f"{is_below} ? {low} : {is_above} ? {high} : {whole}")


def output_width_is_proven(design: Design) -> bool:
    """The ranges of two rails say little about their difference, and those of a serial core's words are not tight."""
    if design.beats.result.signed or not design.positive:
        return False
    outputs = [design.graph.nodes[index] for index in design.graph.outputs]
    return all(node.has_range and node.bits <= design.beats.result.bits for node in outputs)
