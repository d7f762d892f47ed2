"""The arithmetic unit of a serial tunable core. The claims hold for any words in its states' and its factors' RAM."""

from __future__ import annotations

from posreal.datapath.design import Design
from posreal.datapath.graph import Op, dial_of
from posreal.datapath.program import Program
from posreal.datapath.timing import Timing
from posreal.datapath.tuned_program import LOAD, fine_bits

from ..microcode import ACCUMULATE, COMBINE, WRITE
from .products import ZERO, Product, grows, prove_growth
from .properties import Properties, implies, number
from .tuned_nodes import is_between


class _Unit:
    def __init__(self, properties: Properties, design: Design, program: Program, timing: Timing) -> None:
        self._properties = properties
        self._nodes = design.graph.nodes
        self._program = program
        self._start = timing.start
        self._top_bits = program.format.word - fine_bits(program)

    def at(self, time: int, stage: int) -> str:
        return f"step == {self._start + time + stage + 1}"

    def any_at(self, name: str, times: list[int], stage: int) -> str:
        """That one of these steps of the program is at a stage."""
        return self._properties.wire(
            f"{name}{stage}", 1, "|{" + ", ".join(self.at(time, stage) for time in times) + "}"
        )

    def times_of(self, op: Op) -> list[int]:
        steps = enumerate(self._program.steps)
        return [time for time, step in steps if step.coefficient != LOAD and self._nodes[step.coefficient].op is op]

    def products(self, op: Op, times: list[int]) -> str:
        """Each factor has no more bits than its dial. Gives the multiplicand that went into the `product`."""
        properties = self._properties
        bits = dial_of(self._nodes[self._program.steps[times[0]].coefficient]).magnitude_bits
        is_short = f"factor < {number(1 << bits)}"
        properties.invariant(
            f"the factor of a {op} has {bits} bits", implies(self.any_at(op, times, COMBINE), is_short)
        )
        whole = properties.wire(f"{op}_product", self._top_bits + self._factor_bits, "multiplicand * factor")
        prove_growth(properties, self._top_bits, bits)
        is_bounded = grows(ZERO, Product("multiplicand", whole), self._top_bits, bits)
        properties.instance("a product grows with its multiplicand", implies(is_short, is_bounded))

        multiplicand = properties.shadow(f"{op}_multiplicand", self._top_bits, "multiplicand")
        fits = f"product == {properties.shadow(f'{op}_whole', self._top_bits + self._factor_bits, whole)}"
        fits += f" && product <= {{{multiplicand}, {number(0, bits)}}}"
        properties.invariant(
            f"the product of a {op} is whole", implies(self.any_at(op, times, ACCUMULATE), fits), hard=True
        )
        return multiplicand

    @property
    def _factor_bits(self) -> int:
        return max(dial_of(node).magnitude_bits for node in self._nodes if node.op in (Op.BLEND, Op.TAP))

    def registers(self, field: str) -> None:
        """What each takes in every clock. The accumulator is left to `sums`."""
        properties, word_bits = self._properties, self._program.format.word
        dials = {node.op: dial_of(node) for node in self._nodes if node.dial}
        tap = dials[Op.TAP]
        top, start = (f"{name}[{word_bits - 1} -: {self._top_bits}]" for name in ("operand", "earlier"))
        multiplicand = f"{field}[{tap.magnitude_bits}] ? ~{top} : {top}" if tap.has_sign else top
        factor, is_below = f"{field}[{tap.magnitude_bits - 1}:0]", "1'd0"
        if Op.BLEND in dials:
            is_below = f"op_blends && {top} < {start}"
            multiplicand = f"op_blends ? ({top} < {start} ? {start} - {top} : {top} - {start}) : ({multiplicand})"
            factor = f"op_blends ? {field}[{dials[Op.BLEND].magnitude_bits - 1}:0] : {factor}"
        properties.takes("earlier", word_bits, "operand", "the word before")
        properties.takes("loaded", word_bits, "earlier", "the word before that")
        properties.takes("multiplicand", self._top_bits, multiplicand, "a distance, or a word for a tap")
        properties.takes("factor", self._factor_bits, factor, "the weight or the tap that the program names")
        properties.takes("is_below", 1, is_below, "the direction of a weighted mean")
        properties.takes("lowers", 1, "is_below", "that direction")

    def blends(self) -> None:
        """The proof's copies of the two operands go down the pipeline with them."""
        properties, format = self._properties, self._program.format
        times = self.times_of(Op.BLEND)
        if not times:
            return
        multiplicand = self.products(Op.BLEND, times)
        fine = fine_bits(self._program)
        a, b = [f"(earlier >> {fine})"], [f"(operand >> {fine})"]
        for stage in (COMBINE, ACCUMULATE, WRITE):
            a.append(properties.shadow(f"first{stage}", self._top_bits, a[-1]))
            b.append(properties.shadow(f"second{stage}", self._top_bits, b[-1]))

        def is_distance(value: str, is_below: str, age: int) -> str:
            below = f"{b[age]} < {a[age]}"
            return f"{is_below} == ({below}) && {value} == ({below} ? {a[age]} - {b[age]} : {b[age]} - {a[age]})"

        top = f"(accumulator >> {format.coefficient})"
        is_measured = f"(loaded >> {fine}) == {a[1]} && {is_distance('multiplicand', 'is_below', 1)}"
        is_loaded = f"{top} == {a[2]} && {is_distance(multiplicand, 'lowers', 2)}"
        properties.invariant(
            "a weighted mean measures the distance of its operands", implies(f"proof_blend{COMBINE}", is_measured)
        )
        properties.invariant(
            "a weighted mean starts from its first operand", implies(f"proof_blend{ACCUMULATE}", is_loaded)
        )
        is_mean = implies(self.any_at(Op.BLEND, times, WRITE), is_between(top, a[3], b[3]))
        properties.invariant("a weighted mean lies between its operands, for any weight", is_mean, hard=True)

    def taps(self) -> None:
        properties = self._properties
        times = self.times_of(Op.TAP)
        self.products(Op.TAP, times)
        properties.invariant(
            "no tap is taken away", f"(!proof_tap{COMBINE} || !is_below) && (!proof_tap{ACCUMULATE} || !lowers)"
        )
        high = 0
        for time in times:
            high += self._nodes[self._program.steps[time].coefficient].high
            fits = implies(self.at(time, WRITE), f"accumulator <= {number(high)}")
            properties.invariant(f"the sum of step {time} stays in range", fits)

    def sums(self, accumulator_bits: int) -> None:
        properties, format = self._properties, self._program.format
        moved = "lowers ? accumulator - product : accumulator + product"
        following = f"op_loads ? loaded << {format.accumulator - format.word} : op_first ? product : {moved}"
        shadow = properties.shadow("accumulator", accumulator_bits + 2, following)
        first = self._start + WRITE
        is_busy = f"step > {first} && step <= {first + len(self._program.steps)}"
        properties.invariant("accumulator does not wrap", implies(is_busy, f"accumulator == {shadow}"), hard=True)
        loads = [time for time, step in enumerate(self._program.steps) if step.coefficient == LOAD]
        if loads:
            fits = f"accumulator < {number(1 << format.accumulator)}"
            properties.invariant("a word is loaded whole", implies(self.any_at("load", loads, WRITE), fits))


def tuned_unit_claims(properties: Properties, design: Design, program: Program, timing: Timing, field: str) -> None:
    """`field` is the factor that the program reads."""
    unit = _Unit(properties, design, program, timing)
    unit.registers(field)
    unit.blends()
    unit.taps()
    unit.sums(program.accumulator_bits(design.graph, design.input, design.beats.result))
