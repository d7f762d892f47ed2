import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from posreal.realizations.methods.constructions.ring import circulant, least_size, roots_of_unity, weights
from posreal.realizations.methods.modal.carrier_costs import adder_bits, cheapest_carrier, digits, serial_steps
from posreal.realizations.methods.modal.carriers import smallest_carrier

poles = st.builds(lambda size, angle: size * np.exp(1j * angle), st.floats(0.01, 0.995), st.floats(0.001, 3.14))


@given(poles, st.integers(3, 40))
def test_weights_spell_the_value_on_two_neighbours(value, size):
    column = weights(value, size)
    used = np.flatnonzero(column)
    assert column.min() >= 0
    assert len(used) == 1 or (len(used) == 2 and used[1] - used[0] in (1, size - 1))
    assert column @ np.exp(2j * np.pi * np.arange(size) / size) == pytest.approx(value)


@given(poles)
def test_least_size_is_the_first_stable_ring(pole):
    radii = (abs(np.linalg.eigvals(circulant(weights(pole, size)).toarray())).max() for size in range(3, 100))
    assert least_size(pole) == next(size for size, radius in enumerate(radii, 3) if radius < 1)


def test_real_poles_take_one_or_two_cells():
    assert (least_size(0.5), least_size(-0.5)) == (1, 2)
    assert weights(-0.5, 2).tolist() == [0, 0.5]
    assert roots_of_unity(4).tolist() == [1, 1j, -1, -1j]


def check_carrier(carrier, pole):
    A = carrier.A.toarray()
    assert A.min() >= 0
    assert abs(np.linalg.eigvals(A)).max() < 1
    np.testing.assert_allclose(carrier.cells @ A, pole * carrier.cells, atol=1e-11 * abs(carrier.cells).max())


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


def test_digits_counts_signed_powers_of_two():
    assert digits(np.array([1, 0.5, 0.75, 0.875, 0.625, 0.6875])).tolist() == [1, 1, 2, 2, 2, 3]
