"""A matrix of ratios, with its poles, partial fractions and response."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb, ctx, fmpq_poly

from posreal.base.arrays import Complexes, Floats
from posreal.base.exact import monic, polynomial_product, to_float

from .balls import PRECISION, is_below_axis, roots
from .poles import Domain, contour, is_inside_circle, is_stable
from .ratio import Ratio


@dataclass(frozen=True, eq=False)
class Mode:
    """The terms sum_k residues[k] / (z - pole)^(k + 1), plus their conjugates if the pole is complex."""

    pole: complex  # never below the real axis
    residues: Complexes  # [k][output][input]
    ball: acb  # the pole as a certified FLINT ball
    factor: fmpq_poly  # its minimal polynomial

    @property
    def multiplicity(self) -> int:
        return len(self.residues)

    @property
    def is_real(self) -> bool:
        return self.pole.imag == 0


@dataclass(frozen=True, eq=False)
class Transfer:
    """An exact transfer matrix: entries[output][input]."""

    domain: Domain
    entries: tuple[tuple[Ratio, ...], ...]

    @classmethod
    def of(cls, domain: Domain, ratio: Ratio) -> Transfer:
        """With one input and one output."""
        return cls(domain, ((ratio,),))

    @property
    def shape(self) -> tuple[int, int]:
        """(outputs, inputs)"""
        return len(self.entries), len(self.entries[0])

    @property
    def ratios(self) -> list[Ratio]:
        """The entries, row by row."""
        return [ratio for row in self.entries for ratio in row]

    @property
    def advance(self) -> int:
        """The degree of the polynomial part; 0 if proper."""
        return max(ratio.advance for ratio in self.ratios)

    def entry(self, output: int, input: int) -> Transfer:
        """From one input to one output."""
        return Transfer.of(self.domain, self.entries[output][input])

    def column(self, input: int) -> Transfer:
        """From one input to every output."""
        return Transfer(self.domain, tuple((row[input],) for row in self.entries))

    def with_ratios(self, ratios: Sequence[Ratio]) -> Transfer:
        """Of the same domain and shape, with these entries, given row by row."""
        inputs = self.shape[1]
        rows = (tuple(ratios[start : start + inputs]) for start in range(0, len(ratios), inputs))
        return Transfer(self.domain, tuple(rows))

    def map(self, change: Callable[[Ratio], Ratio]) -> Transfer:
        """With `change` applied to each entry."""
        return self.with_ratios([change(ratio) for ratio in self.ratios])

    def transposed(self) -> Transfer:
        """With inputs and outputs exchanged."""
        return Transfer(self.domain, tuple(zip(*self.entries, strict=True)))

    def strictly_proper(self) -> Transfer:
        """Without the polynomial part."""
        return self.map(Ratio.strictly_proper)

    def proper(self) -> Transfer:
        """This very object if it is proper; otherwise its strictly proper part."""
        return self.strictly_proper() if self.advance else self

    def polynomial_part(self) -> Floats:
        """[power][output][input]; power 0 is the direct term D."""
        quotients = [ratio.num // ratio.den for ratio in self.ratios]
        by_power = [[to_float(quotient[power]) for quotient in quotients] for power in range(self.advance + 1)]
        return np.array(by_power).reshape(-1, *self.shape)

    def delayed(self, samples: int) -> Transfer:
        """z^-samples times this."""
        if samples == 0:
            return self
        return self.map(lambda ratio: Ratio(ratio.num, ratio.den.left_shift(samples)))

    def tail(self, samples: int) -> Transfer:
        """The strictly proper system whose impulse response is h[samples + 1], h[samples + 2], ..."""
        if samples not in self._tails:
            self._tails[samples] = self.map(lambda ratio: ratio.tail(samples))
        return self._tails[samples]

    @cached_property
    def _tails(self) -> dict[int, Transfer]:
        """Each tail is kept, so that its modes are found only once."""
        return {}

    @cached_property
    def factors(self) -> list[tuple[fmpq_poly, int]]:
        """The irreducible factors of the entries' least common denominator, with multiplicities."""
        # FLINT's polynomials cannot be keys, but their text can.
        highest: dict[str, tuple[fmpq_poly, int]] = {}
        for ratio in self.ratios:
            for factor, count in ratio.factors:
                key = str(factor)
                if key not in highest or count > highest[key][1]:
                    highest[key] = (factor, count)
        return list(highest.values())

    @cached_property
    def denominator(self) -> fmpq_poly:
        """The monic least common denominator."""
        return monic(polynomial_product(factor**count for factor, count in self.factors))

    @cached_property
    def numerators(self) -> list[fmpq_poly]:
        """Of each entry's strictly proper part, over `denominator`."""
        return [ratio.num * (self.denominator // ratio.den) for ratio in self.strictly_proper().ratios]

    @cached_property
    def poles(self) -> Complexes:
        """The roots of `denominator`, each as often as its multiplicity."""
        poles = []
        for factor, count in self.factors:
            poles += [complex(root) for root in roots(factor)] * count
        return np.array(poles, complex)

    @property
    def delay(self) -> int:
        """The number of poles at 0. In the z domain, `tail(delay)` has none."""
        return max(ratio.delay for ratio in self.ratios)

    @property
    def radius(self) -> float:
        """The largest modulus of a pole."""
        return float(abs(self.poles).max(initial=0))

    @cached_property
    def stable(self) -> bool:
        if is_stable(self.poles, self.domain):
            return True
        return self.domain == "z" and all(is_inside_circle(factor) for factor, _ in self.factors)

    @cached_property
    def probe(self) -> tuple[Complexes, Complexes]:
        """The points of the `contour`, and the response there."""
        points = contour(self.poles, self.domain, stable=self.stable)
        return points, self.response(points)

    @property
    def edge(self) -> float:
        """Where the contour crosses the real axis, right of every pole. A positive system has its peak there."""
        points, _ = self.probe
        if self.domain == "z":
            return float(abs(points[0]))
        return float(points[0].real)

    @property
    def peak(self) -> float:
        """The largest modulus of any entry on the contour."""
        _, response = self.probe
        return float(abs(response).max())

    @cached_property
    def modes(self) -> tuple[Mode, ...]:
        """The partial fractions of the strictly proper part, slowest first.

        Residues are huge where poles nearly coincide, and at a small pole beside many poles at 0.
        The modes of `tail(k)` have no poles at 0, if k is their multiplicity.
        """
        modes = []
        with ctx.workprec(PRECISION):
            for factor, count in self.factors:
                for root in roots(factor):
                    if not is_below_axis(root):
                        modes.append(Mode(complex(root), self._residues(factor, root, count), root, factor))
        return tuple(sorted(modes, key=self._slowest_first))

    def _slowest_first(self, mode: Mode) -> tuple[float, float, float]:
        """A sort key. Among poles that decay alike, the one nearest to the positive real axis comes first."""
        persistence = abs(mode.pole) if self.domain == "z" else mode.pole.real
        return -persistence, -mode.pole.real, mode.pole.imag

    def _residues(self, factor: fmpq_poly, root: acb, multiplicity: int) -> Complexes:
        residues = np.zeros((multiplicity, len(self.ratios)), complex)
        for index, ratio in enumerate(self.ratios):
            count = ratio.count(factor)
            residues[:count, index] = _ratio_residues(ratio, root, count)
        return residues.reshape(-1, *self.shape)

    def response(self, points: Complexes) -> Complexes:
        """[point][output][input], correctly rounded unless the entry is a long delay line."""
        by_entry = np.array([ratio.response(points, self.domain) for ratio in self.ratios])
        return by_entry.T.reshape(-1, *self.shape)

    def impulse(self, length: int) -> Floats:
        """[sample][output][input] of a proper transfer matrix; in the s domain, its Markov parameters."""
        by_entry = np.array([ratio.impulse(length) for ratio in self.ratios])
        return by_entry.T.reshape(length, *self.shape)


def _ratio_residues(ratio: Ratio, root: acb, multiplicity: int) -> list[complex]:
    """The coefficients of 1 / (z - root), 1 / (z - root)^2, ... in the partial fractions.

    In reverse, they are the first Taylor coefficients of (z - root)^multiplicity num / den, found by long division.
    """
    num_evaluator, den_evaluator = ratio.evaluators
    num = num_evaluator.taylor(root, multiplicity)
    den = den_evaluator.taylor(root, 2 * multiplicity)[multiplicity:]
    # Skipping zeros keeps a long delay line quick.
    higher_terms = [(power, value) for power, value in enumerate(den) if power > 0 and not value.is_zero()]
    quotient: list[acb] = []
    for k in range(multiplicity):
        known = sum(value * quotient[k - power] for power, value in higher_terms if power <= k)
        quotient.append((num[k] - known) / den[0])
    return [0j if term.contains(0) else complex(term) for term in reversed(quotient)]
