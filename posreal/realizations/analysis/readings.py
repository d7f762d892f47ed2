"""Whether a filter has a positive realization, and why. A transfer matrix has one when each of its entries does."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from posreal.base.tolerances import DEFAULT_TOLERANCE, EVALUATION_NOISE
from posreal.systems.transfer import Transfer
from posreal.systems.transfer.merge import merge_poles

from .continuous.existence import continuous_verdict, settled
from .discrete.existence import discrete_verdict, early_negative
from .discrete.phases import is_fragile
from .discrete.rounding import rounding_share, without_rounding
from .verdict import Verdict, severity

SPLIT_HINT = " (if rounding has split a repeated pole, give the filter by its poles or raise --tolerance)"


@dataclass(frozen=True, eq=False)
class Readings:
    """The filters that the user's numbers may stand for, all within the tolerance of them.

    Rounding can make a realizable filter look impossible, and so can removing a faint pole that was meant.
    So a filter is called impossible only if every reading of it is.
    """

    given: Transfer
    tolerance: float
    multiplied_out: bool = False  # whether the denominator was given by its coefficients

    @cached_property
    def all(self) -> list[Transfer]:
        """The simplest first: without rounding, with clusters merged, and as given."""
        tolerances = [self.tolerance]
        if self.tolerance > DEFAULT_TOLERANCE:
            # A loose tolerance can merge poles that a positive realization needs apart.
            tolerances.append(DEFAULT_TOLERANCE)
        readings = []
        for tolerance in tolerances:
            merged = merge_poles(self.given, tolerance)
            if merged.domain == "z":
                readings.append(without_rounding(merged, tolerance))
            else:
                readings.append(settled(merged, tolerance))
            readings.append(merged)
        readings.append(self.given)
        # A step that changes nothing returns the same object, which is listed once.
        return list(dict.fromkeys(readings))

    @cached_property
    def verdict(self) -> Verdict:
        """That of the most promising reading."""
        fault = _negative_polynomial_part(self.given, self.tolerance) or _negative_start(self.given, self.tolerance)
        if fault:
            return fault
        reading, verdict = self._most_promising
        if verdict.answer == "no" and self._may_have_split_pole(reading):
            return Verdict("no", verdict.reason + SPLIT_HINT)
        return verdict

    def realizable(self) -> Iterator[Transfer]:
        """The readings that may have a positive realization, the most promising first."""
        best, _ = self._most_promising
        yield best
        for other in self.all:
            if other is not best and _judge(other, self.tolerance).answer == "yes":
                yield other

    @cached_property
    def _most_promising(self) -> tuple[Transfer, Verdict]:
        """The simplest of the readings with the best verdict, and that verdict."""
        verdicts = {}
        for reading in self.all:
            verdict = _judge(reading, self.tolerance)
            if verdict.answer == "yes":
                return reading, verdict
            if not self._is_doubt_resolved(reading, verdict):
                verdicts[reading] = verdict
        best = min(verdicts, key=lambda reading: severity(verdicts[reading]))
        return best, verdicts[best]

    def _is_doubt_resolved(self, reading: Transfer, verdict: Verdict) -> bool:
        """A fault that may come from a split pole does not, if it is still there once the pole is merged."""
        if not verdict.sensitive or reading is not self.given:
            return False
        return merge_poles(reading, self.tolerance) is not reading

    def _may_have_split_pole(self, reading: Transfer) -> bool:
        is_one_discrete_entry = reading.domain == "z" and reading.shape == (1, 1)
        return self.multiplied_out and is_one_discrete_entry and is_fragile(reading)


def _judge(reading: Transfer, tolerance: float) -> Verdict:
    """The verdict on the worst entry."""
    judge_entry = discrete_verdict if reading.domain == "z" else continuous_verdict
    proper = reading.proper()
    if proper.shape == (1, 1):
        return judge_entry(proper, tolerance)
    worst = Verdict("yes", "every entry of the transfer matrix has one")
    for output, input in np.ndindex(proper.shape):
        verdict = judge_entry(proper.entry(output, input), tolerance)
        if severity(verdict) > severity(worst):
            worst = _located(proper, output, input, verdict)
        if worst.answer == "no":
            break
    return worst


def _negative_polynomial_part(given: Transfer, tolerance: float) -> Verdict | None:
    """The refusal of an improper filter with a negative coefficient in its polynomial part. Needs no poles."""
    if not given.advance:
        return None
    coefficients = given.polynomial_part()
    shares = np.reshape([rounding_share(ratio, tolerance) for ratio in given.ratios], given.shape)
    is_negative = coefficients < -shares * abs(coefficients).max(axis=0)
    if not is_negative.any():
        return None
    power, output, input = np.argwhere(is_negative)[0]
    term = f"the coefficient of {given.domain}^{power}" if power else "the direct term"
    reason = f"{term} is negative ({coefficients[power, output, input]:.3g})"
    return _located(given, output, input, Verdict("no", reason))


def _negative_start(given: Transfer, tolerance: float) -> Verdict | None:
    """The refusal of a discrete filter with a negative sample near the start. Needs no poles."""
    if given.domain == "s":
        return None
    proper = given.proper()
    floor = 0.0
    if proper.shape != (1, 1):
        # An entry also carries the rounding errors of the largest one.
        largest = max(abs(ratio.impulse(ratio.degree + 1)).max() for ratio in proper.ratios)
        floor = min(tolerance, EVALUATION_NOISE) * largest
    for output, input in np.ndindex(proper.shape):
        reason = early_negative(proper.entries[output][input], tolerance, floor)
        if reason is None:
            continue
        if given.advance:
            reason = f"without its polynomial part, {reason}"
        return _located(proper, output, input, Verdict("no", reason))
    return None


def _located(transfer: Transfer, output: int, input: int, verdict: Verdict) -> Verdict:
    """With the entry named in the reason, if there are several."""
    if transfer.shape == (1, 1):
        return verdict
    return replace(verdict, reason=f"from input {input} to output {output}, {verdict.reason}")
