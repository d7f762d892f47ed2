"""Filters by name, as `posreal new` writes them. Each function returns a `System`.

Lengths are in samples. Frequencies are in Hz and need `fs`. `tau` and `sigma` are in seconds with `fs`, and in samples
without it. Rational coefficients are exact, and a pole near the unit circle gets more digits than a double has.

>>> from posreal import filters
>>> filters.average(length=4).impulse(5).ravel().tolist()
[0.25, 0.25, 0.25, 0.25, 0.0]
"""

from .classical import bessel, butter, cheby1, cheby2, ellip, notch, peak
from .finite import average, gaussian, trapezoid
from .smoothers import cr_rc, smoother

__all__ = [
    "average",
    "bessel",
    "butter",
    "cheby1",
    "cheby2",
    "cr_rc",
    "ellip",
    "gaussian",
    "notch",
    "peak",
    "smoother",
    "trapezoid",
]
