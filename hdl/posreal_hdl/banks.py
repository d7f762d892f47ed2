"""The words that a register keeps for the other channels, in a shift register or in block RAM."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib.memory import Memory

from posreal.datapath.banks import Bank, turn_name

from .counters import has_reached
from .delay_line import RAM_SUFFIX
from .memories import named_port
from .registers import Registers


class Recurrent(NamedTuple):
    """A register that carries a value from sample to sample. With one channel, both are the same signal."""

    newest: Signal  # the register itself, with the word of the channel that moved it last
    turn: Signal  # the word of the channel that is to move it next


@dataclass(frozen=True)
class Passage:
    """A place that beats pass. Banks that use a passage of the same name share its counter of addresses."""

    name: str
    is_occupied: Value
    moves: Value


class Passages(NamedTuple):
    """In the order in which a beat passes them. The first two are the same, unless the bank is read early."""

    read: Passage
    write: Passage
    store: Passage


class Banks:
    """Makes the recurrent registers of a core. Once all are made, `move` adds the other channels' words."""

    def __init__(self, m: Module, registers: Registers, banks: Sequence[Bank], channels: int) -> None:
        self._m = m
        self._registers = registers
        self._banks = banks
        self._channels = channels
        self._made: dict[str, tuple[Recurrent, Const]] = {}
        self._pointers: dict[str, Signal] = {}
        self._filled: dict[str, Signal] = {}

    def make(self, shape: Shape | int, name: str, reset_value: int) -> Recurrent:
        newest = self._registers.make(shape, name, reset_value)
        turn = newest if self._channels == 1 else Signal(shape, name=turn_name(name, self._channels))
        self._made[name] = Recurrent(newest, turn), Const(reset_value, shape)
        return Recurrent(newest, turn)

    def move(self, passages_of: Callable[[Bank], Passages]) -> None:
        for bank in self._banks:
            members, reset_values = zip(*(self._made[member.name] for member in bank.members), strict=True)
            newest = Cat(member.newest for member in members)
            at_reset = Const.cast(Cat(reset_values)).value
            through = self._through_ram if bank.is_in_ram else self._through_registers
            self._m.d.comb += Cat(member.turn for member in members).eq(
                through(bank, newest, at_reset, passages_of(bank))
            )

    def _through_registers(self, bank: Bank, newest: Value, at_reset: int, passages: Passages) -> Value:
        words = [newest]
        for age in range(2, bank.channels):
            register = self._registers.make(bank.bits, f"{bank.name}_age{age}", at_reset)
            with self._m.If(passages.write.moves):
                self._m.d.sync += register.eq(words[-1])
            words.append(register)
        # If the bank is read early, the beat ahead may have yet to move the words along.
        following = Mux(passages.write.is_occupied, words[-2], words[-1]) if bank.is_early else words[-1]
        return self._oldest(bank, following, at_reset, passages.read)

    def _oldest(self, bank: Bank, following: Value, at_reset: int, read: Passage) -> Signal:
        """As each beat leaves with its word, this register takes the next beat's."""
        oldest = self._registers.make(bank.bits, f"{bank.name}_oldest", at_reset)
        with self._m.If(read.moves):
            self._m.d.sync += oldest.eq(following)
        return oldest

    def _through_ram(self, bank: Bank, newest: Value, at_reset: int, passages: Passages) -> Value:
        """A ring, which is never cleared. Each beat reads an address, and a stage or two later stores its word there.

        That word is read a whole turn of the ring later, and then takes two more beats to come out.
        """
        m = self._m
        memory = Memory(shape=bank.bits, depth=bank.depth, init=[], attrs={"no_rw_check": 1, "ram_style": "block"})
        m.submodules[bank.name + RAM_SUFFIX] = memory
        reader = named_port(memory.read_port(), f"{bank.name}_read")
        writer = named_port(memory.write_port(), f"{bank.name}_write")
        read, _, store = passages
        m.d.comb += [reader.addr.eq(self._pointer(read, bank.depth)), reader.en.eq(read.moves)]
        m.d.comb += [writer.addr.eq(self._pointer(store, bank.depth)), writer.en.eq(store.moves)]
        m.d.comb += writer.data.eq(newest)
        following = Mux(self._is_filled(read, bank.depth), reader.data, at_reset)
        return self._oldest(bank, following, at_reset, read)

    def _pointer(self, passage: Passage, depth: int) -> Signal:
        if passage.name not in self._pointers:
            pointer = self._registers.make((depth - 1).bit_length(), f"{passage.name}_pointer")
            with self._m.If(passage.moves):
                self._m.d.sync += pointer.eq(Mux(has_reached(pointer, depth - 1), 0, pointer + 1))
            self._pointers[passage.name] = pointer
        return self._pointers[passage.name]

    def _is_filled(self, passage: Passage, depth: int) -> Signal:
        """Whether the word that was read last had been stored since the reset."""
        if passage.name not in self._filled:
            wrapped = self._registers.make(1, f"{passage.name}_wrapped")
            filled = self._registers.make(1, f"{passage.name}_filled")
            wraps = has_reached(self._pointer(passage, depth), depth - 1)
            with self._m.If(passage.moves):
                self._m.d.sync += [wrapped.eq(wrapped | wraps), filled.eq(wrapped)]
            self._filled[passage.name] = filled
        return self._filled[passage.name]
