"""The numbers of a tunable core that a packet can change."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Dial:
    """Nodes with the same dial share one number. A setting puts it from `least` to `most`.

    The hardware takes whatever the bits of its field can hold, and no range depends on more than that.
    """

    number: int
    least: int
    most: int
    places: int = 0  # of a BLEND, the binary places of its weight; of a TAP, the bits of its operand
    fine: int = 0  # of a BLEND, the low bits that its first operand has and its second lacks

    @property
    def magnitude_bits(self) -> int:
        return max(1, self.most.bit_length())

    @property
    def has_sign(self) -> bool:
        return self.least < 0

    @property
    def is_well_formed(self) -> bool:
        numbers = (self.number, self.least, self.most, self.places, self.fine)
        if any(type(number) is not int for number in numbers):
            return False
        return -self.most <= self.least <= self.most and self.number >= 0 and 0 <= self.fine <= self.places
