"""A serial core's program, as the words of its ROM."""

from __future__ import annotations

from types import SimpleNamespace

from amaranth import Cat, Module, Signal
from amaranth.lib import data

from posreal.datapath.design import Design
from posreal.datapath.graph import Op, dial_of
from posreal.datapath.packet import Packet
from posreal.datapath.program import Program
from posreal.datapath.timing import Timing
from posreal.datapath.tuned_program import LOAD

from .memories import rom

# A step passes through these stages, one a clock. Each field of the ROM is stored as many words late as its stage,
# so the control signals need no pipeline of their own.
READ, SELECT, MULTIPLY, COMBINE, ACCUMULATE, WRITE = range(6)

FIELDS = (
    "source",  # the address of the state to read
    "select",  # 0 for that state, or the number of the front's node that takes its place
    "coefficient",
    "first",  # the product starts a new sum
    "store",  # the sum is a state
    "target",  # the address that it goes to
    "rail",  # the sum is a rail of an output
)
# In a tunable core, the coefficient is the address of a factor, and is needed one stage sooner.
TUNED_FIELDS = (
    "blends",  # the factor is a weight, and the word before this one is the other operand
    "loads",  # the word goes into the accumulator as it is
)


def instructions(design: Design, program: Program) -> list[dict[str, int]]:
    """The fields of each word."""
    written, read = program.addresses(design.graph)
    selectors = program.selectors(design.graph)
    timing = Timing.of(design.graph, program, design.decimate)
    fields = FIELDS + TUNED_FIELDS if design.tunable else FIELDS
    words = [dict.fromkeys(fields, 0) for _ in range(timing.kept)]
    factors = {number: address for address, number in enumerate(Packet(design.graph).factors)}
    time = timing.start
    for number, row in enumerate(program.stored + program.rails):
        words[time + ACCUMULATE]["first"] = 1
        for step in row.steps:
            words[time + READ]["source"] = read.get(step.source, 0)
            words[time + SELECT]["select"] = selectors.get(step.source, 0)
            if not design.tunable:
                words[time + MULTIPLY]["coefficient"] = program.coefficient_field(step)
            elif step.coefficient == LOAD:
                words[time + ACCUMULATE]["loads"] = 1
            else:
                product = design.graph.nodes[step.coefficient]
                words[time + SELECT]["coefficient"] = factors[dial_of(product).number]
                words[time + MULTIPLY]["blends"] = int(product.op is Op.BLEND)
            time += 1
        finished = words[time - 1 + WRITE]
        if number < len(program.stored):
            finished["store"] = 1
            finished["target"] = written[number]
        else:
            finished["rail"] = 1
    return words


def microcode(m: Module, words: list[dict[str, int]], counter: Signal, signed_bits: int) -> SimpleNamespace:
    """A signal for each field of word `counter` - 1. Signed coefficients always take `signed_bits`."""
    widths = {field: max(1, *(word[field].bit_length() for word in words)) for field in words[0]}
    widths["coefficient"] = max(widths["coefficient"], signed_bits)
    layout = data.StructLayout(widths)
    content = [layout.const(word).as_bits() for word in words]
    fields = {field: Signal(width, name=f"op_{field}") for field, width in widths.items()}
    m.d.comb += Cat(fields.values()).eq(rom(m, "microcode", layout.size, content, counter))
    return SimpleNamespace(**fields)
