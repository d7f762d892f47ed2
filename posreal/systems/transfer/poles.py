"""What follows from the poles alone: stability, and the points at which responses are compared."""

from __future__ import annotations

from typing import Literal

import numpy as np
from flint import acb_poly, ctx, fmpq_poly

from posreal.base.arrays import Complexes
from posreal.base.exact import monic, to_float
from posreal.base.tolerances import DEFAULT_TOLERANCE, FEW_ROUNDINGS, MANY_ROUNDINGS, SOLVER_NOISE, TIE

from .balls import PRECISION, roots

Domain = Literal["z", "s"]

# Poles nearer than this to the stability boundary may be on it: a rounded integrator lands there.
# In the s domain it is a part of the largest pole's modulus.
MARGIN = {"z": TIE, "s": SOLVER_NOISE}
# Where their exact polynomial shows that they are meant, poles may be as near as this to the unit circle.
LEAST_GAP = SOLVER_NOISE / 2
# A fraction of a half or more, with a denominator above this, is no printed double, nor the ratio of two.
LONG_DENOMINATOR = 10**20

# Nearer than this to the unit circle, the last bit of a pole moves the peak by about the default tolerance.
NEAR_CIRCLE = 10 * DEFAULT_TOLERANCE
# How far a contour keeps outside poles that are not stable, as a part of the largest modulus.
CLEARANCE = 0.05
# The points that are spread over the whole contour.
SPREAD_POINTS = 98
# The contour also visits the resonances of this many poles, the slowest ones.
RESONANCES = 48
# Where it visits each, in half-widths from the top: there, and at both half-power points.
ACROSS_RESONANCE = np.array([[0.0], [-1.0], [1.0]])
# The frequencies reach this factor below a slow pole and, in the s domain, above the fastest.
FREQUENCY_REACH = 100


def pole_text(pole: complex) -> str:
    """A real pole or a conjugate pair, for messages."""
    real = pole.real + 0.0  # which turns -0 into 0
    text = f"{real:.6g}"
    if abs(float(text)) == 1 and 1 - abs(real) > MANY_ROUNDINGS:
        text = f"{real:.15g}"
    if pole.imag == 0:
        return text
    return f"{text} +- {abs(pole.imag):.6g}j"


def is_stable(poles: Complexes, domain: Domain) -> bool:
    """Whether every pole is inside the stability boundary by more than `MARGIN`."""
    if domain == "z":
        return bool(np.all(abs(poles) < 1 - MARGIN["z"]))
    largest = abs(poles).max(initial=0)
    return bool(np.all(poles.real < -MARGIN["s"] * largest))


def is_inside_circle(factor: fmpq_poly) -> bool:
    """Whether the roots of an irreducible polynomial are inside the unit circle, and not just by rounding.

    An integrator that is multiplied out with other poles in doubles may land well inside. But the polynomial at the
    nearest point of the circle is then no more than the rounding of its coefficients.
    """
    near = [root for root in roots(factor) if not abs(complex(root)) < 1 - MARGIN["z"]]
    if not near:
        return True
    if any(not abs(complex(root)) < 1 - LEAST_GAP for root in near):
        return False
    coefficients = monic(factor).coeffs()
    # The radius of a conjugate pair is set by one coefficient alone.
    is_pair = factor.degree() == 2 and not near[0].imag.is_zero()
    is_typed_exactly = any(2 * abs(value) >= 1 and value.q > LONG_DENOMINATOR for value in coefficients)
    if is_pair or is_typed_exactly:
        return True
    rounding = FEW_ROUNDINGS * sum(abs(to_float(value)) for value in coefficients)
    with ctx.workprec(PRECISION):
        return all(abs(acb_poly(coefficients)(root / abs(root))) > rounding for root in near)


def instability(poles: Complexes) -> str:
    """Why a discrete filter with these poles does not count as stable."""
    radius = abs(poles).max()
    if radius >= 1:
        return f"a pole has radius {radius:.9g}"
    if radius >= 1 - LEAST_GAP:
        return f"a pole is within {LEAST_GAP:g} of the unit circle"
    return (
        f"a pole is {1 - radius:.1e} inside the unit circle, which the rounding of the coefficients explains; "
        "if it is meant, give the filter by its poles"
    )


def is_near_circle(poles: Complexes) -> bool:
    """Whether a discrete filter's response hangs on more digits of a pole than a double has."""
    return bool(abs(poles).max(initial=0) >= 1 - NEAR_CIRCLE)


def contour(poles: Complexes, domain: Domain, *, stable: bool = False) -> Complexes:
    """Where responses are compared: the stability boundary or, if not stable, a circle or line just outside the poles.

    Only the upper half is given, since the response of a real filter is symmetric. Poles that are near the unit circle
    count as not stable, unless they are known to be `stable`.
    """
    if domain == "z":
        return _half_circle(poles, stable)
    return _half_line(poles)


def _half_circle(poles: Complexes, stable: bool) -> Complexes:
    largest = abs(poles).max(initial=0)
    radius = 1.0 if stable or not is_near_circle(poles) else (1 + CLEARANCE) * largest
    upper = np.unique(poles[poles.imag >= 0])
    slowest = upper[np.argsort(-abs(upper))[:RESONANCES]]
    half_widths = 1 - abs(slowest) / radius
    resonances = abs(np.angle(slowest)) + ACROSS_RESONANCE * half_widths
    spread = np.linspace(0, np.pi, SPREAD_POINTS)
    if stable and is_near_circle(poles):
        spread = np.r_[spread, np.geomspace((1 - largest) / FREQUENCY_REACH, 1, SPREAD_POINTS)]
    angles = np.unique(np.r_[spread, resonances.ravel()])
    return np.asarray(radius * np.exp(1j * angles))


def _half_line(poles: Complexes) -> Complexes:
    largest = abs(poles).max(initial=0) or 1.0
    abscissa = 0.0 if is_stable(poles, "s") else poles.real.max() + CLEARANCE * largest
    upper = np.unique(poles[poles.imag >= 0])
    slowest = upper[np.argsort(-upper.real)[:RESONANCES]]
    half_widths = abscissa - slowest.real
    resonances = slowest.imag + ACROSS_RESONANCE * half_widths
    nearest = abs(poles - abscissa).min(initial=largest)
    spread = np.r_[0, np.geomspace(nearest / FREQUENCY_REACH, largest * FREQUENCY_REACH, SPREAD_POINTS - 1)]
    frequencies = np.unique(np.r_[spread, resonances.ravel()])
    return np.asarray(abscissa + 1j * frequencies)
