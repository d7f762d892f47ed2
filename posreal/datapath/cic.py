"""Hogenauer's CIC decimator: K windows of R samples in series, read at the end of each block of R samples.

With x = z^-1, a window is W = (1 - x^R) / (1 - x). So K integrators come first, and K combs follow at the lower rate.
The last integrator is emptied after each block, which stands for the first comb and leaves 2 K - 1 stages.

The integrators grow without bound. But if the result is known to lie from 0 to 2^B - 1, every stage can work modulo
2^B, since sums, differences and the dropping of low bits all keep a congruence.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from flint import fmpz_poly


@dataclass(frozen=True)
class Cic:
    block: int  # R
    dropped: tuple[int, ...]  # for each stage, the low bits that it lacks: none at first, and never fewer than before

    @property
    def order(self) -> int:
        """K"""
        return (len(self.dropped) + 1) // 2

    @property
    def is_well_formed(self) -> bool:
        has_whole_stages = self.order > 1 and len(self.dropped) == 2 * self.order - 1
        return has_whole_stages and self.dropped[0] == 0 and all(cut >= 0 for cut in self.cuts)

    @property
    def cuts(self) -> list[int]:
        """For each stage, the bits that are dropped on the way into it."""
        return [later - earlier for earlier, later in pairwise((0, *self.dropped))]

    @property
    def gain(self) -> int:
        return int(self.block**self.order)

    @property
    def step(self) -> int:
        """The result is a multiple of this."""
        return 1 << self.dropped[-1]

    @property
    def error(self) -> int:
        """How far the dropped bits can move the result, either way.

        Each loss passes through a response whose sum is 0, so that its taps of either sign make half of its 1-norm.
        """
        losses = [(1 << later) - (1 << earlier) for earlier, later in pairwise(self.dropped)]
        norms = _norms(self.block, self.order)
        return sum(loss * norm // 2 for loss, norm in zip(losses, norms, strict=True))

    @property
    def least_bias(self) -> int:
        """The least that must be added to keep a result near 0 from wrapping."""
        return -(-self.error // self.step) * self.step

    def can_add(self, bias: int) -> bool:
        return self.is_well_formed and bias >= self.least_bias and bias % self.step == 0

    def widths(self, bits: int) -> list[int]:
        """Of each stage, for a result of this many bits."""
        return [bits - dropped for dropped in self.dropped]

    def comb_biases(self, bias: int) -> list[int]:
        """What each comb adds, in units of its own last bit."""
        return [0] * (self.order - 2) + [bias // self.step]


@lru_cache(maxsize=16)
def _norms(block: int, order: int) -> list[int]:
    """The 1-norm of the response from the input of each stage but the first."""
    window = fmpz_poly([1] * block)
    comb = 1 - fmpz_poly([1]).left_shift(block)
    responses = [window ** (order - stage) * comb**stage for stage in range(1, order)]
    from_integrators = [sum(abs(int(tap)) for tap in response.coeffs()) for response in responses]
    from_combs = [2**combs for combs in range(order - 1, 0, -1)]
    return from_integrators + from_combs


class CicRegisters:
    """The bit-exact model, just after a reset. All that came before the reset counts as `resting`.

    `integrators` hold their sums. Each of `combs` holds its bias less its last input, so that it only has to add.
    """

    def __init__(self, cic: Cic, bits: int, bias: int, resting: int) -> None:
        stages = [(cut, (1 << width) - 1) for cut, width in zip(cic.cuts, cic.widths(bits), strict=True)]
        self._fast_stages = stages[: cic.order]
        self._slow_stages = stages[cic.order :]
        self._biases = cic.comb_biases(bias)
        self._step = cic.step
        self._result = 0
        self.integrators = [0] * cic.order
        self.combs = [bias & mask for bias, (_, mask) in zip(self._biases, self._slow_stages, strict=True)]
        # K blocks are longer than the filter. They stop one sample short, since the first sample ends a block.
        for time in range(1 - cic.order * cic.block, 0):
            self.take(resting, time % cic.block == 0)

    def take(self, value: int, ends_block: bool) -> int:
        """Gives the result of the last block that has ended."""
        for stage, (cut, mask) in enumerate(self._fast_stages):
            value = (self.integrators[stage] + (value >> cut)) & mask
            self.integrators[stage] = value
        if ends_block:
            self.integrators[-1] = 0
            self._result = self._combed(value) * self._step
        return self._result

    def _combed(self, value: int) -> int:
        for stage, (cut, mask) in enumerate(self._slow_stages):
            entering = value >> cut
            value = (entering + self.combs[stage]) & mask
            self.combs[stage] = (self._biases[stage] - entering) & mask
        return value
