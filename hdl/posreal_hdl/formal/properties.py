"""Claims about a core, and those that both architectures share."""

from __future__ import annotations

from dataclasses import dataclass, field

from posreal.datapath.design import Design
from posreal.datapath.graph import INPUTS, Op

TAKEN, DELIVERED = "(s_axis_tvalid && s_axis_tready)", "(m_axis_tvalid && m_axis_tready)"


@dataclass(frozen=True)
class Claim:
    wire: str
    meaning: str
    given: tuple[str, ...] = ()  # for a lemma, the wires of the claims that it follows from
    hard: bool = False  # worth a solver run of its own


@dataclass
class Properties:
    """The invariants hold at power-up, the lemmas follow from them, and together they give the next invariants."""

    lines: list[str] = field(default_factory=list)
    invariants: list[Claim] = field(default_factory=list)
    lemmas: list[Claim] = field(default_factory=list)
    covers: list[Claim] = field(default_factory=list)
    needs: dict[str, list[str]] = field(default_factory=dict)  # by an invariant's wire: the lemmas that keep it true

    def invariant(self, meaning: str, condition: str, *, hard: bool = False) -> str:
        return self._claim(self.invariants, meaning, condition, (), hard)

    def lemma(self, meaning: str, condition: str, given: list[str], *, hard: bool = False) -> str:
        return self._claim(self.lemmas, meaning, condition, tuple(given), hard)

    def cover(self, meaning: str, condition: str) -> None:
        self._claim(self.covers, meaning, condition)

    def shadow(self, name: str, bits: int, following: str) -> str:
        """A register that exists for the proof only."""
        self.lines.append(f"reg [{bits - 1}:0] proof_{name} = 0;")
        self.lines.append(f"always @(posedge clk) proof_{name} <= {following};")
        return f"proof_{name}"

    def _claim(
        self, kind: list[Claim], meaning: str, condition: str, given: tuple[str, ...] = (), hard: bool = False
    ) -> str:
        wire = f"claim{len(self.invariants) + len(self.lemmas) + len(self.covers)}"
        self.lines += [f"// {meaning}", f"(* keep *) wire {wire} = {condition};"]
        kind.append(Claim(wire, meaning, given, hard))
        return wire


def number(value: int, bits: int = 1) -> str:
    return f"{max(bits, value.bit_length())}'d{value}"


class Nodes:
    """The graph's nodes as Verilog expressions, and the lemmas that its wires equal them without wrapping."""

    def __init__(self, properties: Properties, design: Design, samples: list[str], registers: dict[int, str]) -> None:
        self._properties, self._design, self._samples, self._registers = properties, design, samples, registers
        # For each node, the claims that bound all that it is made from, and last the one that bounds the node itself.
        self.support: dict[int, list[str]] = {}

    def __getitem__(self, index: int) -> str:
        node = self._design.graph.nodes[index]
        if node.op is Op.CONSTANT:
            return number(node.value)
        if node.op in (Op.SHIFT, Op.DIFFERENCE):
            inner = self[node.args[0]] if node.op is Op.SHIFT else node.name
            return f"{{{inner}, {node.value}'d0}}" if node.value > 0 else f"({inner} >> {-node.value})"
        return self._registers.get(index, node.name)

    def claims_for(self, index: int, when: str = "1") -> list[str]:
        """Add the lemmas of a node and of all that it is made from, back to the registers."""
        if index not in self.support:
            node = self._design.graph.nodes[index]
            below = [self.claims_for(arg, when) for arg in node.args]
            support = list(dict.fromkeys(wire for claims in below for wire in claims))
            if node.op not in (Op.SHIFT, Op.CONSTANT, Op.UPDATED):
                meaning, condition = self._lemma(index)
                # Only a subtraction needs to know more of its operands than their ranges.
                given = support if node.op is Op.SUBTRACT else [claims[-1] for claims in below if claims]
                hard = node.op in (Op.SUBTRACT, Op.PRODUCT)
                support.append(self._properties.lemma(meaning, f"!({when}) || ({condition})", given, hard=hard))
            self.support[index] = support
        return self.support[index]

    def _lemma(self, index: int) -> tuple[str, str]:
        node, input = self._design.graph.nodes[index], self._design.input
        a, b = (self[arg] for arg in (*node.args, index, index)[:2])
        # A wide zero makes Verilog work out the whole expression at its width.
        wide, in_range = number(0, node.bits + 2), f"{node.name} <= {number(node.high)}"
        if node.op in INPUTS:
            code, half = self._samples[node.value], number(-input.low)
            exact = {
                Op.INPUT: f"{code} ^ {half}",
                Op.POSITIVE: f"{code} < {half} ? {code} : 1'd0",
                Op.NEGATIVE: f"{code} < {half} ? 1'd0 : {number(1 << input.bits)} - {code}",
            }[node.op]
            return f"{node.name} is the input, made nonnegative", f"{node.name} == ({exact}) && {in_range}"
        if node.op is Op.DIFFERENCE:
            mask = number((1 << self._design.output.bits - node.value) - 1)
            return f"{node.name} is the difference of its rails", f"{node.name} == (({a} - {b}) & {mask})"
        if node.op is Op.SUBTRACT:
            return (
                f"{node.name} is not negative and is in its range",
                f"{a} >= {b} && {node.name} == {a} - {b} && {in_range}",
            )
        exact = f"{a} + {b}" if node.op is Op.ADD else f"{a} * {number(node.value)}"
        return f"{node.name} does not wrap", f"{node.name} == {wide} + {exact} && {in_range}"


def stream_claims(properties: Properties, design: Design, in_flight: str, load: str, nodes: Nodes) -> None:
    """`in_flight` counts the beats inside the core. `load` is when the output register takes a result."""
    bits = design.latency.bit_length() + 2
    owed = properties.shadow("owed", bits, f"rst ? 1'd0 : proof_owed + {TAKEN} - {DELIVERED}")
    properties.invariant(
        "each beat taken is inside the core or was delivered, once", f"{owed} == {number(0, bits)} + {in_flight}"
    )
    stalled = properties.shadow("stalled", 1, "!rst && m_axis_tvalid && !m_axis_tready")
    offered = properties.shadow("offered", design.output.bus_bits, "m_axis_tdata")
    properties.invariant(
        "a stalled output beat stays as it is", f"!{stalled} || (m_axis_tvalid && m_axis_tdata == {offered})"
    )
    port = design.output
    for lane, index in enumerate(design.graph.outputs):
        whole = output_width_is_proven(design)
        result = properties.shadow(f"y{lane}", port.bits + whole, f"{load} ? {nodes[index]} : proof_y{lane}")
        sign = f"{result}[{port.bits - 1}]" if port.signed else "1'd0"
        padded = f"{{{{{port.lane_bits - port.bits}{{{sign}}}}}, {result}}}" if port.lane_bits > port.bits else result
        unaltered = properties.invariant(
            f"output {lane} is the result, unaltered",
            f"m_axis_tdata[{lane * port.lane_bits} +: {port.lane_bits}] == {padded}",
        )
        properties.needs[unaltered] = nodes.support[index][-1:]
    properties.cover("a beat is delivered while the next is taken", f"{TAKEN} && {DELIVERED} && !rst")
    properties.cover("the output is stalled", f"{stalled} && !rst")


def output_width_is_proven(design: Design) -> bool:
    """The ranges of two rails say little about their difference, and those of a serial core's words are not tight."""
    return not design.output.signed and all(
        design.graph.nodes[k].bits <= design.output.bits for k in design.graph.outputs
    )
