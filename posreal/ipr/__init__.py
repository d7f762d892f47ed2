"""Internally positive representations (IPRs) of real and complex state spaces, by roots of unity.

A number is held as nonnegative weights on the N-th roots of unity, and a product becomes a nonnegative circulant.
Unlike a `Realization`, an `IPR` also follows the system's own state, from any start.

Sections, definitions and theorems are those of the roots-of-unity paper, whose method is that of Cacace, Germani,
Manes and Setola (2012).

>>> from posreal import ipr
>>> positive = ipr.stable([[0.5, -0.6], [0.6, 0.5]], [[1], [0]], [[1, -1]], [[0]])
>>> x = positive.encode_state([1, -2])
>>> x = positive.A @ x + positive.B @ positive.encode_input([-3])
>>> positive.decode_state(x).round(9).tolist()
[-1.3, -0.4]
"""

from .algebra import circulant, min_positive, value_of
from .representation import IPR, direct
from .stable_form import stable

__all__ = ["IPR", "circulant", "direct", "min_positive", "stable", "value_of"]
