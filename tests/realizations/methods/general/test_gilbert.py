import numpy as np
import pytest

from posreal import System, realize


@pytest.mark.parametrize(("domain", "poles"), [("z", [0.5, 0.5, 0.2]), ("s", [-1, -1, -3])])
def test_gilbert_needs_only_the_rank_of_each_residue(domain, poles):
    random = np.random.default_rng(0)
    system = System(A=np.diag(poles), B=random.random((3, 4)), C=random.random((4, 3)), domain=domain)
    np.testing.assert_array_equal(realize(system, method="gilbert").A, np.diag(poles))
