"""Whether a filter has a positive realization, and why. A transfer matrix has one when each of its entries does."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from posreal.systems.transfer import Transfer
from posreal.systems.transfer.merge import merge_poles

from ..realization import TOLERANCE
from .continuous.existence import continuous_verdict, settled
from .discrete.existence import discrete_verdict, early_negative
from .discrete.phases import is_fragile
from .discrete.rounding import NOISE, noise, without_rounding
from .verdict import Verdict

SPLIT_HINT = " (if rounding has split a repeated pole, give the filter by its poles or raise --tolerance)"
RANK = {"yes": 0, "unknown": 1, "no": 2}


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
        # A loose tolerance can merge poles that a positive realization needs apart, so the usual one is tried too.
        tolerances = dict.fromkeys([self.tolerance, min(self.tolerance, TOLERANCE)])
        return list(dict.fromkeys([*(r for tolerance in tolerances for r in self._simplified(tolerance)), self.given]))

    def _simplified(self, tolerance: float) -> tuple[Transfer, Transfer]:
        merged = merge_poles(self.given, tolerance)
        return (without_rounding if merged.domain == "z" else settled)(merged, tolerance), merged

    @cached_property
    def verdict(self) -> Verdict:
        if self._plain_fault:
            return self._plain_fault
        reading, verdict = self._ranked[0]
        suspect = verdict.answer == "no" and self.multiplied_out and (reading.domain, reading.shape) == ("z", (1, 1))
        return Verdict("no", verdict.reason + SPLIT_HINT) if suspect and is_fragile(reading) else verdict

    def realizable(self) -> Iterator[Transfer]:
        """The readings that may have a positive realization, the most promising first."""
        best = self._ranked[0][0]
        yield best
        yield from (other for other in self.all if other is not best and self._judged(other).answer == "yes")

    @cached_property
    def _ranked(self) -> list[tuple[Transfer, Verdict]]:
        found = []
        for reading in self.all:
            verdict = self._judged(reading)
            if verdict.answer == "yes":
                return [(reading, verdict)]
            # A fault that may come from a split pole does not, if it is still there once the pole is merged.
            if not (
                verdict.sensitive and reading is self.given and merge_poles(reading, self.tolerance) is not reading
            ):
                found.append((reading, verdict))
        return sorted(found, key=lambda pair: RANK[pair[1].answer])

    def _judged(self, reading: Transfer) -> Verdict:
        test = discrete_verdict if reading.domain == "z" else continuous_verdict
        proper = reading.strictly_proper() if reading.advance else reading
        return _by_entry(proper, lambda entry: test(entry, self.tolerance))

    @cached_property
    def _plain_fault(self) -> Verdict | None:
        """What shows without finding any pole."""
        given = self.given
        if given.advance:
            powers = given.polynomial_part()
            limits = np.reshape([noise(ratio, self.tolerance) for ratio in given.ratios], given.shape)
            for power, output, input in np.argwhere(powers < -limits * abs(powers).max(axis=0))[:1]:
                term = f"the coefficient of {given.domain}^{power}" if power else "the direct term"
                reason = f"{term} is negative ({powers[power, output, input]:.3g})"
                return _located(given, output, input, Verdict("no", reason))
            given = given.strictly_proper()
        if given.domain == "s":
            return None
        size = 0 if given.shape == (1, 1) else max(abs(r.impulse(r.den.degree() + 1)).max() for r in given.ratios)
        for place in np.ndindex(given.shape):
            ratio = given.entry(*place).ratios[0]
            if fault := early_negative(ratio, self.tolerance, min(self.tolerance, NOISE) * size):
                part = "without its polynomial part, " * bool(self.given.advance)
                return _located(given, place[0], place[1], Verdict("no", part + fault))
        return None


def _by_entry(transfer: Transfer, test: Callable[[Transfer], Verdict]) -> Verdict:
    if transfer.shape == (1, 1):
        return test(transfer)
    worst = Verdict("yes", "every entry of the transfer matrix has one")
    for output, input in np.ndindex(transfer.shape):
        verdict = test(transfer.entry(output, input))
        if RANK[verdict.answer] > RANK[worst.answer]:
            worst = _located(transfer, output, input, verdict)
        if worst.answer == "no":
            break
    return worst


def _located(transfer: Transfer, output: int, input: int, verdict: Verdict) -> Verdict:
    place = f"from input {input} to output {output}, " * (transfer.shape != (1, 1))
    return replace(verdict, reason=place + verdict.reason)
