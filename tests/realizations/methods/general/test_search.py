import numpy as np
import pytest

from discrete_filters import from_terms, system
from posreal.realizations.driver import realize
from posreal.systems.system import System


def test_search_is_sparse_and_repeatable():
    filter = from_terms((1, 0.9), (0.3, -0.85), (-0.2, -0.4), (-0.2, 0.5))
    first, second = (realize(system(filter), method="search") for _ in range(2))
    assert first.to_dict() == second.to_dict()
    assert first.order == 4 and first.network.nonzeros <= 13


@pytest.mark.parametrize("domain", ["z", "s"])
def test_search_recovers_a_hidden_network_with_several_ports(domain):
    rng = np.random.default_rng(1)
    A, B, C = rng.random((3, 3)) / 3 - np.eye(3) * (domain == "s"), rng.random((3, 2)), rng.random((2, 3))
    Q = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    found = realize(System(A=Q @ A @ Q.T, B=Q @ B, C=C @ Q.T, domain=domain), method="search")
    assert found.order == 3
    for k in range(6):
        wanted = C @ np.linalg.matrix_power(A, k) @ B
        np.testing.assert_allclose(found.C @ np.linalg.matrix_power(found.A, k) @ found.B, wanted, atol=1e-9)
