"""The core with one multiply-accumulate unit, its states in a RAM and its program in a ROM."""

from __future__ import annotations

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib.memory import Memory

from posreal.datapath.banks import Bank
from posreal.datapath.design import Design
from posreal.datapath.graph import Role
from posreal.datapath.kept_bits import kept_bits
from posreal.datapath.program import Program, front_registers, is_held_already, program_stage
from posreal.datapath.ram import LEAST_BLOCK_RAM_DEPTH
from posreal.datapath.timing import Timing

from .attributes import KEEP
from .banks import Passage, Passages
from .counters import both, horizon_counter
from .dials import Dials
from .memories import named_port, rom
from .microcode import instructions, microcode
from .nodes import Nodes, shifted
from .sequencer import Sequencer
from .streams import Streams


def serial_core(m: Module, design: Design, program: Program, streams: Streams) -> None:
    """Each row is sum(coefficient * word), at one product a clock. `Timing` gives the clocks of each sample."""
    SerialCore(m, design, program, streams).elaborate()


def _unless(frozen: Value | None, enable: Value) -> Value:
    return enable if frozen is None else enable & ~frozen


class SerialCore:
    """A tunable core has dials and an arithmetic unit of its own, and shares the rest."""

    def __init__(self, m: Module, design: Design, program: Program, streams: Streams) -> None:
        self._m = m
        self._design = design
        self._program = program
        self._format = program.format
        self._streams = streams

        self._clearing = Signal(name="clearing", init=design.reset_cycles > 0)
        timing = Timing.of(design.graph, program, design.decimate)
        depth = program.memory_depth(design.graph)
        self._pointer = Signal(range(depth or 1), name="pointer")
        self._has_gone_round = self._pointer == 1
        clears_channel = self._clearing & self._has_gone_round if depth else Const(0)
        self._sequencer = Sequencer(m, timing, design.channels, streams, self._clearing, clears_channel)
        self._words = instructions(design, program)
        signed_bits = program.coefficient_bits if program.signed else 0
        self._instruction = microcode(m, self._words, self._sequencer.step, signed_bits)
        width = program.accumulator_bits(design.graph, design.input, design.beats.result)
        self._accumulator = Signal(width, name="accumulator", reset_less=True)
        self._dials: Dials | None = None

    def elaborate(self) -> None:
        # Where stages come ahead of the program, they take the sample straight from the port.
        samples = self._streams.samples if program_stage(self._design.graph) else self._held_samples()
        nodes = Nodes(self._m, self._design, samples, supplied=self._rails(), dials=self._dials)
        frozen = self._frozen()
        self._move_front(nodes, frozen)
        states_move = both(self._sequencer.finishes_block, self._sequencer.ends_frame)
        self._multiply_and_accumulate(self._operand(nodes, _unless(frozen, states_move)))
        self._deliver(nodes)

    def _held_samples(self) -> list[Signal]:
        held = []
        with self._m.If(self._sequencer.step == 0):
            for lane, sample in enumerate(self._streams.samples):
                held.append(Signal(len(sample), name=f"sample{lane}", reset_less=True))
                self._m.d.sync += held[lane].eq(sample)
        return held

    def _frozen(self) -> Value | None:
        """High past a horizon, where the new states no longer replace the old ones."""
        m, streams = self._m, self._streams
        if not self._design.horizon or streams.expired is None:
            return None
        frozen = horizon_counter(m, self._design.horizon, self._sequencer.finishes)
        with m.If(frozen & streams.result_valid & streams.result_ready):
            m.d.sync += streams.expired.eq(1)
        return frozen

    def _move_front(self, nodes: Nodes, frozen: Value | None) -> None:
        """Stage s moves at step s. The program reads the lines of its own stage, so they wait until it has finished."""
        graph, sequencer = self._design.graph, self._sequencer
        registers = front_registers(graph)
        if not registers:
            return
        moves = [*map(sequencer.is_at, range(program_stage(graph))), sequencer.finishes]
        flags = sequencer.ends_block, sequencer.ends_frame
        for index in registers:
            node = graph.nodes[index]
            enable = moves[node.working_stage]
            if is_held_already(graph, index):
                nodes.pass_on(index)
            elif node.role is Role.PIPE:
                nodes.move(index, enable, *flags)
            elif graph.moves_slowly(index):
                nodes.move(index, enable & sequencer.ends_block, *flags)
            else:
                nodes.move(index, _unless(frozen, enable), *flags)
        nodes.banks.move(self._passages)

    def _passages(self, bank: Bank) -> Passages:
        """A bank stores its new word in the clock after its step."""
        moves = self._sequencer.is_at(bank.place.stage)
        if bank.place.is_slow:
            moves &= self._sequencer.ends_block
        stores = Signal(name=f"{bank.name}_stores")
        if bank.is_in_ram:
            self._m.d.sync += stores.eq(moves)
        step = Passage(bank.place.name, moves, moves)
        return Passages(step, step, Passage(f"{bank.name}_store", stores, stores))

    def _operand(self, nodes: Nodes, states_move: Value) -> Signal:
        """A state, or a node of the front at the top of the word."""
        m, design, program = self._m, self._design, self._program
        operand = Signal(self._format.word, name="operand", reset_less=True)
        if program.stored:
            m.d.sync += operand.eq(self._state_memory(states_move))
        used = {word["select"] for word in self._words}
        for index, select in program.selectors(design.graph).items():
            if select in used:
                value = shifted(nodes[index], program.padding(design.graph.nodes[index], design.input))
                with m.If(self._instruction.select == select):
                    m.d.sync += operand.eq(value)
        return operand

    def _state_memory(self, states_move: Value) -> Value:
        """The word that a step reads. After a reset, the pointer goes round once a channel to write reset values."""
        m, instruction = self._m, self._instruction
        depth = self._program.memory_depth(self._design.graph)
        words = depth * self._design.channels
        # A row is never written where a step reads, so synthesis need not build a bypass.
        attrs: dict[str, int | str] = {"no_rw_check": 1}
        if words >= LEAST_BLOCK_RAM_DEPTH:
            attrs["ram_style"] = "block"
        m.submodules.states = memory = Memory(shape=self._format.word, depth=words, init=[], attrs=attrs)
        reader = named_port(memory.read_port(), "read")
        writer = named_port(memory.write_port(), "write")

        pointer = self._pointer
        with m.If(self._clearing | states_move):
            m.d.sync += pointer.eq(pointer + (depth - 1))
        with m.If(both(self._has_gone_round, self._sequencer.ends_frame)):
            m.d.sync += self._clearing.eq(0)

        new_state = self._accumulator[self._format.accumulator - self._format.word :]
        stored = Signal(self._format.word, name="states_write_data")
        m.d.comb += [
            stored.eq(Mux(self._clearing, self._reset_value(pointer, depth), new_state)),
            reader.addr.eq(self._address(instruction.source)),
            writer.addr.eq(self._address(instruction.target)),
            writer.data.eq(stored),
            writer.en.eq(self._clearing | instruction.store),
        ]
        return reader.data

    def _address(self, offset: Value) -> Value:
        """Each channel has a ring of its own."""
        in_ring = (self._pointer + offset)[: len(self._pointer)]
        return Cat(in_ring, self._sequencer.channel)

    def _reset_value(self, pointer: Signal, depth: int) -> Value:
        graph = self._design.graph
        addresses = self._program.addresses(graph).read
        values = {address: graph.nodes[state].value % 2**self._format.word for state, address in addresses.items()}
        distinct = set(values.values())
        if len(distinct) == 1:
            return Const(distinct.pop())
        # The ROM answers a clock late, when the pointer is one lower. Address 0, which it misses, holds no state.
        content = [values.get((address - 1) % depth, 0) for address in range(depth)]
        return rom(self._m, "reset_values", self._format.word, content, pointer)

    def _multiply_and_accumulate(self, operand: Signal) -> None:
        m, accumulator = self._m, self._accumulator
        partials = []
        for number, limb in enumerate(self._program.limbs):
            factor = self._instruction.coefficient[limb.low : limb.low + limb.bits]
            word = operand[limb.skip :]
            if limb.signed:
                word, factor = word.as_signed(), factor.as_signed()
            value = shifted(word * factor, limb.places)
            partials.append(Signal(value.shape(), name=f"partial{number}", reset_less=True))
            m.d.sync += partials[number].eq(value)
        product = Signal(len(accumulator), name="product", reset_less=True)
        m.d.sync += product.eq(self._sum_of(partials[::-1]))
        m.d.sync += accumulator.eq(Mux(self._instruction.first, product, accumulator + product))

    def _sum_of(self, terms: list[Signal]) -> Value:
        """A chain of adders, which `keep` holds apart."""
        if len(terms) < 2:
            return terms[0] if terms else Const(0)
        total = terms[0]
        for number, term in enumerate(terms[1:-1]):
            wire = Signal((total + term).shape(), name=f"partial_sum{number}", attrs=KEEP)
            self._m.d.comb += wire.eq(total + term)
            total = wire
        return total + terms[-1]

    def _rails(self) -> dict[int, Value]:
        """Each finished rail pushes the earlier ones along, so that all are in place at the end."""
        rows = self._program.rails
        width = self._program.rail_bits(self._design.graph, self._design.beats.result)
        rails = [Signal(width, name=f"rail{number}", reset_less=True) for number in range(len(rows))]
        finished = shifted(self._accumulator, self._format.rail - self._format.accumulator)
        with self._m.If(self._instruction.rail):
            self._m.d.sync += Cat(rails).eq(Cat(rails[1:], finished))
        return {row.result: self._as_node(row.result, rail) for row, rail in zip(rows, rails, strict=True)}

    def _as_node(self, index: int, rail: Signal) -> Value:
        """The rails are of one width, but in a signed core each has the bits and the sign of its own node."""
        graph = self._design.graph
        if not graph.signed:
            return rail
        node = graph.nodes[index]
        shape = Shape(kept_bits(graph, self._design.beats.result)[index], signed=node.low < 0)
        wire = Signal(shape, name=node.name)
        self._m.d.comb += wire.eq(rail)
        return wire

    def _deliver(self, nodes: Nodes) -> None:
        m, streams = self._m, self._streams
        outputs = [nodes[index] for index in self._design.graph.outputs]
        with m.If(self._sequencer.delivers):
            m.d.sync += streams.result_valid.eq(1)
            if streams.result_last is not None:
                m.d.sync += streams.result_last.eq(self._sequencer.ends_frame)
            for result, output in zip(streams.results, outputs, strict=True):
                m.d.sync += result.eq(output)
        with m.Elif(streams.result_ready):
            m.d.sync += streams.result_valid.eq(0)
