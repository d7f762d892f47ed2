"""Transfer functions in exact rational arithmetic, with their poles and partial fractions."""

from .balls import PRECISION, newton_coefficients, roots
from .matrix import Mode, Transfer
from .poles import MARGIN, Domain, contour, is_stable, pole_text
from .ratio import Ratio, scaled_float

__all__ = [
    "MARGIN",
    "PRECISION",
    "Domain",
    "Mode",
    "Ratio",
    "Transfer",
    "contour",
    "is_stable",
    "newton_coefficients",
    "pole_text",
    "roots",
    "scaled_float",
]
