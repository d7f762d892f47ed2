"""The claims about the channels' words. They follow one arbitrary channel, and so hold for each."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from posreal.datapath.banks import Bank, turn_name, words_at_reset
from posreal.datapath.design import Design

from ..delay_line import RAM_SUFFIX
from .counters import Phase
from .properties import TRUE, Motion, Properties, all_of, implies, number


class Passing(NamedTuple):
    """A bank's `Passages`, as conditions in Verilog."""

    motion: Motion  # of its members
    turns: Phase  # the channel that is to move them next
    read: str  # the names of two passages
    store: str
    is_ahead: str  # a beat has read its word and has yet to write
    is_unstored: str  # a beat has written its word and has yet to store it


@dataclass(frozen=True)
class View:
    """One register, as the watched channel sees it. With one channel that is the register itself."""

    word: str  # the last that the watched channel wrote, or the reset value
    turn: str  # the core's wire for the channel whose turn it is
    age: str = "1'd1"  # the moves since then, that one included
    is_turn: str = TRUE  # of the watched channel to read
    is_newest: str = TRUE  # its word is still in the register
    has_passed: str = "1'd0"  # it has moved the register in this frame
    claims: tuple[str, ...] = ()  # that the bank gives each channel its word

    def phase(self, frames: Phase) -> Phase:
        """Counts the watched channel's moves, given a count of whole frames."""
        return frames if self.is_turn == TRUE else frames.after(self.has_passed)


class BankClaims:
    """Call `add` for each bank. Then `claims[name]` is the view of a register."""

    def __init__(self, properties: Properties, design: Design) -> None:
        self._properties = properties
        self._channels = design.channels
        self._views: dict[str, View] = {}
        if design.channels > 1:
            self._at_reset = words_at_reset(design.graph, design.beats.input)
            bits = design.channels.bit_length()
            choice = properties.anything("choice", bits)
            self._watched = properties.wire("watched", bits, f"{choice} < {number(design.channels)} ? {choice} : 1'd0")

    def __getitem__(self, name: str) -> View:
        return self._views[name] if self._channels > 1 else View(name, name)

    def add(self, bank: Bank, passing: Passing) -> None:
        properties = self._properties
        channels = number(bank.channels, bank.channels.bit_length() + 1)
        count = passing.turns.count
        has_passed = f"({count} > {self._watched})"
        since = f"{count} + ({has_passed} ? 1'd0 : {channels}) - {self._watched}"
        age = properties.wire(f"{bank.name}_age", bank.channels.bit_length() + 1, since)
        # The same, as the place where the bank is read sees it.
        read_age = f"({age} + {passing.is_ahead})"
        is_turn = f"({read_age} == {channels})"
        is_newest = f"({age} == 1'd1)"

        at_reset = 0
        for member in reversed(bank.members):
            at_reset = at_reset << member.bits | self._at_reset[member.name]
        held = properties.register(f"{bank.name}_held", bank.bits, at_reset)
        newest = _side_by_side([member.name for member in bank.members])
        word = properties.wire(f"{bank.name}_word", bank.bits, f"{is_newest} ? {newest} : {held}")
        properties.drive(held, f"{passing.motion.reset} ? {number(at_reset)} : {word}")

        if bank.is_in_ram:
            on_its_way = self._in_the_ring(bank, passing, word, read_age, is_newest, number(at_reset))
        else:
            ages = range(2, bank.channels)
            on_its_way = [implies(f"{age} == {number(k)}", f"{bank.name}_age{k} == {word}") for k in ages]
        turns = _side_by_side([turn_name(member.name, bank.channels) for member in bank.members])
        in_its_place = all_of([*on_its_way, implies(is_turn, f"{turns} == {word}")])
        meaning = f"{bank.name} gives each channel its own last word, or the reset value"
        claim = properties.invariant(meaning, implies(passing.motion.running, in_its_place), hard=True)
        properties.cover(f"a word leaves {bank.name}", f"{is_turn} && {passing.motion.running}")

        start = 0
        for name, bits in bank.members:
            own = properties.wire(f"{name}_watched", bits, f"{word} >> {start}")
            self._views[name] = View(own, turn_name(name, bank.channels), age, is_turn, is_newest, has_passed, (claim,))
            start += bits

    def _in_the_ring(
        self, bank: Bank, passing: Passing, word: str, read_age: str, is_newest: str, at_reset: str
    ) -> list[str]:
        """Add the claims about a RAM's addresses, and say where the watched word is until its turn."""
        properties = self._properties
        name = bank.name
        running = passing.motion.running
        properties.arrays[name + RAM_SUFFIX] = bank.depth
        depth = number(bank.depth, bank.channels.bit_length() + 1)
        pointer, wrapped, filled = (f"{passing.read}_{part}" for part in ("pointer", "wrapped", "filled"))

        def behind(steps: str) -> str:
            return f"({pointer} >= {steps} ? {pointer} - {steps} : {pointer} + {depth} - {steps})"

        in_flight = f"(2'd0 + {passing.is_ahead} + {passing.is_unstored})"
        goes_round = [
            f"{pointer} < {depth}",
            f"{passing.store}_pointer == {behind(in_flight)}",
            f"{wrapped} || {pointer} >= {in_flight}",
            f"{filled} ? {wrapped} : !{wrapped} || {pointer} == 1'd0",
        ]
        ring = properties.invariant(f"the addresses of {name} go round its RAM", implies(running, all_of(goes_round)))
        apart = f"{name}_read_port_addr != {name}_write_port_addr"
        is_writing = f"{running} && {passing.is_unstored}"
        properties.lemma(f"no word of {name} is read and written at once", implies(is_writing, apart), [ring])

        address = properties.wire(f"{name}_address", (bank.depth - 1).bit_length(), behind(read_age))
        is_in_ram = f"{read_age} <= {depth} && !({is_newest} && {passing.is_unstored})"
        in_ram = f"{wrapped} || {read_age} <= {pointer} ? {name}{RAM_SUFFIX}[{address}] : {at_reset}"
        return [
            implies(is_in_ram, f"{word} == ({in_ram})"),
            implies(f"{read_age} == {depth} + 1'd1", f"{word} == ({filled} ? {name}_read_port_data : {at_reset})"),
        ]


def _side_by_side(wires: list[str]) -> str:
    """The first lowest."""
    return "{" + ", ".join(reversed(wires)) + "}"
