import numpy as np

from discrete_filters import assert_realizes, system
from posreal.realizations.driver import realize


def test_bidiagonal_drops_a_tap_that_is_zero_but_for_rounding():
    filter = [0, 0.1, -0.1 * 0.7], np.poly([0.7, 0.3, 0.9])
    realization = realize(system(filter), method="bidiagonal")
    assert realization.order == 2
    assert_realizes(realization, filter)
