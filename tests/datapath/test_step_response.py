import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

from cores import FILTERS, exact_response
from posreal import System
from posreal.datapath.settling import ModalTail
from posreal.datapath.step_response import step_response

GAP = Fraction(1, 10**9)
LATE = [0, 1, 5, 10**6, 10**9, 3 * 10**9 + 7, 10**12]


@pytest.mark.parametrize("name", FILTERS)
def test_it_is_the_response_to_a_step(name):
    system = System(**FILTERS[name])
    steps = np.zeros((200, system.shape[1]), int)
    steps[3:, -1] = 1
    found = step_response(system, range(-3, 197))[:, :, -1]
    assert found == pytest.approx(exact_response(FILTERS[name], steps), rel=1e-13, abs=1e-14)


def test_a_slow_double_pole_matches_its_formula():
    system = System(zeros=[0, 0], poles=[1 - GAP] * 2, gain=GAP**2, domain="z")
    with localcontext(prec=60):
        gap = Decimal("1e-9")
        expected = [float(1 - (1 - gap) ** (n + 1) * (1 + (n + 1) * gap)) for n in LATE]
    assert step_response(system, LATE).ravel() == pytest.approx(expected, rel=1e-15, abs=0)


def test_a_long_window_before_a_slow_pole():
    window = 20_000
    system = System(b=[GAP / window] * window, a=[1, GAP - 1])
    with localcontext(prec=60):
        pole = 1 - Decimal("1e-9")
        mean_decay = (pole**-window - 1) / (1 / pole - 1) / window
        expected = [float(1 - pole ** (n + 1) * mean_decay) for n in LATE[3:]]
    assert step_response(system, LATE[3:]).ravel() == pytest.approx(expected, rel=1e-15, abs=0)


def test_a_large_network():
    order = 300
    A = 0.5 * np.eye(order) + 0.5 * np.eye(order, k=-1)
    B, C, D = np.eye(order, 1), np.ones((1, order)), np.ones((1, 1))
    system = System(A=A, B=B, C=C, D=D, domain="z")
    assert system.large_network
    expected = signal.dlsim((A, B, C, D, 1), np.ones(1000))[1][[0, 1, 500, 999], 0]
    assert step_response(system, [-1, 0, 1, 500, 999]).ravel() == pytest.approx([0, *expected])


def test_a_slow_pole_settles_when_its_power_says():
    tail = ModalTail(System(b=[GAP], a=[1, GAP - 1]))
    assert tail.first_below(1e-6) == pytest.approx(math.log(1e-6) / math.log1p(-1e-9), abs=2)


@pytest.mark.parametrize(
    "sos", [signal.butter(4, 0.004, output="sos"), [[1e-4, 0, 0, 1, -1.98, 0.9801]] * 2, [[1, -1, 0, 1, -0.999, 0]]]
)
def test_the_modes_bound_the_tail_closely(sos):
    sizes = abs(signal.sosfilt(sos, signal.unit_impulse(50_000)))
    needed = (np.cumsum(sizes[::-1]) >= 1e-5).sum()
    assert needed <= ModalTail(System(sos=sos)).first_below(1e-5) <= 1.2 * needed
