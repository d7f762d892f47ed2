"""Transfer functions in exact rational arithmetic, with their poles and partial fractions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, Literal

import numpy as np
from flint import acb, arb, ctx, fmpq_poly

from .arrays import Complexes, Floats
from .balls import PRECISION as PRECISION
from .balls import Evaluator
from .balls import roots as roots
from .exact import to_float

Domain = Literal["z", "s"]

LONG_LINE = 64
# Poles nearer than this to the stability boundary count as on it: a rounded integrator lands there.
MARGIN = {"z": 1e-9, "s": 1e-13}


@dataclass(frozen=True, eq=False)
class Ratio:
    """num / den in FLINT's rational polynomials, kept coprime and with den monic."""

    num: Any
    den: Any
    hints: tuple[Any, ...] = ()  # irreducible polynomials that may divide den, which spares a slow factorization

    def __post_init__(self) -> None:
        common = self.num.gcd(self.den)
        den = self.den // common
        lead = den[den.degree()]
        object.__setattr__(self, "num", self.num // common / lead)
        object.__setattr__(self, "den", den / lead)

    def __add__(self, other: Ratio) -> Ratio:
        return Ratio(self.num * other.den + other.num * self.den, self.den * other.den)

    @property
    def advance(self) -> int:
        """The degree of the polynomial part; 0 if proper."""
        return max(0, int(self.num.degree() - self.den.degree()))

    def strictly_proper(self) -> Ratio:
        return Ratio(self.num % self.den, self.den, self.hints)

    @cached_property
    def delay(self) -> int:
        """The number of poles at 0."""
        return next(k for k, c in enumerate(self.den.numer().coeffs()) if c)

    def tail(self, samples: int) -> Ratio:
        """The strictly proper part of z^samples times this."""
        cancelled = min(samples, self.delay)
        den = self.den.right_shift(cancelled)
        return Ratio(self.num.left_shift(samples - cancelled) % den, den, self.hints)

    @cached_property
    def factors(self) -> list[tuple[Any, int]]:
        """The irreducible factors of den, with multiplicities."""
        found, rest = [(fmpq_poly([0, 1]), self.delay)] * bool(self.delay), self.den.right_shift(self.delay)
        for hint in self.hints:
            count = 0
            while not (division := divmod(rest, hint))[1]:
                rest, count = division[0], count + 1
            found += [(fmpq_poly(hint.numer()) / hint.numer().content(), count)] * bool(count)
        return found + [(factor, int(count)) for factor, count in rest.factor()[1]]

    @cached_property
    def evaluators(self) -> tuple[Evaluator, Evaluator]:
        """For num and den."""
        return Evaluator(self.num), Evaluator(self.den)

    def count(self, factor: Any) -> int:
        """The multiplicity of one irreducible factor in den."""
        return next((count for candidate, count in self.factors if candidate == factor), 0)

    def series(self, bits: int) -> Iterator[int]:
        """The coefficients of z^0, z^-1, ... of a proper ratio, times 2^bits, each step rounded down."""
        order = self.den.degree()
        scale = int(self.den.denom())
        feedback = [(k, int(c)) for k, c in enumerate(self.den.numer().coeffs()[::-1]) if k and c]
        drive = [(int(c.p) * scale << bits) // int(c.q) for c in (self.num[order - k] for k in range(order + 1))]
        reach = feedback[-1][0] if feedback else 0
        past = [0] * reach
        pending = iter(drive)
        while True:
            total = next(pending, 0)
            for lag, coefficient in feedback:
                total -= coefficient * past[-lag]
            total //= scale
            yield total
            past.append(total)
            if len(past) > reach + 4096:
                del past[:4096]

    def impulse(self, length: int) -> Floats:
        """The first samples of a proper ratio, accurate to the last bit of the largest."""
        bits = self._bits_for(length)
        return np.fromiter((scaled_float(v, bits) for v in islice(self.series(bits), length)), float, length)

    def scaled_impulse(self, length: int, radius: float) -> list[Any]:
        """Sample k over radius^k, as FLINT balls that keep their digits however far the samples decay."""
        bits = self._bits_for(length) + math.ceil(length * max(0, -math.log2(radius)))
        with ctx.workprec(PRECISION):
            base = arb(radius)
            return [arb((value, -bits)) / base**k for k, value in enumerate(islice(self.series(bits), length))]

    def _bits_for(self, length: int) -> int:
        """Enough for `series` to keep 192 bits of the largest of this many samples."""
        size = int(self.num.numer().height_bits()) - int(self.num.denom().bit_length())
        recursive = self.den.degree() - self.delay
        return 192 + max(0, -size) + min(int(recursive) * length.bit_length(), 4096)


def scaled_float(value: int, bits: int) -> float:
    """value / 2^bits; infinite beyond the range of doubles."""
    try:
        return value / (1 << bits)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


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
        return Transfer(self.domain, ((self.entries[output][input],),))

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


def pole_text(pole: complex) -> str:
    """A real pole or a conjugate pair, for messages."""
    return f"{pole.real + 0:.6g}" + f" +- {abs(pole.imag):.6g}j" * bool(pole.imag)


def is_stable(poles: Complexes, domain: Domain) -> bool:
    """Whether every pole is inside the stability boundary by more than `MARGIN`."""
    if domain == "z":
        return bool(np.all(abs(poles) < 1 - MARGIN["z"]))
    return bool(np.all(poles.real < -MARGIN["s"] * abs(poles).max(initial=0)))


def contour(poles: Complexes, domain: Domain) -> Complexes:
    """Where responses are compared: the stability boundary or, if not stable, a line just outside the poles."""
    size = abs(poles).max(initial=0)
    upper = np.unique(poles[poles.imag >= 0])
    beside = np.array([[0.0], [-1.0], [1.0]])
    if domain == "z":
        # Within 1e-7 of the circle, the last bit of a double moves the peak by more than the usual tolerance.
        radius = 1.0 if size < 1 - 1e-7 else 1.05 * size
        slowest = upper[np.argsort(-abs(upper))[:48]]
        peaks = abs(np.angle(slowest)) + beside * (1 - abs(slowest) / radius)
        return np.asarray(radius * np.exp(1j * np.unique(np.r_[np.linspace(0, np.pi, 98), peaks.ravel()])))
    size = size or 1.0
    line = 0.0 if is_stable(poles, domain) else poles.real.max() + 0.05 * size
    slowest = upper[np.argsort(-upper.real)[:48]]
    peaks = slowest.imag + beside * (line - slowest.real)
    smallest = abs(poles - line).min(initial=size)
    return np.asarray(line + 1j * np.unique(np.r_[0, np.geomspace(smallest / 100, size * 100, 97), peaks.ravel()]))
