"""The arrangements with Hogenauer's decimator, whose integrators wrap, and so need `--state any`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from posreal.datapath.cic import Cic

from .arrangements import (
    MAX_FOLDED_BLOCKS,
    Arrangement,
    Opening,
    at_lower_rate,
    blocks_worth_trying,
    with_slow_windows,
    with_taps,
    with_windows,
)
from .front import Hogenauer

# The parts of the error budget that are tried for the dropped bits. Only a tail that is a plain shift needs none of it.
PRUNING_SHARES = (0.99, 0.5, 0.2)
# Faster windows ahead of the decimator get this part of what it leaves.
FAST_SHARE = 0.3
# A comb has two registers, where an integrator has one.
COMB_CELLS_PER_BIT = 2


def wrapping_arrangements(opening: Opening, accuracy: float) -> Iterator[Arrangement]:
    """`accuracy` is the error budget over the output's span."""
    start, lengths, input_high, decimate = opening
    for block in blocks_worth_trying(lengths, decimate):
        fast = [length for length in lengths if length % block]
        slow = [length // block for length in lengths if length % block == 0]
        # One stage is a plain block sum.
        if len(slow) < 2:
            continue
        for share in PRUNING_SHARES:
            fast_error = FAST_SHARE * (1 - share) * accuracy
            summed = with_windows(start, fast, input_high, fast_error, add_only=False, is_followed=True)
            slowed = at_lower_rate(summed, block)
            if slowed is None:
                break
            high = input_high * math.prod(fast) >> summed.truncated_bits
            decimated = _with_decimator(slowed, block, len(slow), high, share * accuracy)
            for variant in with_slow_windows(decimated, slow, MAX_FOLDED_BLOCKS["parallel"], add_only=False):
                yield with_taps(variant)


def _with_decimator(arrangement: Arrangement, block: int, order: int, high: int, error: float) -> Arrangement:
    """`high` is its greatest input. It may add `error`, as a part of the output's span."""
    span = high * block**order
    cic = pruned(block, order, error * span)
    spent = arrangement.truncation_error + cic.error / span
    return replace(arrangement.then(Hogenauer(cic), [cic.step]), truncation_error=spent)


def pruned(block: int, order: int, allowed: float) -> Cic:
    """Drops one bit after another, each where it adds the least error for the logic it saves."""
    cic = Cic(block, (0,) * (2 * order - 1))
    while True:
        choices: list[tuple[float, Cic]] = []
        for stage in range(1, len(cic.dropped)):
            dropped = list(cic.dropped)
            dropped[stage] += 1
            narrower = Cic(block, tuple(dropped))
            if narrower.is_well_formed and narrower.error <= allowed:
                saved = COMB_CELLS_PER_BIT if stage >= order else 1
                choices.append(((narrower.error - cic.error) / saved, narrower))
        if not choices:
            return cic
        _, cic = min(choices, key=lambda choice: choice[0])
