"""A matrix of ratios, with its poles, partial fractions and response."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, ctx, fmpq_poly

from posreal.base.arrays import Complexes, Floats
from posreal.base.exact import to_float

from .balls import PRECISION, roots
from .poles import Domain, contour, is_stable
from .ratio import Ratio

LONG_LINE = 64


@dataclass(frozen=True, eq=False)
class Mode:
    """The terms sum_k residues[k] / (z - pole)^(k + 1), plus their conjugates if the pole is complex."""

    pole: complex  # never below the real axis
    residues: Complexes  # [k][output][input]
    ball: Any  # the pole as a certified FLINT ball
    factor: Any  # its minimal polynomial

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
        return [ratio for row in self.entries for ratio in row]

    @property
    def advance(self) -> int:
        """The degree of the polynomial part; 0 if proper."""
        return max(ratio.advance for ratio in self.ratios)

    def entry(self, output: int, input: int) -> Transfer:
        return Transfer.of(self.domain, self.entries[output][input])

    def column(self, input: int) -> Transfer:
        return Transfer(self.domain, tuple((row[input],) for row in self.entries))

    def map(self, change: Callable[[Ratio], Ratio]) -> Transfer:
        return Transfer(self.domain, tuple(tuple(map(change, row)) for row in self.entries))

    def transposed(self) -> Transfer:
        return Transfer(self.domain, tuple(zip(*self.entries, strict=True)))

    def strictly_proper(self) -> Transfer:
        return self.map(Ratio.strictly_proper)

    def polynomial_part(self) -> Floats:
        """[power][output][input]; power 0 is the direct term D."""
        parts = [ratio.num // ratio.den for ratio in self.ratios]
        powers = [[to_float(part[k]) for part in parts] for k in range(self.advance + 1)]
        return np.array(powers).reshape(-1, *self.shape)

    def delayed(self, samples: int) -> Transfer:
        """z^-samples times this."""
        return self.map(lambda r: Ratio(r.num, r.den.left_shift(samples))) if samples else self

    def tail(self, samples: int) -> Transfer:
        """The strictly proper system whose impulse response is h[samples + 1], h[samples + 2], ..."""
        if samples not in self._tails:
            self._tails[samples] = self.map(lambda ratio: ratio.tail(samples))
        return self._tails[samples]

    @cached_property
    def _tails(self) -> dict[int, Transfer]:
        return {}

    @cached_property
    def factors(self) -> list[tuple[Any, int]]:
        """The irreducible factors of the entries' least common denominator, with multiplicities."""
        found: dict[str, tuple[Any, int]] = {}
        for ratio in self.ratios:
            for factor, count in ratio.factors:
                found[str(factor)] = factor, max(count, found.get(str(factor), (None, 0))[1])
        return list(found.values())

    @cached_property
    def denominator(self) -> Any:
        """The monic least common denominator."""
        product = math.prod((factor**count for factor, count in self.factors), start=fmpq_poly([1]))
        return product / product[product.degree()]

    @cached_property
    def numerators(self) -> list[Any]:
        """Of each entry's strictly proper part, over `denominator`."""
        return [ratio.num * (self.denominator // ratio.den) for ratio in self.strictly_proper().ratios]

    @cached_property
    def poles(self) -> Complexes:
        """The roots of `denominator`, each as often as its multiplicity."""
        return np.array([complex(root) for f, count in self.factors for root in roots(f) * count], complex)

    @property
    def delay(self) -> int:
        """The number of poles at 0. In the z domain, `tail(delay)` has none."""
        return max(ratio.delay for ratio in self.ratios)

    @property
    def radius(self) -> float:
        """The largest modulus of a pole."""
        return float(abs(self.poles).max(initial=0))

    @property
    def stable(self) -> bool:
        return is_stable(self.poles, self.domain)

    @cached_property
    def probe(self) -> tuple[Complexes, Complexes]:
        """The points of the `contour`, and the response there."""
        points = contour(self.poles, self.domain)
        return points, self.response(points)

    @property
    def edge(self) -> float:
        """Where the contour crosses the real axis, right of every pole. A positive system has its peak there."""
        point = self.probe[0][0]
        return float(abs(point) if self.domain == "z" else point.real)

    @property
    def peak(self) -> float:
        return float(abs(self.probe[1]).max())

    @cached_property
    def modes(self) -> tuple[Mode, ...]:
        """The partial fractions of the strictly proper part, slowest first.

        Residues are huge where poles nearly coincide, and at a small pole beside many poles at 0.
        The modes of `tail(k)` have no poles at 0, if k is their multiplicity.
        """
        with ctx.workprec(PRECISION):
            found = [
                Mode(complex(root), self._residues(factor, root, count), root, factor)
                for factor, count in self.factors
                for root in roots(factor)
                if not root.imag < 0
            ]
        speed = abs if self.domain == "z" else np.real
        return tuple(sorted(found, key=lambda mode: (-speed(mode.pole), -mode.pole.real, mode.pole.imag)))

    def _residues(self, factor: Any, root: Any, multiplicity: int) -> Complexes:
        residues = np.zeros((multiplicity, len(self.ratios)), complex)
        for index, ratio in enumerate(self.ratios):
            count = ratio.count(factor)
            num, den = ratio.evaluators[0].taylor(root, count), ratio.evaluators[1].taylor(root, 2 * count)[count:]
            rest = [(k, c) for k, c in enumerate(den) if k and not c.is_zero()]
            terms: list[Any] = []
            for k in range(count):
                terms.append((num[k] - sum(c * terms[k - j] for j, c in rest if j <= k)) / den[0])
            residues[:count, index] = [0 if term.contains(0) else complex(term) for term in terms[::-1]]
        return residues.reshape(-1, *self.shape)

    def response(self, points: Complexes) -> Complexes:
        """[point][output][input], correctly rounded unless the entry is a long delay line."""
        values = [_evaluate(ratio, points, self.domain) for ratio in self.ratios]
        return np.array(values, complex).T.reshape(-1, *self.shape)

    def impulse(self, length: int) -> Floats:
        """[sample][output][input] of a proper transfer matrix; in the s domain, its Markov parameters."""
        return np.array([ratio.impulse(length) for ratio in self.ratios]).T.reshape(length, *self.shape)


def _evaluate(ratio: Ratio, points: Complexes, domain: Domain) -> Any:
    if domain == "z" and LONG_LINE < ratio.delay == ratio.den.degree() >= ratio.num.degree():
        # Nothing cancels in the peak of a finite response, so doubles are enough.
        return np.polyval([to_float(ratio.num[k]) for k in range(ratio.delay + 1)], 1 / points)
    with ctx.workprec(PRECISION):
        num, den = ratio.evaluators
        balls = [acb(point.real, point.imag) for point in points]
        # Midpoints, since the radius of a complex ball outgrows its true error in a long polynomial.
        return [complex((num.value(z).mid() / den.value(z).mid()).mid()) for z in balls]
