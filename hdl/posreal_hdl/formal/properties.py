"""Claims about a core, and how they fit together into a proof by induction."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

TRUE = "1'd1"


@dataclass(frozen=True)
class Claim:
    wire: str
    meaning: str
    given: tuple[str, ...] = ()  # for a lemma, the wires of the claims that it follows from
    hard: bool = False  # worth a solver run of its own


@dataclass(frozen=True)
class Motion:
    """When a register moves, as conditions in Verilog."""

    enable: str
    reset: str = "rst"  # it takes its reset value
    running: str = TRUE  # false at power-up, if it has yet to be given its reset value

    def only_if(self, condition: str) -> Motion:
        return self if condition == TRUE else replace(self, enable=f"({self.enable} && {condition})")

    @property
    def moves(self) -> str:
        return f"({self.enable} && !({self.reset}))"


@dataclass
class Properties:
    """The invariants hold at power-up, the lemmas follow from them, and together they give the next invariants.

    The proof watches one arbitrary channel, and one arbitrary word of each delay line, so what it proves of those
    holds for all. An `instance` is such a claim, applied to another word, and is part of the induction's hypothesis.
    So is a fact that lemmas show for all numbers, applied to the core's own.
    An `assumption` is not proven at all, and the result names it.
    """

    lines: list[str] = field(default_factory=list)
    invariants: list[Claim] = field(default_factory=list)
    lemmas: list[Claim] = field(default_factory=list)
    covers: list[Claim] = field(default_factory=list)
    instances: list[Claim] = field(default_factory=list)
    assumptions: list[Claim] = field(default_factory=list)
    arrays: dict[str, int] = field(default_factory=dict)  # the words of each RAM; any other memory gives any words
    needs: dict[str, list[str]] = field(default_factory=dict)  # by an invariant's wire: the lemmas that keep it true
    proven: set[str] = field(default_factory=set)  # the general facts that have their lemmas

    def is_new(self, fact: str) -> bool:
        """Whether a general fact still lacks its lemmas, which the caller must then add."""
        is_new = fact not in self.proven
        self.proven.add(fact)
        return is_new

    def invariant(self, meaning: str, condition: str, *, hard: bool = False) -> str:
        return self._claim(self.invariants, meaning, condition, (), hard)

    def lemma(self, meaning: str, condition: str, given: list[str], *, hard: bool = False) -> str:
        return self._claim(self.lemmas, meaning, condition, tuple(given), hard)

    def cover(self, meaning: str, condition: str) -> None:
        self._claim(self.covers, meaning, condition)

    def instance(self, meaning: str, condition: str) -> str:
        return self._claim(self.instances, meaning, condition)

    def for_every_choice(self, meaning: str, condition: str, is_watched: str, given: Iterable[str]) -> str:
        """Prove a condition on the core's own signals while they hold what is watched. Under some choice they do."""
        self.lemma(meaning, implies(is_watched, condition), list(given))
        return self.instance(meaning, condition)

    def assumption(self, meaning: str, condition: str) -> str:
        return self._claim(self.assumptions, meaning, condition)

    def wire(self, name: str, bits: int, value: str) -> str:
        """A wire that exists for the proof only."""
        self.lines.append(f"wire [{bits - 1}:0] proof_{name} = {value};")
        return f"proof_{name}"

    def register(self, name: str, bits: int, initial: int | None = 0) -> str:
        """A register that exists for the proof only, to be completed by `drive`. With None it powers up as anything."""
        power_up = "" if initial is None else f" = {number(initial)}"
        self.lines.append(f"reg [{bits - 1}:0] proof_{name}{power_up};")
        return f"proof_{name}"

    def anything(self, name: str, bits: int) -> str:
        """A number that the solver chooses once."""
        register = self.register(name, bits, initial=None)
        self.drive(register, register)
        return register

    def drive(self, register: str, following: str) -> None:
        self.lines.append(f"always @(posedge clk) {register} <= {following};")

    def takes(
        self, name: str, bits: int, following: str, meaning: str, *, initial: int = 0, hard: bool = False
    ) -> None:
        """The claim that a register of the core powers up as `initial`, and takes the low bits of `following`."""
        shadow = self.shadow(f"{name}_bits", bits, following, initial)
        self.invariant(f"{name} takes {meaning}", f"$unsigned({name}) == {shadow}", hard=hard)

    @cached_property
    def clocked(self) -> str:
        """False only at power-up."""
        return self.shadow("clocked", 1, TRUE)

    def shadow(self, name: str, bits: int, following: str, initial: int = 0) -> str:
        """A `register` that is driven at once."""
        register = self.register(name, bits, initial)
        self.drive(register, following)
        return register

    def _claim(
        self, kind: list[Claim], meaning: str, condition: str, given: tuple[str, ...] = (), hard: bool = False
    ) -> str:
        kinds = (self.invariants, self.lemmas, self.covers, self.instances, self.assumptions)
        wire = f"claim{sum(map(len, kinds))}"
        self.lines += [f"// {meaning}", f"(* keep *) wire {wire} = {condition};"]
        kind.append(Claim(wire, meaning, given, hard))
        return wire


def number(value: int, bits: int = 1) -> str:
    """A Verilog literal of at least this many bits."""
    return f"{max(bits, value.bit_length())}'d{value}"


def implies(premise: str, conclusion: str) -> str:
    return f"(!({premise}) || ({conclusion}))"


def all_of(conditions: Iterable[str]) -> str:
    """A reduction, since a long chain of && is too deep for Yosys."""
    return "(&{" + ", ".join(f"({condition})" for condition in conditions) + "})"


def lookup(address: str, values: Sequence[int]) -> str:
    """values[address], as a tree of choices by the bits of a wire. Beyond the last, it is any of them."""
    if len(set(values)) == 1:
        return number(values[0])
    bit = (len(values) - 1).bit_length() - 1
    half = 1 << bit
    return f"({address}[{bit}] ? {lookup(address, values[half:])} : {lookup(address, values[:half])})"


def times(value: str, factor: int) -> str:
    """A product as shifts, which the solver follows far better. Its width is that of the expression around it."""
    terms = ["1'd0"]
    for start, end in runs_of_ones(factor):
        terms.append(f"({value} << {start})" if end == start + 1 else f"(({value} << {end}) - ({value} << {start}))")
    return "(" + " + ".join(terms) + ")"


def runs_of_ones(whole: int) -> list[tuple[int, int]]:
    """Pairs (start, end), such that `whole` is the sum of 2^end - 2^start."""
    lowest_bit_first = f"{whole:b}"[::-1]
    return [run.span() for run in re.finditer("1+", lowest_bit_first)]
