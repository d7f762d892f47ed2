import json
import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special

from continuous_filters import EXAMPLE_3_2, EXAMPLE_4_1, PROPOFOL, pair, tf, zpk
from posreal.base.errors import InputError
from posreal.systems.discretize import aliasing_warning, discretize
from posreal.systems.system import System


def scipy_impulse(matrices, fs, method, length):
    discrete = signal.cont2discrete(matrices, 1 / fs, method)
    return np.stack(signal.dimpulse(discrete, n=length)[1], axis=2)


@pytest.mark.parametrize("method", ["zoh", "bilinear"])
@pytest.mark.parametrize(
    "polynomials", [EXAMPLE_3_2, EXAMPLE_4_1, ([1, 0, 0], [1, 1, 4]), ([1], [1, 1, 0, 0]), ([1, -2], [1, -1, 9])]
)
def test_matches_scipy(polynomials, method):
    want = scipy_impulse(signal.tf2ss(*polynomials), 5, method, 60)
    assert_allclose(discretize(tf(*polynomials), 5, method).impulse(60), want, atol=1e-11 * abs(want).max())


@pytest.mark.parametrize("method", ["zoh", "bilinear"])
def test_several_inputs_and_outputs(method):
    A, B, C = PROPOFOL
    matrices = A, np.c_[B, [0, 0, 0, 1]], C, np.array([[0, 0], [0.5, 0]])
    discrete = discretize(System(**dict(zip("ABCD", matrices, strict=True)), domain="s", name="marsh"), 2, method)
    assert (discrete.name, discrete.fs, discrete.domain, discrete.network) == ("marsh", 2, "z", None)
    assert len(discrete.poles) == 4
    assert_allclose(discrete.impulse(200), scipy_impulse(matrices, 2, method, 200), atol=1e-13)
    assert System.from_dict(json.loads(json.dumps(discrete.to_dict()))).to_dict() == discrete.to_dict()


def test_a_large_state_space_is_held_as_matrices():
    A, B, C = np.eye(170, k=-1) - np.eye(170), np.eye(170, 1), np.ones((1, 170))
    discrete = discretize(System(A=A, B=B, C=C, domain="s"), 0.25)
    assert discrete.network.A.data.min() > 0
    assert_allclose(discrete.impulse(80), scipy_impulse((A, B, C, np.zeros((1, 1))), 0.25, "zoh", 80), atol=1e-12)


def test_a_slow_repeated_pole_loses_nothing():
    discrete = discretize(zpk([], [-1] * 8), 10_000)
    assert len(set(discrete.poles)) == 1
    step = np.cumsum(discrete.impulse(60_001).ravel())
    assert_allclose(step[::10_000], special.gammainc(8, np.arange(7)), rtol=1e-11)


def test_poles_have_forty_digits():
    with localcontext(prec=60):
        pole = Decimal(discretize(zpk([], [-1]), 3).to_dict()["poles"][0][0])
        assert abs(pole - (Decimal(-1) / 3).exp()) < Decimal("1e-40")


@pytest.mark.parametrize("method", ["zoh", "bilinear"])
def test_an_integrator_stays_exact(method):
    assert discretize(zpk([], [0, 0, -1]), 48000, method).transfer.denominator.derivative()(1) == 0


def test_a_very_fast_pole_becomes_a_delay():
    discrete = discretize(zpk([], [-1, -1e9], 1e9), 10)
    assert sorted(discrete.poles.real) == [0, pytest.approx(math.exp(-0.1))]
    assert discrete.response(1).item() == pytest.approx(1, rel=1e-14)


def test_aliasing_warning():
    ringing = zpk([], pair(1, 2 * math.pi * 70))
    assert "70 Hz" in aliasing_warning(ringing, 100)
    assert "aliases to 30 Hz" in aliasing_warning(ringing, 100)
    assert aliasing_warning(ringing, 141) is None
    assert aliasing_warning(zpk([], [-1e9]), 1) is None


@pytest.mark.parametrize(
    ("system", "arguments", "message"),
    [
        (System(num=[1, 1], den=[1], domain="s"), [1], "improper"),
        (System(b=[1]), [1], "already discrete"),
        (zpk([], [-1]), [None], "--fs"),
        (zpk([], [-1]), [0], "above 0"),
        (zpk([], [-1]), [math.inf], "finite"),
        (zpk([], [-1]), [1, "euler"], "choose from zoh, bilinear"),
        (zpk([], [2]), [1, "bilinear"], "infinity"),
        (zpk([], [1e6]), [1], "raise fs"),
    ],
)
def test_bad_input(system, arguments, message):
    with pytest.raises(InputError, match=message):
        discretize(system, *arguments)
