"""A filter, taken apart as a tunable core needs it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from flint import ctx

from posreal.base.exact import lowest_power, to_float
from posreal.systems.system import System
from posreal.systems.transfer import PRECISION, Ratio, roots
from posreal.systems.transfer.merge import merge_poles
from posreal.systems.windows import find_windows

MAX_POLES = 64


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Of a stable discrete filter with one input and one output, which may move by `tolerance` of its peak.

    A pole p is known by its gap 1 - p, all of whose digits a double keeps.
    """

    system: System
    tolerance: float

    @cached_property
    def ratio(self) -> Ratio:
        """Made causal."""
        (ratio,) = self.system.transfer.delayed(self.system.advance).ratios
        return ratio

    @property
    def delays(self) -> int:
        """The poles at 0."""
        return self.ratio.degree - self.feedback_order

    @property
    def feedback_order(self) -> int:
        """The other poles, unless they are so near to 0 that they merge with it."""
        exact = self.ratio.degree - self.ratio.delay
        return sum(2 if gap.imag else 1 for gap in self.gaps) if 0 < exact <= MAX_POLES else exact

    @cached_property
    def gaps(self) -> list[complex]:
        """Of the other poles, the fastest first. Of a pair, only the upper pole is here."""
        gaps = []
        with ctx.workprec(PRECISION):
            for factor, count in merge_poles(self.system.transfer, self.tolerance).factors:
                if factor[0] != 0:
                    gaps += [complex(1 - root) for root in roots(factor)] * count
        return sorted((gap for gap in gaps if gap.imag <= 0), key=abs, reverse=True)

    @property
    def lag_gaps(self) -> list[float]:
        """Of the positive poles."""
        return [gap.real for gap in self.gaps if _is_positive(gap)]

    @property
    def ring_gaps(self) -> list[complex]:
        """Of the pairs and the negative poles."""
        return [gap for gap in self.gaps if not _is_positive(gap)]

    @cached_property
    def all_pole_delay(self) -> int | None:
        """If it is a gain, a delay and one-pole smoothers in series, that delay."""
        num = self.ratio.num
        if num == 0 or lowest_power(num) != num.degree() or self.ring_gaps:
            return None
        return self.ratio.degree - int(num.degree())

    @property
    def dc_gain(self) -> float:
        return to_float(self.ratio.num(1) / self.ratio.den(1))

    @cached_property
    def windows(self) -> tuple[tuple[int, ...], float] | None:
        """If it is a gain times moving sums, their lengths, the longest first, and that gain."""
        if not self.ratio.is_finite:
            return None
        windowed = find_windows(self.system, self.tolerance)
        (rest,) = windowed.rest.ratios
        return None if rest.degree else (windowed.lengths, to_float(rest.num[0]))


def _is_positive(gap: complex) -> bool:
    return gap.imag == 0 and gap.real <= 1
