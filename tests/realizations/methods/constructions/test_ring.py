import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from posreal.realizations.methods.constructions.ring import circulant, least_size, roots_of_unity, weights
from signed_filters import poles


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


def test_real_poles_take_one_or_two_states():
    assert (least_size(0.5), least_size(-0.5)) == (1, 2)
    assert weights(-0.5, 2).tolist() == [0, 0.5]
    assert roots_of_unity(4).tolist() == [1, 1j, -1, -1j]
