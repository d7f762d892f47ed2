"""Take zeros and poles that cancel on the unit circle, but for rounding, to cancel exactly.

A CIC filter whose gain was multiplied into its numerator in doubles is unstable as typed, and nobody means that.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Context
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly
from scipy.linalg import qr

from posreal.base.arrays import Complexes
from posreal.base.errors import InputError
from posreal.base.exact import float_coefficients, lowest_power, polynomial, polynomial_product
from posreal.base.tolerances import FEW_ROUNDINGS, MANY_ROUNDINGS, SIGNIFICANT

from .circle_roots import WIDEST_SPLIT, CommonRoot, common_roots
from .notations import Factored
from .system import System, descending_coefficients
from .transfer import Ratio
from .transfer.factors import real_factor

# A decimal of up to this many digits was typed, and is exact. Hardly one rounded double in 10,000 is as short.
SHORT_DIGITS = 12
# Sections are multiplied out to this many digits, which keeps even a very narrow filter.
KEPT_DIGITS = 120
# Nearer than this to a pole that cancels, the response as typed is mostly rounding.
CLEARANCE = 0.2
# Only sections with a root this near to a doubtful pole are touched. The reach grows for sections that were found
# from rounded coefficients, where a repeated root is split and its neighbours make up for that.
REACHES = (SIGNIFICANT, WIDEST_SPLIT, math.inf)


def as_meant(system: System) -> System:
    """The stable filter that these numbers are within a few roundings of, with a note that says so; else `system`."""
    if system.domain != "z" or system.large_network is not None:
        return system
    if not _doubtful(system.poles).size or not any(map(_may_be_rounded, system.numbers())):
        return system
    if system.network is not None and min(system.numbers()) > 0:  # nothing cancels in a nonnegative network
        return system
    for reach in REACHES[:1] if system.is_multiplied_out else REACHES:
        try:
            meant = _corrected(system, reach)
        except InputError:  # a product of sections is beyond the range that a filter file can hold
            continue
        cancelled = np.count_nonzero(system.poles) - np.count_nonzero(meant.poles)
        if cancelled > 0 and meant.stable and _agrees_elsewhere(system, meant):
            poles = "1 pole" if cancelled == 1 else f"{cancelled} poles"
            meant.notes = (f"Zeros cancel {poles} on the unit circle but for rounding; this is taken to be exact.",)
            return meant
    return system


def _doubtful(poles: Complexes) -> Complexes:
    """The poles that are not plainly inside the circle."""
    return np.asarray(poles[abs(poles) > 1 - SIGNIFICANT])


def _agrees_elsewhere(typed: System, meant: System) -> bool:
    """Whether the response has stayed, away from the doubtful poles. Narrow sections may not bear multiplying out."""
    if typed.is_multiplied_out:
        return True
    points, response = meant.probe
    is_clear = (abs(points[:, None] - _doubtful(typed.poles)) > CLEARANCE).all(axis=1)
    change = abs(typed.response(points[is_clear]) - response[is_clear]).max(initial=0)
    return bool(change <= SIGNIFICANT * abs(response).max())


def _may_be_rounded(value: Fraction) -> bool:
    """Whether this is a long decimal. A fraction such as 1/3 is exact."""
    is_decimal = 10 ** value.denominator.bit_length() % value.denominator == 0
    return is_decimal and _rounded(value, SHORT_DIGITS) != value


def _rounded(value: Fraction, digits: int) -> Fraction:
    return Fraction(Context(prec=digits).divide(value.numerator, value.denominator))


def _corrected(system: System, reach: float) -> System:
    """With every common root cancelled, as b and a if it can be."""
    entries = [[_corrected_entry(system, entry, reach) for entry in row] for row in system.factored]
    labels = system.labels
    if system.shape == (1, 1) and not system.advance and system.form != "tf":
        num, den = entries[0][0]
        delay = [Fraction(0)] * (len(den) - len(num))
        return System(b=_without_last_zeros(delay + num), a=_without_last_zeros(den), **labels)
    nums = [[num for num, _ in row] for row in entries]
    dens = [[den for _, den in row] for row in entries]
    return System(num=nums, den=dens, **labels)


def _without_last_zeros(coefficients: list[Fraction]) -> list[Fraction]:
    last = max((place for place, value in enumerate(coefficients) if value), default=0)
    return coefficients[: last + 1]


def _corrected_entry(system: System, entry: Factored, reach: float) -> tuple[list[Fraction], list[Fraction]]:
    """The numerator and the denominator, in descending powers of z."""
    poles = _doubtful(system.poles)
    near_num, far_num = _near_and_far(entry.num, poles, reach)
    near_den, far_den = _near_and_far(entry.den, poles, reach)
    # Sections and roots come out of a longer calculation than coefficients do.
    rounding = FEW_ROUNDINGS if system.is_multiplied_out else MANY_ROUNDINGS
    # Rounding may leave an integrator just inside the circle, but a stable pair beside its zeros is a narrow notch.
    roots = common_roots(near_num, near_den, rounding, real_only=system.stable)

    # Moving a few coefficients keeps a comb sparse, and its windows exact. No decimals have a root at most angles.
    can_be_exact = system.is_multiplied_out and all(root.is_real for root in roots)
    correct = _with_exact_roots if can_be_exact else _without_roots
    if roots:
        near_num = correct(near_num, roots)
        near_den = correct(near_den, roots)
    num = descending_coefficients(near_num * far_num)
    den = descending_coefficients(near_den * far_den)
    if system.is_multiplied_out:
        return num, den
    return [_rounded(value, KEPT_DIGITS) for value in num], [_rounded(value, KEPT_DIGITS) for value in den]


def _near_and_far(factors: Sequence[fmpq_poly], poles: Complexes, reach: float) -> tuple[fmpq_poly, fmpq_poly]:
    """The product of the factors that may have a root within `reach` of these poles, and that of the others."""
    near = []
    far = []
    for factor in factors:
        if factor == 0:
            return fmpq_poly([1]), factor
        zeros_at_origin = lowest_power(factor)
        far.append(fmpq_poly([1]).left_shift(zeros_at_origin))
        rest = factor.right_shift(zeros_at_origin)
        is_section = rest.degree() <= 2
        if is_section and not (abs(np.roots(float_coefficients(rest)[::-1])[:, None] - poles) < reach).any():
            far.append(rest)
        else:
            near.append(rest)
    return polynomial_product(near), polynomial_product(far)


def _with_exact_roots(poly: fmpq_poly, roots: Sequence[CommonRoot]) -> fmpq_poly:
    """With these real roots, after changing as many coefficients as there are roots.

    A root s has multiplicity m when the sum of c[n] s^n n^j is 0 for each j below m. Pivoted QR picks the coefficients
    that have the most leverage on those sums, so that they change least.
    """
    conditions = [(int(float(root.point.real)), order) for root in roots for order in range(root.multiplicity)]
    coefficients = float_coefficients(poly)
    powers = np.flatnonzero(coefficients)
    positions = 2 * powers / poly.degree() - 1
    leverage = [coefficients[powers] * sign**powers * positions**order for sign, order in conditions]
    *_, ranking = qr(np.array(leverage), mode="r", pivoting=True)
    moved = [int(power) for power in powers[ranking[: len(conditions)]]]

    effects = fmpq_mat([[sign**power * power**order for power in moved] for sign, order in conditions])
    excess = fmpq_mat([[_moment(poly, sign, order)] for sign, order in conditions])
    changes = effects.solve(excess)
    corrected = fmpq_poly(poly)
    for row, power in enumerate(moved):
        corrected[power] -= changes[row, 0]
    return corrected


def _moment(poly: fmpq_poly, sign: int, order: int) -> fmpq:
    """The sum of c[n] sign^n n^order."""
    for _ in range(order):
        poly = poly.derivative().left_shift(1)
    return poly(sign)


def _without_roots(poly: fmpq_poly, roots: Sequence[CommonRoot]) -> fmpq_poly:
    """Divided by the factors of these roots, without the remainder, and rounded to doubles."""
    divisor = polynomial_product(real_factor(root.point) ** root.multiplicity for root in roots)
    length = poly.degree() - divisor.degree() + 1
    # The quotient is the start of an impulse response, which is found without ever longer fractions.
    return polynomial(Ratio(poly, divisor.left_shift(length - 1)).impulse(length).tolist())
