"""What holds for each of the discrete signed methods."""

import re

import numpy as np
import pytest
from scipy import linalg, signal

from posreal import NotFoundError, System, realize
from signed_filters import CHEBYSHEV, assert_impulse, impulse, pulse, with_conjugates

SIGNED_METHODS = ["rings", "decompose", "ipr", "ipr-uniform"]
ROTATION = np.array([[0.5, -0.6], [0.6, 0.5]])


@pytest.mark.parametrize(("method", "order"), [("rings", 5), ("decompose", 6), ("ipr", 2 + 4), ("ipr-uniform", 2 + 4)])
def test_orders_of_the_chebyshev_example(method, order):
    realization = realize(CHEBYSHEV, method=method)
    assert realization.order == order
    assert realization.input == ("split" if method.startswith("ipr") else "direct")
    assert_impulse(realization, signal.lfilter(*CHEBYSHEV.values(), pulse(100)))


@pytest.mark.parametrize("method", SIGNED_METHODS)
@pytest.mark.parametrize(
    "poles",
    [
        [0.6 + 0.6j] * 3,
        [0.7 + 0.7j + k * 1e-4 for k in range(4)],
        [0.9, 0.9002, 0.9004, 0.9007],
        [-0.9, -0.9002, -0.9004 + 2e-4j],
        [0.9 + 1e-3j],
        [1e-3, -1e-3, 2e-3j, 0.5 + 0.5j],
        [1.2 + 0.9j, -1.1, 0.3 + 0.2j],
        [0.6 + 0.8j] * 2,
    ],
)
def test_repeated_close_small_and_unstable_poles(poles, method):
    poles = with_conjugates(poles)
    wanted = np.r_[0, 1, -2, np.zeros(97)].astype(complex)
    for pole in poles:
        wanted = signal.lfilter([1], [1, -pole], wanted)
    system = System(zeros=[2] + [0] * (len(poles) - 2), poles=poles, gain=1, domain="z")
    assert_impulse(realize(system, method=method), wanted.real, 1e-7)


@pytest.mark.parametrize("method", SIGNED_METHODS)
@pytest.mark.parametrize("gain", [0, -2])
def test_pure_gains(gain, method):
    realization = realize(System(b=[gain]), method=method)
    assert realization.order == 0
    assert impulse(realization, 1).item() == gain


@pytest.mark.parametrize(
    ("blocks", "rings_order", "ipr_order"),
    [
        ([ROTATION], 5, 5),
        ([ROTATION, ROTATION], 10, 10),
        ([np.block([[ROTATION, np.eye(2)], [0 * ROTATION, ROTATION]]), ROTATION], 15, 15),
        ([0.5, 0.5, -0.3], 5, 6),
        ([[[0.5, 1], [0, 0.5]], 0.5], 5, 6),
        ([0, ROTATION], 7, 7),
    ],
)
def test_several_inputs_and_outputs_take_no_more_than_their_jordan_form(blocks, rings_order, ipr_order):
    A, random = linalg.block_diag(*blocks), np.random.default_rng(1)
    B, C, D = (random.normal(size=shape) for shape in [(len(A), 4), (3, len(A)), (3, 4)])
    wanted = np.array([D] + [C @ np.linalg.matrix_power(A, k) @ B for k in range(60)])
    for method, order in (("rings", rings_order), ("ipr", ipr_order), ("decompose", rings_order + 2)):
        realization = realize(System(A=A, B=B, C=C, D=D, domain="z"), method=method)
        assert realization.order <= order
        assert_impulse(realization, wanted)


@pytest.mark.parametrize("method", SIGNED_METHODS)
def test_refusal_names_an_order_that_suffices(method):
    notch = System(b=[0.9975, -1.9911, 0.9975], a=[1, -1.9911, 0.995])
    with pytest.raises(NotFoundError) as refusal:
        realize(notch, method=method, max_order=20)
    needed = int(re.search(r"needs (?:at least )?(\d+)", str(refusal.value))[1])
    assert 45 <= needed <= 47
    assert realize(notch, method=method, max_order=47).order <= 47


@pytest.mark.parametrize("method", ["rings", "ipr", "ipr-uniform"])
def test_a_pole_just_inside_the_triangle_takes_three_states(method):
    near = System(poles=[-0.49999 + 0.1j, -0.49999 - 0.1j], gain=1, domain="z")
    assert realize(near, method=method).order == 3
