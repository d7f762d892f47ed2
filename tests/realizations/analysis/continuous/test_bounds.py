import math

import pytest

from continuous_filters import WIDE_ANGLE, from_residues, tf, zpk
from posreal.base.tolerances import DEFAULT_TOLERANCE
from posreal.realizations.analysis.continuous.bounds import continuous_lower_bound


def bound(system):
    return continuous_lower_bound(system.transfer, DEFAULT_TOLERANCE)[0]


def test_a_fast_pole_far_below_the_peak_is_kept():
    assert bound(zpk([], [-1e-4, -1e7])) == 2


@pytest.mark.parametrize("unit", [1e-4, 1, 1e7])
def test_cotangent_bound(unit):
    assert bound(tf(*WIDE_ANGLE, unit=unit)) == 7


@pytest.mark.parametrize("size", [3, 4, 6, 12])
def test_a_cycle_meets_the_cotangent_bound_with_equality(size):
    frequency = 1 / math.tan(math.pi / size)
    assert bound(from_residues({-1: [3], complex(-2, frequency): [1]})) == size
    assert bound(from_residues({-1: [3], complex(-2, frequency * 1.001): [1]})) == size + 1


def test_a_steep_rise_needs_states():
    # For g = (t - 1)^2 + 0.01, t g' / g peaks at 11.05, so that N - 1 is at least 11.05.
    assert bound(tf([1.01, 0.02, 1.01], [1, 3, 3, 1])) in (12, 13)
    assert bound(zpk([], [-1] * 9)) == 9
