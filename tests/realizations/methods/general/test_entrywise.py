import numpy as np
import pytest

from posreal import NotFoundError, System, realize


@pytest.mark.parametrize(("domain", "slow", "fast"), [("z", 0.8, 0.5), ("s", -1, -2)])
def test_entries_that_defeat_both_other_methods(domain, slow, fast):
    both, double = np.poly([slow, fast]).round(9), np.poly([slow, slow]).round(9)
    system = System(num=[[[1], [1]], [[2], [0]]], den=[[both, double], [[1, -fast], [1]]], domain=domain)
    for method in ("companion", "gilbert"):
        with pytest.raises(NotFoundError):
            realize(system, method=method)
    realization = realize(system, method="entrywise", effort=0)
    assert realization.order == 3  # of the entries' five
    assert realize(system, strict=True, effort=0).order == 3


def test_entries_with_one_response_share_all_their_states():
    gains = np.outer([1, 2, 3], [1, 0.5])[:, :, None]
    system = System(num=gains, den=np.poly([0.5, 0.5, 0.25]), domain="z")
    assert realize(system, method="entrywise", effort=0).order == 3


def test_entries_with_complex_poles():
    poles = [0.9, 0.3 + 0.4j, 0.3 - 0.4j]
    system = System(num=[[[1, 0, 0], [1, 1]]], den=[[np.poly(poles).round(9), [1, -0.5, 0]]], domain="z")
    realization = realize(system, method="entrywise", effort=0)
    samples = [realization.C @ np.linalg.matrix_power(realization.A, k) @ realization.B for k in range(30)]
    np.testing.assert_allclose(samples, system.impulse(31)[1:], atol=1e-9)
