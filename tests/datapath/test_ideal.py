import numpy as np
import pytest
from scipy import signal

from posreal import System
from posreal.datapath.ideal import Ideal, ideal_response


def test_the_ideal_response_bounds_what_it_leaves_out():
    ideal = ideal_response(System(b=[0.001], a=[1, -0.999]), 8, None)
    assert 0.999 ** len(ideal.impulse) <= ideal.slack[0] < 2**-20
    sos = signal.cheby1(8, 1, 0.02, output="sos")
    ideal = ideal_response(System(sos=sos), 16, None)
    wanted = signal.sosfilt(sos, signal.unit_impulse(3 * len(ideal.impulse)))
    assert abs(wanted[len(ideal.impulse) :]).sum() <= ideal.slack[0] < 2**-28
    assert ideal.impulse.ravel() == pytest.approx(wanted[: len(ideal.impulse)], abs=1e-12)


def test_the_span_keeps_a_long_faint_tail():
    impulse = np.full((2**16 + 1, 2, 1), 2.0**-54)
    impulse[0] = 1
    assert 2**32 + 2**-6 <= Ideal(impulse, np.zeros(2)).span(0, 2**32)[1] < 2**32 + 2**-5
