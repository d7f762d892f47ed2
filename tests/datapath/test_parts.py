import numpy as np
import pytest
from scipy import signal, sparse

from posreal import System
from posreal.datapath.bound import certify
from posreal.datapath.graph import Op
from posreal.datapath.ideal import Ideal, ideal_response
from posreal.datapath.response import Unstable, respond, settle
from posreal.optimize.builder import Builder
from posreal.optimize.request import Request, Specifications


@pytest.mark.parametrize("order", [1, 5, 70])
def test_gains_and_slack_against_a_linear_solve(order):
    random = np.random.default_rng(order)
    A, B, C = random.random((order, order)), random.random((order, 1)), random.random((2, order))
    A *= 0.9 / abs(np.linalg.eigvals(A)).max()
    gains = C @ np.linalg.inv(np.eye(order) - A)
    response = respond(sparse.csr_array(A), sparse.csr_array(B), C, np.zeros((2, 1)), B[:, 0], 1e-2, None)
    left_out = (gains @ B - response.impulse.sum(axis=0))[:, 0]
    assert (left_out <= response.slack).all() and (response.slack < 1.01e-2).all()
    assert response.above == pytest.approx(gains, rel=1e-2) and not response.below.any()


def test_an_unstable_matrix_is_noticed():
    for radius in (1, 1.001):
        with pytest.raises(Unstable):
            settle(sparse.csr_array([[0, radius], [1, 0]], dtype=float), np.ones(2))


def test_the_ideal_response_bounds_what_it_leaves_out():
    ideal = ideal_response(System(b=[0.001], a=[1, -0.999]), 8, None)
    assert 0.999 ** len(ideal.impulse) <= ideal.slack[0] < 2**-20
    sos = signal.cheby1(8, 1, 0.02, output="sos")
    ideal = ideal_response(System(sos=sos), 16, None)
    wanted = signal.sosfilt(sos, signal.unit_impulse(3 * len(ideal.impulse)))
    assert abs(wanted[len(ideal.impulse) :]).sum() <= ideal.slack[0] < 2**-28
    assert ideal.impulse.ravel() == pytest.approx(wanted[: len(ideal.impulse)], abs=1e-12)


def test_the_bound_covers_a_truncation_that_only_the_offset_brings():
    def graph(offsets):
        builder = Builder()
        total = builder.shift(builder.input((Op.INPUT, 0), 1), 3)
        if eighths := round(8 * offsets[0]):
            total = builder.add(total, builder.constant(eighths, 0), "y0")
        return builder.finish([builder.output([total], -3, "y0")])

    targets = Specifications(System(b=[1.000005]), Request("u16", 1, None, "parallel", None, None))
    # The offset is one eighth, which the last shift drops again: the output equals the input.
    assert certify(graph, targets.of(split=False, signed=False)).bound >= 65535 * 0.000005


def test_the_span_keeps_a_long_faint_tail():
    impulse = np.full((2**16 + 1, 2, 1), 2.0**-54)
    impulse[0] = 1
    assert 2**32 + 2**-6 <= Ideal(impulse, np.zeros(2)).span(0, 2**32)[1] < 2**32 + 2**-5
