"""Transfer functions in exact rational arithmetic, with their poles and partial fractions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, Literal

import numpy as np
from flint import acb, acb_poly, ctx, fmpq_poly, fmpz_poly

from .arrays import Complexes, Floats
from .exact import rational, to_float

Domain = Literal["z", "s"]

# Bits for roots and residues: enough for the cancellation among poles that rounding has split.
PRECISION = 320
# Poles nearer than this to the stability boundary count as on it: a rounded integrator lands there.
MARGIN = {"z": 1e-9, "s": 1e-13}


@dataclass(frozen=True, eq=False)
class Ratio:
    """num / den in FLINT's rational polynomials, kept coprime and with den monic."""

    num: Any
    den: Any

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
        return Ratio(self.num % self.den, self.den)

    @cached_property
    def delay(self) -> int:
        """The number of poles at 0."""
        return next(k for k, c in enumerate(self.den.numer().coeffs()) if c)

    def tail(self, samples: int) -> Ratio:
        """The strictly proper part of z^samples times this."""
        cancelled = min(samples, self.delay)
        den = self.den.right_shift(cancelled)
        return Ratio(self.num.left_shift(samples - cancelled) % den, den)

    @cached_property
    def factors(self) -> list[tuple[Any, int]]:
        """The irreducible factors of den, with multiplicities."""
        found = [(factor, int(count)) for factor, count in self.den.right_shift(self.delay).factor()[1]]
        return [(fmpq_poly([0, 1]), self.delay)] * bool(self.delay) + found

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
        bits = self.bits_for(length)
        return np.fromiter((scaled_float(v, bits) for v in islice(self.series(bits), length)), float, length)

    def bits_for(self, length: int) -> int:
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


def roots(factor: Any) -> tuple[Any, ...]:
    """Certified roots of a square-free rational polynomial. Real ones have an imaginary part of exactly 0."""
    return _roots(tuple(int(c) for c in factor.numer().coeffs()))


@lru_cache(maxsize=1024)
def _roots(coefficients: tuple[int, ...]) -> tuple[Any, ...]:
    with ctx.workprec(PRECISION):
        return tuple(root for root, _ in fmpz_poly(list(coefficients)).complex_roots())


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

    def slowed(self, radius: float) -> Transfer:
        """H(radius * z): the poles are divided by `radius`, and sample k by radius^k."""
        z = fmpq_poly([0, rational(radius)])
        return self.map(lambda r: Ratio(r.num(z), r.den(z)))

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
            num, den = _taylor(ratio.num, root, count), _taylor(ratio.den, root, 2 * count)[count:]
            rest = [(k, c) for k, c in enumerate(den) if k and not c.is_zero()]
            terms: list[Any] = []
            for k in range(count):
                terms.append((num[k] - sum(c * terms[k - j] for j, c in rest if j <= k)) / den[0])
            residues[:count, index] = [0 if term.contains(0) else complex(term) for term in terms[::-1]]
        return residues.reshape(-1, *self.shape)

    def response(self, points: Complexes) -> Complexes:
        """[point][output][input], each correctly rounded."""
        with ctx.workprec(PRECISION):
            balls = [acb(point.real, point.imag) for point in points]
            values = [[complex(v) for v in _evaluate(ratio, balls)] for ratio in self.ratios]
        return np.array(values, complex).T.reshape(-1, *self.shape)

    def impulse(self, length: int) -> Floats:
        """[sample][output][input] of a proper transfer matrix; in the s domain, its Markov parameters."""
        return np.array([ratio.impulse(length) for ratio in self.ratios]).T.reshape(length, *self.shape)


def _evaluate(ratio: Ratio, balls: list[Any]) -> list[Any]:
    num, den = acb_poly(ratio.num), acb_poly(ratio.den)
    # Midpoints, since the radius of a complex ball outgrows its true error in a long polynomial.
    return [(num(ball).mid() / den(ball).mid()).mid() for ball in balls]


def _taylor(poly: Any, point: Any, terms: int) -> list[Any]:
    if point.is_zero():
        return [acb(poly[k]) for k in range(terms)]
    coefficients, derivative = [], acb_poly(poly)
    for k in range(terms):
        coefficients.append(derivative(point) / math.factorial(k))
        derivative = derivative.derivative()
    return coefficients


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
