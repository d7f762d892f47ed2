import numpy as np
import pytest
from scipy import signal

from posreal import System, realize
from signed_filters import CHEBYSHEV, assert_impulse, pulse


@pytest.mark.parametrize("b", [CHEBYSHEV["b"], [0, 1, -2, 0.5, 0, -1, 3]])
@pytest.mark.parametrize("a", [CHEBYSHEV["a"], [1], [1, -1.2, 0.35]])
def test_decompose_subtracts_a_single_pole_above_all_others(b, a):
    realization = realize(System(b=np.negative(b), a=a), method="decompose")
    (state,) = np.flatnonzero(realization.C[1])
    (source,) = np.flatnonzero(realization.A[state])
    assert source == state
    assert abs(np.roots(a)).max(initial=0) < realization.A[state, state] < 1
    assert_impulse(realization, -signal.lfilter(b, a, pulse(100)))
