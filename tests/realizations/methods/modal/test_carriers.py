import numpy as np
import pytest
from hypothesis import given, settings

from posreal.realizations.analysis.discrete.bounds import in_karpelevich_region
from posreal.realizations.methods.constructions.ring import least_size
from posreal.realizations.methods.modal.carrier_costs import adder_bits, cheapest_carrier, serial_steps
from posreal.realizations.methods.modal.carriers import smallest_carrier
from signed_filters import poles


def check_carrier(carrier, pole):
    A = carrier.A.toarray()
    assert A.min() >= 0
    assert abs(np.linalg.eigvals(A)).max() < 1
    np.testing.assert_allclose(carrier.worths @ A, pole * carrier.worths, atol=1e-11 * abs(carrier.worths).max())


@settings(max_examples=40)
@given(poles)
def test_carriers_multiply_by_their_pole(pole):
    smallest = smallest_carrier(pole, 1.0)
    assert smallest.size <= least_size(pole)
    for carrier in (smallest, cheapest_carrier(pole, adder_bits), cheapest_carrier(pole, serial_steps)):
        check_carrier(carrier, pole)
        assert carrier.size >= smallest.size


def test_smallest_carrier_reaches_the_karpelevich_radius():
    edge = 0.940100221928823 * np.exp(2j * np.pi * 3 / 8)  # of order 7: Kirkland, Laffey and Smigoc, 2020
    inside = smallest_carrier(edge * (1 - 1e-9), 1.0)
    check_carrier(inside, edge * (1 - 1e-9))
    assert inside.size <= 7 < least_size(edge)
    assert smallest_carrier(edge * (1 + 1e-9), 1.0).size == 8


@given(poles)
def test_no_smaller_matrix_has_the_pole_of_the_smallest_carrier(pole):
    smaller = smallest_carrier(pole, 1.0).size - 1
    assert smaller < 3 or not in_karpelevich_region(abs(pole) + 1e-9, np.angle(pole) / (2 * np.pi), smaller)


@pytest.mark.parametrize("turn", [1 / 3, 1 / 4, 2 / 5, 1 / 6, 3 / 7, 3 / 10, 1 / 2])
@pytest.mark.parametrize("modulus", [0.6, 0.99])
def test_poles_at_the_angle_of_a_root_of_unity(modulus, turn):
    pole = modulus * np.exp(2j * np.pi * turn)
    check_carrier(smallest_carrier(pole, 1.0), pole)
