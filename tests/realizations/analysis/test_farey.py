import math
from fractions import Fraction

import numpy as np
import pytest

from posreal.realizations.analysis.farey import by_denominator, farey_neighbours


@pytest.mark.parametrize("order", [1, 2, 3, 7, 12, 25])
def test_neighbours_match_a_list_of_all_fractions(order):
    fractions = sorted({Fraction(p, q) for q in range(1, order + 1) for p in range(-q, 2 * q + 1)})
    on_fractions = [float(fraction) for fraction in fractions if 0 <= fraction <= 1]
    beside_fractions = [math.nextafter(value, way) for value in on_fractions for way in (-1, 2)]
    between = np.random.default_rng(order).uniform(-0.5, 1.5, 50).tolist()
    for value in on_fractions + beside_fractions + between:
        exact = Fraction(value)
        below = max(fraction for fraction in fractions if fraction <= exact)
        above = min(fraction for fraction in fractions if fraction > exact)
        assert farey_neighbours(value, order) == (below, above)


def test_a_huge_order_gives_adjacent_fractions():
    order = 2**30
    below, above = farey_neighbours(1 / math.pi, order)
    assert below <= 1 / math.pi < above
    assert above - below == Fraction(1, below.denominator * above.denominator)
    assert max(below.denominator, above.denominator) <= order < below.denominator + above.denominator


def test_the_smaller_denominator_comes_first():
    assert by_denominator((Fraction(2, 5), Fraction(1, 2))) == (Fraction(1, 2), Fraction(2, 5))
    assert by_denominator((Fraction(1, 3), Fraction(2, 5))) == (Fraction(1, 3), Fraction(2, 5))
