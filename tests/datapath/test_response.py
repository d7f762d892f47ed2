import numpy as np
import pytest
from scipy import sparse

from posreal.datapath.response import Unstable, respond, settle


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
            settle(sparse.csr_array([[1, -radius], [-1, 1]], dtype=float), np.ones(2))
