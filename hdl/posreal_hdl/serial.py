"""The core with one multiply-accumulate unit, its states in a RAM and its program in a ROM."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory

from posreal.datapath.design import Design
from posreal.datapath.graph import INPUTS
from posreal.datapath.program import Program

from .datapath import Datapath, Ports, horizon_counter, shifted

# A step passes through these stages, one a clock. Each field of the ROM is stored as many words late as its stage,
# so the control signals need no pipeline of their own.
READ, SELECT, MULTIPLY, COMBINE, ACCUMULATE, WRITE = range(6)
# Smaller tables take fewer cells as logic than as block RAM.
BLOCK_DEPTH = 17


def serial_core(m: Module, design: Design, ports: Ports) -> None:
    program, nodes = design.program, design.graph.nodes
    assert program is not None
    format = program.format
    words = instructions(design, program)
    counter, clearing = (
        Signal(range(program.cycles), name="step"),
        Signal(name="clearing", init=design.reset_cycles > 0),
    )
    instruction = _microcode(m, words, counter)
    taken, finish = ports.sample_valid & ports.sample_ready, counter == program.cycles - 1
    m.d.comb += ports.sample_ready.eq((counter == 0) & ~clearing & (ports.result_ready | ~ports.result_valid))
    with m.If(finish):
        m.d.sync += counter.eq(0)
    with m.Elif(taken | (counter != 0)):
        m.d.sync += counter.eq(counter + 1)

    held = [Signal(len(sample), name=f"sample{k}", reset_less=True) for k, sample in enumerate(ports.samples)]
    with m.If(counter == 0):
        m.d.sync += [register.eq(sample) for register, sample in zip(held, ports.samples, strict=True)]
    datapath = Datapath(m, design, held)
    accumulator = Signal(
        max(format.accumulator, *(b.bit_length() for b in program.sum_highs(design.graph, design.input)), 1),
        reset_less=True,
    )
    moving = finish
    if design.horizon and ports.expired is not None:
        frozen = horizon_counter(m, design.horizon, finish)
        moving = finish & ~frozen
        with m.If(frozen & ports.result_valid & ports.result_ready):
            m.d.sync += ports.expired.eq(1)
    operand = Signal(format.word, reset_less=True)
    if program.stored:
        m.d.sync += operand.eq(_states(m, design, program, instruction, accumulator, clearing, moving))
    for select, index in enumerate(design.graph.indices(*INPUTS), 1):
        if any(word["select"] == select for word in words):
            value = shifted(datapath[index], format.word - design.input.bits)
            with m.If(instruction.select == select):
                m.d.sync += operand.eq(value)

    partials = []
    for k, limb in enumerate(format.limbs(program.coefficient_bits)):
        part = shifted(operand[limb.skip :] * instruction.coefficient[limb.low : limb.low + limb.bits], limb.places)
        partials.append(Signal(len(part), name=f"partial{k}", reset_less=True))
        m.d.sync += partials[-1].eq(part)
    product = Signal(len(accumulator), reset_less=True)
    m.d.sync += product.eq(_chain(m, partials[::-1]))
    m.d.sync += accumulator.eq(Mux(instruction.first, product, accumulator + product))

    # Each finished rail pushes the earlier ones along, so that all are in place at the end.
    width = max((nodes[row.result].bits for row in program.rails), default=0)
    rails = [Signal(width, name=f"rail{k}", reset_less=True) for k in range(len(program.rails))]
    with m.If(instruction.rail):
        m.d.sync += Cat(rails).eq(Cat(rails[1:], shifted(accumulator, format.rail - format.accumulator)))
    datapath.values |= {row.result: rail for row, rail in zip(program.rails, rails, strict=True)}
    results = [datapath[index] for index in design.graph.outputs]
    with m.If(finish):
        m.d.sync += [
            ports.result_valid.eq(1),
            *(port.eq(result) for port, result in zip(ports.results, results, strict=True)),
        ]
    with m.Elif(ports.result_ready):
        m.d.sync += ports.result_valid.eq(0)


def instructions(design: Design, program: Program) -> list[dict[str, int]]:
    written, read = program.addresses(design.graph)
    inputs = design.graph.indices(*INPUTS)
    fields = ("source", "select", "coefficient", "first", "store", "target", "rail")
    words = [dict.fromkeys(fields, 0) for _ in range(program.cycles)]
    time = 0
    for k, row in enumerate(program.stored + program.rails):
        words[time + ACCUMULATE]["first"] = 1
        for step in row.steps:
            words[time + READ]["source"] = read.get(step.source, 0)
            words[time + SELECT]["select"] = inputs.index(step.source) + 1 if step.source in inputs else 0
            words[time + MULTIPLY]["coefficient"] = step.coefficient
            time += 1
        words[time - 1 + WRITE] |= {"store": 1, "target": written[k]} if k < len(written) else {"rail": 1}
    return words


def _microcode(m: Module, words: list[dict[str, int]], counter: Signal) -> SimpleNamespace:
    """A signal for each field of word `counter` - 1."""
    layout = data.StructLayout({field: max(1, *(word[field].bit_length() for word in words)) for field in words[0]})
    fields = {name: Signal(field.shape, name=f"op_{name}") for name, field in layout}
    m.d.comb += Cat(fields.values()).eq(
        _rom(m, "microcode", layout.size, [layout.const(w).as_bits() for w in words], counter)
    )
    return SimpleNamespace(**fields)


def _named(port: Any, name: str) -> Any:
    for member in ("addr", "data", "en"):
        getattr(port, member).name = f"{name}_port_{member}"
    return port


def _rom(m: Module, name: str, shape: int, content: list[int], address: Value) -> Any:
    attrs = {"rom_style": "block"} if len(content) >= BLOCK_DEPTH else {}
    m.submodules[name] = rom = Memory(shape=shape, depth=len(content), init=content, attrs=attrs)
    port = _named(rom.read_port(), name)
    m.d.comb += port.addr.eq(address)
    return port.data


def _states(
    m: Module, design: Design, program: Program, instruction: Any, accumulator: Signal, clearing: Signal, moving: Value
) -> Value:
    """The word that a step reads. After a reset, the pointer goes round once to write the reset values."""
    format, depth = program.format, design.reset_cycles
    # A row is never written where a step reads, so synthesis need not build a bypass.
    attrs = {"no_rw_check": 1} | ({"ram_style": "block"} if depth > 2 else {})
    m.submodules.states = ram = Memory(shape=format.word, depth=depth, init=[], attrs=attrs)
    reader, writer = _named(ram.read_port(), "read"), _named(ram.write_port(), "write")
    pointer = Signal(range(depth))
    with m.If(clearing | moving):
        m.d.sync += pointer.eq(pointer + (depth - 1))
    with m.If(pointer == 1):
        m.d.sync += clearing.eq(0)
    at_reset = {
        address: design.graph.nodes[state].value for state, address in program.addresses(design.graph)[1].items()
    }
    if len(set(at_reset.values())) > 1:
        # The ROM answers a clock late, when the pointer is one lower. Address 0, which it misses, holds no state.
        fresh = _rom(
            m,
            "reset_values",
            format.word,
            [at_reset.get(address - 1 & depth - 1, 0) for address in range(depth)],
            pointer,
        )
    else:
        fresh = next(iter(at_reset.values()))
    stored = Signal(format.word, name="states_write_data")
    m.d.comb += [
        stored.eq(Mux(clearing, fresh, accumulator[format.accumulator - format.word :])),
        reader.addr.eq(pointer + instruction.source),
        writer.addr.eq(pointer + instruction.target),
        writer.data.eq(stored),
        writer.en.eq(clearing | instruction.store),
    ]
    return reader.data


def _chain(m: Module, terms: list[Signal]) -> Value:
    total = terms[0] if terms else 0
    for k, term in enumerate(terms[1:-1]):
        wire = Signal(len(total + term), name=f"partial_sum{k}", attrs={"keep": 1})
        m.d.comb += wire.eq(total + term)
        total = wire
    return total + terms[-1] if len(terms) > 1 else total
