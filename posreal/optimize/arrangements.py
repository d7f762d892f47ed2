"""Ways to split a filter with windows or long delays into a front and a tail.

Polynomials here are in x = z^-1, and W[N] = 1 + x + ... + x^(N - 1) is the window of length N.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz

from posreal.datapath.ram import LEAST_RAM_LENGTH
from posreal.datapath.request import Request
from posreal.systems.system import System, descending_coefficients
from posreal.systems.transfer import Ratio
from posreal.systems.windows import Windowed

from .front import DoublingSum, Hogenauer, Moments, RunningSum, Step, Taps, Thinning, Truncation

# Up to this length, adding the values up takes less logic than a running sum.
MAX_DOUBLED_LENGTH = 4
# The parts of the error budget that are tried for the truncations between windows.
TRUNCATION_SHARES = (0.2, 0.5, 0.0)
# Slow windows up to this many blocks in all are also tried as taps of the tail.
MAX_FOLDED_BLOCKS = {"parallel": 8, "serial": 64}
# A mixing is tried only ahead of a tail with fewer taps than this.
MAX_MIXED_ORDER = 32

X = fmpq_poly([0, 1])


class _Entry(NamedTuple):
    """num(x) / den(x)"""

    num: fmpq_poly
    den: fmpq_poly

    @classmethod
    def of(cls, ratio: Ratio) -> _Entry:
        size = ratio.den.degree() + 1
        return cls(_reversed(ratio.num, size), _reversed(ratio.den, size))


@dataclass(frozen=True)
class Arrangement:
    """The filter is about `steps` followed by `tail`, which is [output][column of the front]."""

    steps: tuple[Step, ...]
    tail: tuple[tuple[_Entry, ...], ...]
    truncation_error: float = 0.0  # that the steps add, as a part of the output's span
    # If there is one, each column of `tail` is this sum of a lane's columns of the front: [sum][column of the lane].
    mixing: tuple[tuple[int, ...], ...] | None = None

    @classmethod
    def of(cls, windowed: Windowed) -> Arrangement:
        """With no steps yet, and a tail of all but the windows."""
        return cls((), tuple(tuple(map(_Entry.of, row)) for row in windowed.rest.entries))

    def then(self, step: Step, weights: Sequence[fmpq_poly | int] = (1,)) -> Arrangement:
        """With a step that makes several columns of each, whose numerators are the old one times `weights`."""
        tail = tuple(tuple(_Entry(num * weight, den) for num, den in row for weight in weights) for row in self.tail)
        return replace(self, steps=(*self.steps, step), tail=tail)

    @property
    def name(self) -> str:
        """As a core's `method`."""
        if any(isinstance(step, Moments) for step in self.steps):
            return "block sums"
        if self.wraps:
            return "wrapping integrators"
        if all(isinstance(step, Taps) for step in self.steps):
            return "delay lines"
        return "windows"

    @property
    def wraps(self) -> bool:
        return any(isinstance(step, Hogenauer) for step in self.steps)

    @property
    def exact_steps(self) -> tuple[Step, ...]:
        return tuple(step for step in self.steps if not isinstance(step, Truncation))

    @property
    def truncated_bits(self) -> int:
        return sum(step.bits for step in self.steps if isinstance(step, Truncation))

    @property
    def entries(self) -> list[_Entry]:
        return [entry for row in self.tail for entry in row]

    @property
    def is_finite(self) -> bool:
        return all(den.degree() == 0 for _, den in self.entries)

    @property
    def tail_order(self) -> int:
        return max(len(polynomial) for entry in self.entries for polynomial in entry) - 1

    @property
    def tail_size(self) -> int:
        """Its coefficients, zeros included."""
        return sum(len(num) + den.degree() for num, den in self.entries)

    def unmixed(self) -> Arrangement:
        """The same, with a tail that reads the front's columns themselves."""
        if self.mixing is None:
            return self
        size = len(self.mixing)
        tail = []
        for row in self.tail:
            lanes = [row[start : start + size] for start in range(0, len(row), size)]
            tail.append(tuple(_weighted(lane, weights) for lane in lanes for weights in zip(*self.mixing, strict=True)))
        return replace(self, tail=tuple(tail), mixing=None)

    def tail_system(self) -> System:
        def in_z(polynomial: fmpq_poly, entry: _Entry) -> list[Fraction]:
            return descending_coefficients(_reversed(polynomial, max(len(entry.num), len(entry.den))))

        num = [[in_z(entry.num, entry) for entry in row] for row in self.tail]
        den = [[in_z(entry.den, entry) for entry in row] for row in self.tail]
        return System(num=num, den=den, domain="z")


def _weighted(entries: Sequence[_Entry], weights: Sequence[int]) -> _Entry:
    """The sum of entries that have one denominator."""
    num = sum((entry.num * weight for entry, weight in zip(entries, weights, strict=True)), fmpq_poly())
    return _Entry(num, entries[0].den)


class Opening(NamedTuple):
    """The first steps of a front, if any, and the windows that are still to come."""

    arrangement: Arrangement
    lengths: tuple[int, ...]
    high: int  # the spread of the values that enter those
    decimate: int  # how far the rate may still drop, by blocks of whole beats


def openings(windowed: Windowed, request: Request, input_high: int) -> Iterator[Opening]:
    """With several samples a clock and decimation, short windows may first bring the rate down within a beat.

    For each prime factor f of that drop, W[m f](x) = W[f](x) W[m](x^f). The rest of the filter must be in x^f too.
    """
    lift = request.lift
    opening = Opening(Arrangement.of(windowed), windowed.lengths, input_high, int(request.decimate))
    yield opening if lift.width == 1 else opening._replace(decimate=1)

    thinned = 1
    for factor in _prime_factors(lift.spacing):
        arrangement = at_lower_rate(opening.arrangement, factor)
        if arrangement is None:
            break
        fast = [length if length % factor else factor for length in opening.lengths]
        for length in fast:
            arrangement = arrangement.then(_sum_step(length, add_only=request.arithmetic == "add-only"))
        slow = tuple(length // factor for length in opening.lengths if length % factor == 0 and length > factor)
        opening = Opening(arrangement.then(Thinning(factor)), slow, opening.high * math.prod(fast), 1)
        thinned *= factor
    if thinned == lift.width > 1:
        yield opening._replace(decimate=int(request.decimate) // thinned)
    elif thinned > 1:
        yield opening


def _prime_factors(number: int) -> list[int]:
    return [int(prime) for prime, power in fmpz(number).factor() for _ in range(power)]


def arrangements(opening: Opening, request: Request, accuracy: float) -> list[Arrangement]:
    """`accuracy` is the error budget over the output's span."""
    start, all_lengths, input_high, decimate = opening
    add_only = request.arithmetic == "add-only"

    def truncated_variously(lengths: Sequence[int], *, is_followed: bool) -> list[Arrangement]:
        variants = (
            with_windows(start, lengths, input_high, share * accuracy, add_only=add_only, is_followed=is_followed)
            for share in TRUNCATION_SHARES
        )
        return list({variant.steps: variant for variant in variants}.values())

    found: list[Arrangement] = []
    for block in blocks_worth_trying(all_lengths, decimate):
        fast = [length for length in all_lengths if length % block]
        slow = [length // block for length in all_lengths if length % block == 0]
        for summed in truncated_variously(fast, is_followed=True):
            found += _decimating(summed, block, slow, MAX_FOLDED_BLOCKS[request.arch], add_only=add_only)
    has_taps = with_taps(start).steps != start.steps
    for summed in truncated_variously(all_lengths, is_followed=has_taps):
        found.append(with_taps(summed))
        found += _with_slope(summed)
    return [arrangement for arrangement in found if arrangement.steps]


def blocks_worth_trying(lengths: Sequence[int], decimate: int) -> list[int]:
    """The rates worth dropping to, which must divide the decimation and at least one window."""
    blocks = {math.gcd(decimate, length) for length in lengths} | {math.gcd(decimate, *lengths)}
    return sorted(block for block in blocks if block > 1 and lengths)


def _sum_step(length: int, *, add_only: bool) -> Step:
    return DoublingSum(length) if add_only or length <= MAX_DOUBLED_LENGTH else RunningSum(length)


def with_windows(
    arrangement: Arrangement, lengths: Sequence[int], high: int, error: float, *, add_only: bool, is_followed: bool
) -> Arrangement:
    """The longest comes first, where the words are narrowest. Each passes on only the bits that matter.

    `high` is the greatest input. The truncations may add `error` in all, as a part of the output's span. The last sum
    stays whole unless it `is_followed` by more lines, since the tail truncates each of its terms anyway.
    """
    truncations = len(lengths) if is_followed else len(lengths) - 1
    for number, length in enumerate(lengths):
        arrangement = arrangement.then(_sum_step(length, add_only=add_only))
        high *= length
        # Centred, a truncation errs by half of what it drops.
        bits = int(math.log2(2 * error / truncations * high + 1)) if number < truncations else 0
        if bits:
            spent = arrangement.truncation_error + (2**bits - 1) / 2 / high
            arrangement = replace(arrangement.then(Truncation(bits), [2**bits]), truncation_error=spent)
            high >>= bits
    return arrangement


def with_taps(arrangement: Arrangement) -> Arrangement:
    """Each long gap in the numerators becomes a delay line, and each run of taps between the gaps a column."""
    used = sorted({age for num, _ in arrangement.entries for age, tap in enumerate(num.coeffs()) if tap})
    starts = [0]
    for before, age in zip([0, *used], used, strict=False):
        if age - before >= LEAST_RAM_LENGTH:
            starts.append(age)
    if len(starts) == 1:
        return arrangement
    ends = [*starts[1:], used[-1] + 1]
    runs = [(start, end) for start, end in zip(starts, ends, strict=True) if end > used[0]]
    has_long_loop = any(den.degree() >= LEAST_RAM_LENGTH for _, den in arrangement.entries)
    if has_long_loop and len(runs) > 1:
        # The loop's own line has these taps, where each column could need a copy of it.
        return arrangement
    tail = tuple(
        tuple(_Entry(num.truncate(end).right_shift(start), den) for num, den in row for start, end in runs)
        for row in arrangement.tail
    )
    ages = tuple(start for start, _ in runs)
    return replace(arrangement, steps=(*arrangement.steps, Taps(ages)), tail=tail)


def _with_slope(arrangement: Arrangement) -> Iterator[Arrangement]:
    """For taps that nearly cancel, as in a pole-zero correction: r(x) = r(1) + (1 - x) q(x).

    (1 - x) times a running sum is the value that enters it less the one that leaves, and those are much narrower.
    """
    last = arrangement.steps[-1] if arrangement.steps else None
    is_short = arrangement.is_finite and 0 < arrangement.tail_order < LEAST_RAM_LENGTH
    if not (isinstance(last, RunningSum) and is_short):
        return
    if all(tap >= 0 for num, _ in arrangement.entries for tap in num.coeffs()):
        return

    def columns(entry: _Entry) -> list[_Entry]:
        level = fmpq_poly([entry.num(1)])
        slope = (entry.num - level) // (1 - X)
        return [_Entry(num, entry.den) for num in (level, slope, -slope)]

    tail = tuple(tuple(column for entry in row for column in columns(entry)) for row in arrangement.tail)
    yield replace(arrangement, steps=(*arrangement.steps[:-1], replace(last, with_ends=True)), tail=tail)


def at_lower_rate(arrangement: Arrangement, block: int) -> Arrangement | None:
    """With a tail that steps once a block, if it is in powers of x^block apart from a delay."""
    delay = min((_lowest_power(num) for num, _ in arrangement.entries if num), default=0) % block
    tail = []
    for row in arrangement.tail:
        slowed = [(_slowed(num.right_shift(delay), block), _slowed(den, block)) for num, den in row]
        entries = [_Entry(num, den) for num, den in slowed if num is not None and den is not None]
        if len(entries) < len(row):
            return None
        tail.append(tuple(entries))
    steps = (*arrangement.steps, Taps((delay,))) if delay else arrangement.steps
    return replace(arrangement, steps=steps, tail=tuple(tail))


def with_slow_windows(
    arrangement: Arrangement, lengths: Sequence[int], max_folded: int, *, add_only: bool
) -> Iterator[Arrangement]:
    """With windows of `lengths` steps of the tail: as sums of their own and, if they are short, as its taps."""
    lengths = [length for length in lengths if length > 1]
    summed = arrangement
    for length in lengths:
        summed = summed.then(_sum_step(length, add_only=add_only))
    yield summed
    if lengths and sum(lengths) <= max_folded:
        taps = math.prod(fmpq_poly([1] * length) for length in lengths)
        folded = tuple(tuple(_Entry(num * taps, den) for num, den in row) for row in arrangement.tail)
        yield replace(arrangement, tail=folded)


def _decimating(
    arrangement: Arrangement, block: int, lengths: Sequence[int], max_folded: int, *, add_only: bool
) -> Iterator[Arrangement]:
    """With windows of `lengths` blocks each: W[m R](x) = W[R](x) W[m](x^R). The tail must be in x^R too."""
    slow = at_lower_rate(arrangement, block)
    if slow is None:
        return
    order = len(lengths)
    combs = [(1 - X) ** (order - 1 - j) * X**j for j in range(order)]
    moments = replace(slow.then(Moments(block, order), combs), mixing=_block_mixing(block, order))
    for variant in with_slow_windows(moments, lengths, max_folded, add_only=add_only):
        yield with_taps(variant.unmixed())
        if order > 1 and variant.is_finite and variant.tail_order < MAX_MIXED_ORDER:
            yield variant


def _block_mixing(block: int, order: int) -> tuple[tuple[int, ...], ...]:
    """Nonnegative Q, such that W[R]^K is the sum over j < K of (1 - w)^(K - 1 - j) w^j Q[j] M, where w = x^R.

    R is `block` and K is `order`. M holds K integrators in series that were emptied R samples ago. Integrators that
    are never emptied would hold X = T w X + M, where T = I + N carries them through a block without input, and
    N[a][b] = C(R - 1 + a - b, a - b) for a > b. So X is the sum of (N w)^j M / (1 - w)^(j + 1). The filter is
    (1 - w)^K times the last entry of X, and Q[j] is the last row of N^j.
    """
    row = [0] * (order - 1) + [1]
    rows = []
    for _ in range(order):
        rows.append(tuple(row))
        row = [sum(row[a] * math.comb(block - 1 + a - b, a - b) for a in range(b + 1, order)) for b in range(order)]
    return tuple(rows)


def _slowed(polynomial: fmpq_poly, block: int) -> fmpq_poly | None:
    """p, where polynomial(x) = p(x^block), if there is one."""
    coefficients = polynomial.coeffs()
    if any(tap for age, tap in enumerate(coefficients) if age % block):
        return None
    return fmpq_poly(coefficients[::block])


def _lowest_power(polynomial: fmpq_poly) -> int:
    return next(power for power, coefficient in enumerate(polynomial.coeffs()) if coefficient)


def _reversed(polynomial: fmpq_poly, size: int) -> fmpq_poly:
    """z^(size - 1) polynomial(1 / z)"""
    coefficients: list[fmpq] = polynomial.coeffs()
    return fmpq_poly(coefficients[::-1]).left_shift(size - len(coefficients))
