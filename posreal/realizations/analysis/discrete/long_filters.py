"""Filters with thousands of taps, on which exact algebra would take time quadratic in the length.

Once the taps have passed, the response is that of the few other poles alone. So the samples up to there are looked at
one by one, and what follows is judged as a short filter.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import numpy as np
from flint import fmpq_poly

from posreal.base.exact import float_coefficients
from posreal.base.tolerances import EPSILON, EVALUATION_NOISE
from posreal.systems.transfer import Ratio, Transfer
from posreal.systems.transfer.ratio import LONG_FILTER, scaled_float

from ..verdict import Verdict, severity
from .existence import negative_sample
from .rounding import TOLERANCE_SHARE

Judge = Callable[[Transfer], Verdict]


def is_long(transfer: Transfer) -> bool:
    """Whether the functions below are needed."""
    return transfer.domain == "z" and transfer.delay + transfer.advance > LONG_FILTER


def needed_delays(transfer: Transfer, tolerance: float) -> int:
    """The length of the longest delay line, without last taps so faint that the tolerance may let them go."""
    ratios = transfer.delayed(transfer.advance).ratios
    sizes_last_first = [abs(float_coefficients(ratio.num)) for ratio in ratios]
    allowed = tolerance * max(sizes.sum() for sizes in sizes_last_first)
    faint = [int(np.searchsorted(sizes.cumsum(), allowed, side="right")) for sizes in sizes_last_first]
    return max(ratio.delay - count for ratio, count in zip(ratios, faint, strict=True))


def long_verdict(transfer: Transfer, tolerance: float, judge_short: Judge) -> Verdict:
    """The verdict on the worst entry. An improper filter is delayed until it is proper."""
    share = max(min(TOLERANCE_SHARE * tolerance, EVALUATION_NOISE), EPSILON)
    proper = transfer.delayed(transfer.advance)
    if proper.shape == (1, 1):
        return _entry_verdict(proper.ratios[0], share, judge_short)
    worst = Verdict("yes", "every entry of the transfer matrix has one")
    for output, input in np.ndindex(proper.shape):
        verdict = _entry_verdict(proper.entries[output][input], share, judge_short)
        if severity(verdict) > severity(worst):
            worst = replace(verdict, reason=f"from input {input} to output {output}, {verdict.reason}")
    return worst


def _entry_verdict(ratio: Ratio, share: float, judge_short: Judge) -> Verdict:
    """`share` is the part of the response that may be rounding."""
    length = ratio.degree + 1
    bits = ratio.bits_for(length)
    samples = list(islice(ratio.series(bits), length))
    values = np.array([scaled_float(sample, bits) for sample in samples])
    if not np.isfinite(values).all():
        return Verdict("unknown", "the impulse response outgrows the range of doubles before its taps end")
    is_negative = values < -share * abs(values).max()
    if is_negative.any():
        index = int(is_negative.argmax())
        return Verdict("no", negative_sample(index, values[index]))
    if ratio.is_finite:
        return Verdict("yes", "the impulse response is finite and nonnegative")

    # The last few samples and all that follow obey the feedback alone.
    feedback = ratio.den.right_shift(ratio.delay)
    order = feedback.degree()
    start = length - order
    first_samples = fmpq_poly(samples[start:][::-1]) / (1 << bits)
    numerator = (first_samples * feedback).right_shift(order).left_shift(1)
    tail = Transfer.of("z", Ratio(numerator, feedback))
    if tail.stable and tail.peak <= share * values.max():
        return Verdict("yes", "the impulse response is nonnegative, and all but ends with its taps")
    verdict = judge_short(tail)
    if verdict.answer == "yes":
        return Verdict("yes", f"the first {start} samples are nonnegative, and what follows has one")
    return replace(verdict, reason=f"counting from sample {start}, {verdict.reason}")
