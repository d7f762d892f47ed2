"""Claims about a core, and how they fit together into a proof by induction."""

from __future__ import annotations

from dataclasses import dataclass, field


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
        claims_so_far = len(self.invariants) + len(self.lemmas) + len(self.covers)
        wire = f"claim{claims_so_far}"
        self.lines += [f"// {meaning}", f"(* keep *) wire {wire} = {condition};"]
        kind.append(Claim(wire, meaning, given, hard))
        return wire


def number(value: int, bits: int = 1) -> str:
    """A Verilog literal of at least this many bits."""
    return f"{max(bits, value.bit_length())}'d{value}"
