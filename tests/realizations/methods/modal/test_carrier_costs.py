import numpy as np

from posreal.realizations.methods.modal.carrier_costs import digits


def test_digits_counts_signed_powers_of_two():
    assert digits(np.array([1, 0.5, 0.75, 0.875, 0.625, 0.6875])).tolist() == [1, 1, 2, 2, 2, 3]
