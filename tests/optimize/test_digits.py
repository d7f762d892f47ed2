from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from posreal.datapath.request import ARITHMETICS
from posreal.optimize import digits


@given(st.integers(-(2**50), 2**50).filter(bool), st.integers(-60, 10), st.sampled_from(ARITHMETICS))
def test_terms_sum_to_their_value_and_subtract_less_than_half_of_the_first(whole, exponent, arithmetic):
    value = whole * 2.0**exponent
    parts = [
        factor * Fraction(2) ** power * (1 if whole > 0 else -1) for factor, power in digits.terms(value, arithmetic)
    ]
    assert sum(parts) == abs(Fraction(value))
    assert -sum(part for part in parts if part < 0) < parts[0] / 2
    assert arithmetic == "shift-add" or min(parts) > 0


def test_signed_digits_are_few():
    assert digits.terms(255, "shift-add") == [(1, 8), (-1, 0)]
    assert digits.terms(3, "shift-add") == [(1, 1), (1, 0)]
