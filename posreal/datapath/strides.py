"""The sums of the positive and of the negative samples of a response that is far too long to step through.

The response is y[k] = c A^k x, in FLINT's balls. For each length L that is a power of two, doubling gives

    A^L,    the row S = sum(c A^k),    and the matrix Q = sum((c A^k)' (c A^k)),    both over k < L.

A stretch of L samples that starts from the state x then sums to S x, and its squares sum to x' Q x. So the sum of its
magnitudes is at least |S x| and, by the Cauchy-Schwarz inequality, at most sqrt(L x' Q x). The same inequality bounds
the sum of the steps from sample to sample. If that is less than the stretch's mean, no sample has the other sign, and
|S x| is exact. The stretch whose bounds are furthest apart is halved, again and again. Every stage gives a true bound.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from flint import arb, arb_mat, ctx

from posreal.base.tolerances import FEW_ROUNDINGS

# A response that outlasts 2 to this power of samples is not followed.
MAX_DOUBLINGS = 64
# The radii of the balls may add this part of the error that a caller finds negligible.
RADIUS_SHARE = 1 / 16
# Halving also ends when this many halvings together have gained less than the share that was asked for.
PATIENCE = 4


class Imprecise(Exception):
    """The balls have grown too wide for the working precision."""


class Accuracy(NamedTuple):
    """Halving ends once the bounds are within `share` of the sum of the magnitudes, or within `floor`.

    With a share of 0, it looks for the stretches that keep their sign. That takes longer, but those are exact.
    """

    share: float
    floor: float
    max_halvings: int

    def is_met(self, sizes: list[arb], doubt: arb) -> bool:
        """`sizes` has the bound on the sum of the magnitudes after each halving so far."""
        allowed = self.share * float(sizes[-1])
        if float(doubt) <= max(allowed, self.floor):
            return True
        # A response that rings keeps its doubt until each of its swings has been found, which gains little.
        return bool(self.share) and len(sizes) > PATIENCE and float(sizes[-1 - PATIENCE] - sizes[-1]) < allowed


class Sums(NamedTuple):
    """Upper bounds on the sum of the positive samples, and on the magnitude of that of the negative ones."""

    above: float
    below: float
    doubt: float = 0.0  # about how far they may be above the truth

    @property
    def size(self) -> float:
        return self.above + self.below

    def plus(self, other: Sums) -> Sums:
        above = upward(self.above + other.above)
        below = upward(self.below + other.below)
        return Sums(above, below, self.doubt + other.doubt)


def upward(value: float) -> float:
    """A nonnegative result of a few operations in doubles, raised beyond their rounding."""
    return value * (1 + FEW_ROUNDINGS)


def sums_of_samples(samples: list[arb], floor: float) -> Sums:
    """Of samples that are known one by one. Raises `Imprecise` unless their radii are well below `floor`."""
    middles = [float(sample) for sample in samples]
    radii = math.fsum(float(sample.rad()) for sample in samples)
    if not radii <= RADIUS_SHARE * floor:
        raise Imprecise
    above = math.fsum(middle for middle in middles if middle > 0)
    below = math.fsum(-middle for middle in middles if middle < 0)
    return Sums(upward(above + radii), upward(below + radii), radii)


def identity(order: int) -> arb_mat:
    return arb_mat(order, order, [int(row == column) for row in range(order) for column in range(order)])


class _Stride(NamedTuple):
    """For one length L."""

    power: arb_mat  # A^L
    total: arb_mat  # S
    squares: arb_mat  # Q


@dataclass(frozen=True, order=True)
class _Stretch:
    """2^level samples. The most doubtful stretch sorts first."""

    priority: float
    level: int = field(compare=False)
    start: arb_mat = field(compare=False)
    sums: Sums = field(compare=False)


class Strides:
    """For a stable A and one row c. Make it and use it at one working precision."""

    def __init__(self, A: arb_mat, c: arb_mat) -> None:
        self._change = A - identity(A.nrows())
        self._strides = [_Stride(A, c, c.transpose() * c)]
        faded = arb(2) ** -ctx.prec
        while not _is_below(self._strides[-1].power, faded):
            if len(self._strides) > MAX_DOUBLINGS:
                raise Imprecise
            power, total, squares = self._strides[-1]
            later_squares = power.transpose() * squares * power
            self._strides.append(_Stride(power * power, total + total * power, squares + later_squares))

    def sums(self, start: arb_mat, accuracy: Accuracy) -> Sums:
        """Over the responses from all the columns of `start`. Raises `Imprecise`."""
        top = len(self._strides) - 1
        rest = self._after_longest_stride(start)
        blur = (_squares(self._strides[top].squares, start).rad() * start.ncols() * 2**top).sqrt()
        if not float(blur) + rest <= RADIUS_SHARE * accuracy.floor:
            raise Imprecise

        stretches = [self._stretch(top, start, accuracy)]
        # Running totals, in balls since they fall by many orders of magnitude.
        sizes = [arb(stretches[0].sums.size)]
        doubt = arb(stretches[0].sums.doubt)
        while len(stretches) <= accuracy.max_halvings and stretches[0].level > 0:
            if accuracy.is_met(sizes, doubt):
                break
            whole = heapq.heappop(stretches)
            level = whole.level - 1
            first = self._stretch(level, whole.start, accuracy)
            second = self._stretch(level, self._strides[level].power * whole.start, accuracy)
            heapq.heappush(stretches, first)
            heapq.heappush(stretches, second)
            sizes.append(sizes[-1] - whole.sums.size + first.sums.size + second.sums.size)
            doubt = doubt - whole.sums.doubt + first.sums.doubt + second.sums.doubt

        above, below, left = (math.fsum(part) for part in zip(*(stretch.sums for stretch in stretches), strict=True))
        return Sums(above, below, left).plus(Sums(rest, rest))

    def _after_longest_stride(self, start: arb_mat) -> float:
        """A bound on the magnitudes of all later samples. Each further stride shrinks the state by |A^L| < 1/2."""
        power, _, squares = self._strides[-1]
        samples = start.ncols() * 2 ** (len(self._strides) - 1)
        later_states = 2 * _norm(power) * _norm(start)
        return _ceiling(later_states * (squares.trace().abs_upper() * samples).sqrt())

    def _stretch(self, level: int, start: arb_mat, accuracy: Accuracy) -> _Stretch:
        stride = self._strides[level]
        samples = start.ncols() * 2**level
        total = sum((stride.total * start).entries(), arb(0))
        if not accuracy.share and self._keeps_its_sign(level, start, total):
            magnitudes = total.abs_upper()
        else:
            magnitudes = (_squares(stride.squares, start).abs_upper() * samples).sqrt()
        above = _ceiling((magnitudes + total) / 2)
        below = _ceiling((magnitudes - total) / 2)
        doubt = 2 * min(above, below)
        return _Stretch(-doubt if level else 0.0, level, start, Sums(above, below, doubt))

    def _keeps_its_sign(self, level: int, start: arb_mat, total: arb) -> bool:
        if start.ncols() > 1:
            return False
        length = 2**level
        steps_squared = _squares(self._strides[level].squares, self._change * start)
        variation = (steps_squared.abs_upper() * length).sqrt()
        return bool(variation < abs(total) / length)


def _squares(form: arb_mat, columns: arb_mat) -> arb:
    """The sum of x' form x over the columns x, by way of the smaller product."""
    images = form * columns
    if columns.ncols() < columns.nrows():
        return (columns.transpose() * images).trace()
    return (images * columns.transpose()).trace()


def _norm(matrix: arb_mat) -> arb:
    """A bound on the root of the sum of the entries' squares, and so on how far the matrix can stretch a vector."""
    return sum((entry * entry for entry in matrix.entries()), arb(0)).abs_upper().sqrt()


def _is_below(matrix: arb_mat, limit: arb) -> bool:
    # The trace is far quicker, and says no to nearly all.
    return bool(abs(matrix.trace()) < limit and _norm(matrix) < limit)


def _ceiling(ball: arb) -> float:
    """A double that is no less than anything in the ball, and no less than 0."""
    return math.nextafter(max(float(ball.upper()), 0.0), math.inf)
